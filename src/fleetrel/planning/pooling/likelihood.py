"""The likelihood of fleets that share a Weibull shape, and whose failure rates scatter about one level.

Fleet i has the cumulative hazard zᵢ exp(a + b y), where y is the logarithm of age less the pool's mean at
failure. The effects z are gamma with mean 1 and variance 1/k (Clayton's shared frailty), and integrate out.
With d failures, and E = exp(a) S expected at z = 1, a fleet adds

    d a + F(b) + log Γ(k + d) - log Γ(k) + k log k - (k + d) log(k + E)

S sums exp(b y) over the time at risk. F sums log b + b y over exact failures, and log(exp(b y₁) - exp(b y₀))
over those in an interval. The parameters are (a, b, log k).
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from fleetrel.base.arrays import Array, Indices, floats
from fleetrel.life.fitting.batch import LifeBatch, WeightedAges
from fleetrel.numerics.newton import Derivatives
from fleetrel.numerics.segments import Segments

LEVEL, SHAPE, LOG_K = 0, 1, 2  # the columns of a point

# A few fleets cannot show how much fleets scatter. An exponential prior of this mean on the effects' standard
# deviation, 1/√k, keeps its estimate off 0, where the fleets would be taken as exactly alike.
_PRIOR_SCATTER = 0.7
_AGE_ZERO = -1e9  # the y of age 0, at which exp(b y) is 0 for any shape
_SMALL_HAZARD = 1e-4  # within an interval; with less, a failure lies on average halfway through that hazard


class FleetSums(NamedTuple):
    """What each fleet's lives sum to at one shape. Slopes and curvatures are derivatives in the shape."""

    at_risk: Array  # S
    at_risk_slope: Array  # of log S
    at_risk_curvature: Array
    failure_term: Array  # F
    failure_slope: Array
    failure_curvature: Array


@dataclass(frozen=True)
class PooledLikelihood:
    """Each pool's log-likelihood, with the prior on k: an objective for `maximise`."""

    pools: Segments  # divides the fleets into pools
    batch: LifeBatch  # a group for each fleet, with y in place of every age
    # For each failure in an interval, the share of the interval's hazard that the unit is taken to have met.
    share_met: Array

    @classmethod
    def from_batch(cls, pools: Segments, batch: LifeBatch, log_centres: Array) -> "PooledLikelihood":
        """Convert the ages to y. `log_centres` is the log age at which each fleet has y = 0."""

        def with_y(rows: WeightedAges) -> WeightedAges:
            centre = rows.groups.repeat(log_centres)
            start = np.maximum(np.log(rows.age) - centre, _AGE_ZERO)
            return replace(rows, age=start, end=start if rows.end is rows.age else np.log(rows.end) - centre)

        return cls(pools, LifeBatch(*map(with_y, batch.terms)), np.full(len(batch.intervals), 0.5))

    def take(self, groups: Indices) -> "PooledLikelihood":
        pools, fleets = self.pools.take(groups)
        _, intervals = self.batch.intervals.groups.take(fleets)
        return PooledLikelihood(pools, self.batch.take(fleets), self.share_met[intervals])

    def with_shares_met(self, levels: Array, shapes: Array) -> "PooledLikelihood":
        """Place the failures within their intervals by each fleet's law, as a step of the EM algorithm.

        A unit that fails where the hazard sums to x meets on average a share 1/x - 1/(eˣ - 1) of it.
        """
        intervals = self.batch.intervals
        a, b = intervals.groups.repeat(levels), intervals.groups.repeat(shapes)
        x = np.exp(a + b * intervals.end) - np.exp(a + b * intervals.age)
        return replace(self, share_met=np.where(x > _SMALL_HAZARD, 1 / x - 1 / np.expm1(x), 0.5))

    def fleet_sums(self, shapes: Array) -> FleetSums:
        """Sum up each fleet's lives at its pool's shape. `shapes` has an entry for each pool."""
        b = self.pools.repeat(shapes)
        exact, intervals, survived = self.batch.terms

        def powers(rows: WeightedAges, y: Array, share: Array | float = 1.0) -> Array:
            term = rows.weight * share * np.exp(rows.groups.repeat(b) * y)
            return floats([rows.groups.sum(each) for each in (term, term * y, term * y * y)])

        sums = powers(exact, exact.age) + powers(survived, survived.age)
        sums += powers(intervals, intervals.age, 1 - self.share_met)
        sums += powers(intervals, intervals.end, self.share_met)
        slope, mean_square = np.where(sums[0] > 0, sums[1:] / sums[0], 0.0)

        count, sum_of_y = exact.total(), exact.total(exact.age)
        width, interval_b = intervals.end - intervals.age, intervals.groups.repeat(b)
        odds = 1 / np.expm1(interval_b * width)
        log_gain = interval_b * intervals.end + np.log(-np.expm1(-interval_b * width))
        return FleetSums(
            at_risk=np.maximum(sums[0], 0.0),
            at_risk_slope=slope,
            at_risk_curvature=mean_square - slope**2,
            failure_term=count * np.log(b) + b * sum_of_y + intervals.total(log_gain),
            failure_slope=count / b + sum_of_y + intervals.total(intervals.end + width * odds),
            failure_curvature=-count / b**2 - intervals.total(width**2 * odds * (1 + odds)),
        )

    def __call__(self, point: Array) -> Derivatives:
        sums, d, total = self.fleet_sums(point[:, SHAPE]), self.batch.failures, self.pools.sum
        a, k = self.pools.repeat(point[:, LEVEL]), self.pools.repeat(np.exp(point[:, LOG_K]))
        expected, slope = np.exp(a) * sums.at_risk, sums.at_risk_slope
        own_weight, effect = expected / (k + expected), (k + d) / (k + expected)
        # The first two derivatives of -(k + d) log(k + E) in log E, and the one in both log E and log k.
        first = -effect * expected
        second, mixed = first * (1 - own_weight), k * own_weight * (effect - 1)
        log_prior_weight = -np.log1p(expected / k)
        d_k = k * (special.digamma(k + d) - special.digamma(k) + log_prior_weight + 1 - effect)
        trigammas = special.zeta(2, k + d) - special.zeta(2, k)
        d_kk = d_k + k**2 * (trigammas + 1 / k + (effect - 2) / (k + expected))
        value = d * (a - np.log(k + expected)) + sums.failure_term + k * log_prior_weight
        value += special.gammaln(k + d) - special.gammaln(k)

        scatter = np.exp(-point[:, LOG_K] / 2) / _PRIOR_SCATTER
        gradient = [
            total(d + first),
            total(sums.failure_slope + first * slope),
            total(d_k) + (scatter - 1) / 2,
        ]
        d_bb = sums.failure_curvature + second * slope**2 + first * sums.at_risk_curvature
        d_ab, d_ak, d_bk = total(second * slope), total(mixed), total(mixed * slope)
        hessian = [
            [total(second), d_ab, d_ak],
            [d_ab, total(d_bb), d_bk],
            [d_ak, d_bk, total(d_kk) - scatter / 4],
        ]
        return total(value) + np.log(scatter) - scatter, floats(gradient).T, floats(hessian).T
