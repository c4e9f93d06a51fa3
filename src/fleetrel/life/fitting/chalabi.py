"""The Chalabi fit. For a fixed beta the hazard is a mix of two known shapes and log L is concave."""

from dataclasses import dataclass

import numpy as np

from fleetrel.base.arrays import Array, Indices
from fleetrel.life.fitting.batch import Batch, Rows
from fleetrel.life.fitting.estimates import Estimates, Verdict
from fleetrel.life.fitting.profile import search
from fleetrel.life.laws.chalabi import phases
from fleetrel.numerics.newton import Derivatives, maximise

MAX_ALPHA = 1e6
_LOG_BETAS = np.linspace(np.log(1e-3), np.log(1e4), 25)  # of beta × the oldest age
_ALPHA, _BETA = 1, 2


def fit_chalabi(batch: Batch, *, end_is_spike: bool = False) -> Estimates:
    peak = search(_fit_at, batch, _LOG_BETAS, end_is_spike=end_is_spike)
    estimates = peak.estimates.judged(peak.at_start, Verdict.NO_PLATEAU, _BETA)
    return estimates.judged(peak.at_end, Verdict.SPIKE if end_is_spike else Verdict.INSTANT_PLATEAU, _BETA)


@dataclass(frozen=True)
class _Mix:
    """log L in the weights of the falling and the rising shape, which rows hold as `age` and `end`.

    Exact rows hold the shapes' hazards, spans their integrals, and `exposure` those over all time survived.
    """

    exact: Rows
    spans: Rows
    exposure: Array

    def take(self, groups: Indices) -> "_Mix":
        return _Mix(self.exact.take(groups), self.spans.take(groups), self.exposure[groups])

    def __call__(self, point: Array) -> Derivatives:
        value = -(point * self.exposure).sum(axis=1)
        gradient, hessian = -self.exposure, np.zeros((len(point), 2, 2))
        for rows in filter(len, (self.exact, self.spans)):
            mixed = rows.groups.spread(point[:, 0]) * rows.age + rows.groups.spread(point[:, 1]) * rows.end
            if rows is self.exact:
                term, first = np.log(mixed), rows.weight / mixed
                second = first / mixed
            else:
                term, odds = np.log(-np.expm1(-mixed)), 1 / np.expm1(mixed)
                first = rows.weight * odds
                second = first * (1 + odds)
            sums, falling = rows.groups.sum, second * rows.age
            across = sums(falling * rows.end)
            value += rows.total(term)
            gradient = gradient + np.column_stack([sums(first * rows.age), sums(first * rows.end)])
            bends = [sums(falling * rows.age), across, across, sums(second * rows.end * rows.end)]
            hessian -= np.column_stack(bends).reshape(-1, 2, 2)
        return value, gradient, hessian


def _fit_at(batch: Batch, log_beta: Array) -> Estimates:
    """The hazard is u (exp(-x) + rising / MAX_ALPHA) + v rising, so that u, v >= 0 are all the limits."""
    beta = np.exp(log_beta) / batch.oldest
    exact, spans, survived = batch.kinds

    def shapes(early: Array, late: Array) -> tuple[Array, Array]:
        return early + late / MAX_ALPHA, late

    def integrals(rows: Rows, age: Array) -> tuple[Array, Array]:
        return phases(rows.groups.spread(beta) * age)

    def totals(rows: Rows, pair: tuple[Array, Array]) -> Array:
        return np.column_stack(shapes(rows.total(pair[0]), rows.total(pair[1])))

    # In units of x = beta × age, which leaves no trace of the time unit.
    at_exact, at_start, at_end = (
        integrals(exact, exact.age),
        *(integrals(spans, x) for x in (spans.age, spans.end)),
    )
    exposure = (
        totals(exact, at_exact)
        + totals(spans, at_start)
        + totals(survived, integrals(survived, survived.age))
    )
    within = at_end[0] - at_start[0], at_end[1] - at_start[1]
    mix = _Mix(
        Rows(exact.groups, *shapes(1 - at_exact[0], at_exact[0]), exact.weight),
        Rows(spans.groups, *shapes(*within), spans.weight),
        exposure,
    )
    # Half the failures to each shape, then one EM step, which finds the weights' orders of magnitude.
    reach = exposure + totals(spans, within) / 2
    start = batch.failures[:, None] / (2 * reach)
    start *= 1 + mix(start)[1] / reach
    optimum = maximise(mix, start, 0.0)

    # A weight that rests on zero is still uncertain, so count it in wherever the data allow.
    covariance = optimum.covariance(np.zeros_like(optimum.held))
    covariance = np.where(np.isnan(covariance), optimum.covariance(), covariance)
    u, v = optimum.point.T
    plateau = u / MAX_ALPHA + v
    jacobian = [[beta / MAX_ALPHA, beta], [v / plateau**2, -u / plateau**2]]
    value = optimum.value + exact.total() * np.log(beta)
    parameters = [beta * plateau, np.minimum(u / plateau, MAX_ALPHA)]
    estimates = Estimates.of(parameters, jacobian, covariance, value).widened(beta)
    return estimates.judged(u == 0, Verdict.ZERO_START, _ALPHA).judged(v == 0, Verdict.ZERO_PLATEAU, _ALPHA)
