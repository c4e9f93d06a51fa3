"""The mean and variance of a sum of forecasts. The method is under "Sums" in docs/methods/planning.md.

A fit to few failures expects too many. One group's interval hides that in its own width, but over many groups
the errors average out while the excess adds up. So each count is first moved to where it is right on average.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fleetrel.base.arrays import Array, Indices, floats, ignore_float_errors
from fleetrel.planning.forecast.count_table import CountTable
from fleetrel.planning.forecast.fit_uncertainty import TINY
from fleetrel.planning.results import Forecast

# Groups that choose among laws err alike, as none of the laws is quite true. Both were set by simulation.
_LAW_CHOICE_CORRELATION = 0.1
_COMMON_ERROR = 0.025  # as a share of each group's count
_MAX_CORRECTION = 1.5  # upwards, of a count that nears the number of units
_VAGUE_RELATIVE_VARIANCE = 0.5  # of a fit to about two failures or fewer, whose excess cannot be told


class PoolErrors(NamedTuple):
    """The errors that the pooled fleets of one component share."""

    members: Indices  # among the forecasts that are summed
    loadings: Array  # (members, errors, counts): how far each standard error moves each count


class SumMoments(NamedTuple):
    """The moments from which one bound on each count's sum is taken, each of the shape (counts,)."""

    mean: Array
    variance: Array


@ignore_float_errors
def sum_moments(
    forecasts: Sequence[Forecast], counts: CountTable, pools: Sequence[PoolErrors]
) -> tuple[SumMoments, SumMoments]:
    """Return the moments for the lower bound and those for the upper. `counts` are those of the forecasts.

    They differ only by the groups with hardly a failure, which count in full for the upper bound.
    """
    means, is_pooled = np.maximum(counts.means, TINY), np.zeros((len(forecasts), 1), bool)
    for pool in pools:
        is_pooled[pool.members] = True
    has_choice = np.array([len(forecast.weights) > 1 for forecast in forecasts])[:, None]
    is_constant = np.array([set(forecast.weights) == {"exponential"} for forecast in forecasts])[:, None]
    law_errors = np.minimum(counts.disagreement[:, None] * means, counts.fit_errors)
    relative_variance = (counts.fit_errors**2 - law_errors**2) / means / means  # means² could underflow

    # A constant rate and a pooled law have no excess of their own. Under one other law, the estimate lies
    # about as far above the truth as the mean lies above the estimate.
    ratio = counts.expected / means
    one_law = ratio * np.minimum(ratio, _MAX_CORRECTION)
    factors = np.select([is_pooled | is_constant, has_choice], [ratio, 1 / (1 + relative_variance)], one_law)
    factors = factors * counts.has_law[:, None]
    is_vague = ~is_pooled & ((relative_variance > _VAGUE_RELATIVE_VARIANCE) | ~counts.has_law[:, None])

    def moments(factors: Array) -> SumMoments:
        centres = means * factors
        fit_errors = counts.fit_errors * factors ** np.where(is_pooled, 0.5, 0.75)
        alike = np.hypot(np.sqrt(_LAW_CHOICE_CORRELATION) * law_errors * factors, _COMMON_ERROR * centres)
        variance = (counts.chance_variances * factors + fit_errors**2).sum(axis=0)
        variance += _cross_products(np.minimum(alike, fit_errors) * has_choice)
        for pool in pools:
            variance += _cross_products(pool.loadings).sum(axis=0)
        return SumMoments(centres.sum(axis=0), np.maximum(variance, 0.0))

    return moments(factors), moments(np.where(is_vague, np.maximum(factors, 1.0), factors))


def _cross_products(errors: Array) -> Array:
    """Return what fully correlated errors, along the first axis, add to the variance of their sum."""
    return floats(errors.sum(axis=0) ** 2 - (errors**2).sum(axis=0))
