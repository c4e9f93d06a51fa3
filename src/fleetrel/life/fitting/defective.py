"""The defective Weibull fit, in Weibull's (a, b) and q, the logarithm of the fraction that can fail."""

from dataclasses import dataclass

import numpy as np

from fleetrel.base.arrays import Array, Indices
from fleetrel.life.fitting.batch import Batch
from fleetrel.life.fitting.estimates import Estimates, Verdict
from fleetrel.life.fitting.families import SLOPES, WEIBULL, is_flat
from fleetrel.life.fitting.location_scale import Likelihood, chain, standardised, unpack
from fleetrel.numerics.newton import Derivatives, maximise

_FRACTION = 2


@dataclass(frozen=True)
class _Mixture:
    weibull: Likelihood

    def take(self, groups: Indices) -> "_Mixture":
        return _Mixture(self.weibull.take(groups))

    def __call__(self, point: Array) -> Derivatives:
        rows, failures, q = self.weibull.rows.survived, self.weibull.rows.failures, point[:, _FRACTION]
        fraction = rows.groups.spread(np.exp(q))
        total = np.exp(np.minimum(standardised(rows, point, rows.age), 300.0))
        sound, failed = fraction * np.exp(-total), -fraction * np.expm1(-total)
        working = 1 - fraction + sound
        by_z, by_q = -sound * total / working, -failed / working
        log_working = np.where(failed < 0.5, np.log1p(-failed), np.log(working))
        terms = chain(rows, (log_working, by_z, by_z * (1 - total - by_z)))
        value, plane_gradient, plane_hessian = unpack(self.weibull.failure_terms(point) + terms)
        across = by_z * (1 - by_q)
        hessian = np.pad(plane_hessian, ((0, 0), (0, 1), (0, 1)))
        edge = [-rows.total(across), rows.total(across * rows.age), rows.total(by_q * (1 - by_q))]
        hessian[:, _FRACTION] = hessian[:, :, _FRACTION] = np.column_stack(edge)
        return value + failures * q, np.column_stack([plane_gradient, failures + rows.total(by_q)]), hessian


def fit_defective(batch: Batch) -> Estimates:
    weibull = WEIBULL.likelihood(batch)
    a, b = WEIBULL.climb(weibull).point.T
    best = WEIBULL(batch).widened(np.ones(len(batch)))
    best = best.judged(best.found, Verdict.ALL_DEFECTIVE, _FRACTION)

    # Three starts: the defectives are spent, or spent in a burst, or the plain law is nearly right.
    seen = np.log(-np.expm1(-np.exp(b * weibull.scatter * 1.5 - a))).clip(max=-0.1)
    spent, burst = (
        [np.full(len(batch), np.euler_gamma), steep / weibull.scatter, seen] for steep in (1.28, 6)
    )
    for start in (spent, burst, [a + seen / 3, b * 1.1, seen / 3]):
        limits = (-np.inf, SLOPES[0], -np.inf), (np.inf, SLOPES[1], 0.0)
        optimum = maximise(_Mixture(weibull), np.column_stack(start), *limits)
        covariance, fraction = optimum.covariance(), np.exp(optimum.point[:, _FRACTION])
        parameters, slopes = WEIBULL.jacobian(weibull, optimum.point)
        jacobian: list[list[Array | float]] = [*([*row, 0.0] for row in slopes), [0.0, 0.0, fraction]]
        found = Estimates.of([*parameters, fraction], jacobian, covariance, optimum.value)
        found = found.judged(is_flat(optimum, covariance) | optimum.held[:, 1], Verdict.RUNAWAY)
        higher = np.flatnonzero((optimum.value > best.log_likelihood + 1e-8) & (fraction < 1))
        best = best.put(higher, found.take(higher))
    return best
