"""The starting points of the search for a mixture or a bathtub, whose likelihoods have many peaks.

The figures here only steer the search towards different peaks. They do not enter the result.
"""

import numpy as np
from scipy import special

from fleetrel.base.arrays import Array
from fleetrel.life.fitting.batch import LifeBatch, WeightedAges
from fleetrel.life.fitting.location_scale import LocationScaleLikelihood
from fleetrel.numerics.segments import Segments

_EXTREME_VALUE_SD = 1.28  # π / √6; the mean of that standard law is minus Euler's constant
_MAX_START_SLOPE = 8.0  # times the plain Weibull shape
_FRACTION_LIMITS = 1e-4, 0.95

# Two shapes, as multiples of the plain Weibull shape, and the share of the failures that the first has.
_BATHTUBS = ((0.5, 2.0, 0.5), (0.3, 1.2, 0.1), (0.6, 5.0, 0.6), (0.9, 4.0, 0.9), (0.9, 12.0, 0.9))
# One kind of unit has the failures between two ranks, as shares of all failures. The other kind has the
# third figure times the plain Weibull shape.
_CLUSTERS = (
    (0.0, 0.06, 1.2),
    (0.0, 0.15, 1.5),
    (0.0, 0.3, 3.0),
    (0.0, 0.55, 2.0),
    (0.0, 0.6, 6.0),
    (0.0, 0.85, 4.0),
    (0.05, 0.25, 1.0),
    (0.2, 0.45, 1.0),
    (0.4, 0.65, 0.9),
    (0.6, 0.85, 0.9),
    (0.3, 0.95, 0.6),
    (0.8, 1.0, 0.9),
)
_EVEN_FRACTIONS = (0.5, 0.15, 0.3, 0.5, 0.8)  # with which each of the bathtubs is also tried as a mixture


def bathtub_starts(weibull: LocationScaleLikelihood, line: Array) -> Array:
    """Points (starts, groups, 4), given the plain Weibull fit's `line` (groups, 2)."""
    _, slope = line.T
    return np.array(
        [
            np.hstack([_line(weibull, low * slope, share), _line(weibull, high * slope, 1 - share)])
            for low, high, share in _BATHTUBS
        ]
    )


def mixture_starts(weibull: LocationScaleLikelihood, line: Array) -> Array:
    """Points (starts, groups, 5), given the plain Weibull fit's `line` (groups, 2)."""
    failures, (a, slope) = _failures_in_order(weibull.batch), line.T
    starts = []
    for low, high, other_slope in _CLUSTERS:
        centre, scatter, first, last = _describe_ranks(failures, low, high)
        cluster_slope = np.minimum(_EXTREME_VALUE_SD / scatter, _MAX_START_SLOPE * slope)
        cluster = [cluster_slope * centre + np.euler_gamma, cluster_slope]
        before = np.exp(-np.exp(slope * first - a)) if low else 1.0
        fraction = np.clip(before - np.exp(-np.exp(slope * last - a)), *_FRACTION_LIMITS)
        others = _line(weibull, other_slope * slope, (1 - (high - low)) / (1 - fraction))
        starts.append(np.column_stack([*cluster, others, special.logit(fraction)]))
    for bathtub, fraction in zip(bathtub_starts(weibull, line), _EVEN_FRACTIONS, strict=True):
        # A hazard that only some of the units bear must be higher, to give as many failures.
        raised = bathtub + np.log([fraction, 1.0, 1 - fraction, 1.0])
        starts.append(np.column_stack([raised, np.full(len(line), special.logit(fraction))]))
    return np.array(starts)


def _line(weibull: LocationScaleLikelihood, slope: Array, share: Array | float) -> Array:
    """The (a, b) with this slope under which this share of each group's failures is expected."""
    a, b = weibull.starting_point(slope).T
    return np.column_stack([a - np.log(share), b])


def _failures_in_order(batch: LifeBatch) -> WeightedAges:
    """The y of all failures, rising within each group. One in an interval stands at its middle age."""
    exact, intervals, _ = batch.terms
    y = np.concatenate([exact.age, np.logaddexp(intervals.age, intervals.end) - np.log(2)])
    order = np.lexsort((y, np.concatenate([exact.groups.group_of_row, intervals.groups.group_of_row])))
    weight, y = np.concatenate([exact.weight, intervals.weight])[order], y[order]
    return WeightedAges(Segments(exact.groups.sizes + intervals.groups.sizes), y, y, weight)


def _describe_ranks(failures: WeightedAges, low: float, high: float) -> tuple[Array, Array, Array, Array]:
    """The mean, standard deviation, least and greatest y of the failures between two shares of all."""
    groups, y, total = failures.groups, failures.age, failures.total()
    # The counts are whole numbers, so the running sum over other groups drops out exactly.
    up_to = np.cumsum(failures.weight) - groups.repeat(np.cumsum(total) - total)
    start, end = (
        np.clip(rank / groups.repeat(total), low, high) for rank in (up_to - failures.weight, up_to)
    )
    share = (end - start) / (high - low)
    mean = groups.sum(share * y)
    deviation = np.sqrt(groups.sum(share * (y - groups.repeat(mean)) ** 2))
    inside = share > 0
    return mean, deviation, groups.min(np.where(inside, y, np.inf)), groups.max(np.where(inside, y, -np.inf))
