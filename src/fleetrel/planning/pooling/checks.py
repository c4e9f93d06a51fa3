"""Tests of whether the fleets of a pool do share a shape, and whether one fails unlike all the others."""

from typing import NamedTuple

import numpy as np
from scipy import special

from fleetrel.base.arrays import Array, Mask, floats, ignore_float_errors
from fleetrel.numerics.false_discovery import FALSE_DISCOVERY_RATE, find_discoveries
from fleetrel.planning.pooling.fit import PooledFit

_MIN_FAILURES_FOR_SHAPE = 3  # fewer say next to nothing of a fleet's own shape
_MIN_INFORMATION = 1e-9
_SHAPES_DIFFER_LEVEL = 0.01  # of the test of all the fleets; each is also tested by itself
_CLEAREST_SHARE = 0.5  # of the greatest statistic in the pool


class PoolCheck(NamedTuple):
    """What speaks against pooling. The arrays have an entry for each fleet."""

    is_tested: Mask  # it has enough failures to show a shape of its own
    has_other_shape: Mask  # only the clearest cases, since one such fleet makes the others look odd too
    has_other_rate: Mask  # its failures lie outside the scatter of the fleets
    shapes_differ: Mask  # its pool as a whole rejects one shape


@ignore_float_errors
def check_pools(fit: PooledFit) -> PoolCheck:
    """Test every fleet against its pool, with false discoveries controlled within each pool."""
    pools = fit.pools
    statistic, share_of_others = _shape_statistics(fit)
    is_tested = (fit.failures >= _MIN_FAILURES_FOR_SHAPE) & np.isfinite(statistic) & (share_of_others > 0)
    tested = pools.sum(floats(is_tested))
    alone = np.where(is_tested, statistic / share_of_others, 0.0)
    p_alone = np.where(is_tested, special.chdtrc(1, alone), np.inf)
    differs = find_discoveries(p_alone, pools.group_of_row, tested, FALSE_DISCOVERY_RATE)
    is_clearest = alone >= _CLEAREST_SHARE * pools.repeat(pools.max(alone))
    df = pools.sum(np.where(is_tested, share_of_others, 0.0))
    p_value = special.chdtrc(df, pools.sum(np.where(is_tested, statistic, 0.0)))
    other_rate = find_discoveries(
        _rate_p_values(fit), pools.group_of_row, floats(pools.sizes), FALSE_DISCOVERY_RATE
    )
    shapes_differ = (tested > 1) & (p_value < _SHAPES_DIFFER_LEVEL)
    return PoolCheck(is_tested, differs & is_clearest, other_rate, shapes_differ[pools.group_of_row])


def _shape_statistics(fit: PooledFit) -> tuple[Array, Array]:
    """Return each fleet's term of a χ² test of one shape, and the other fleets' share of the information.

    The term is the square of the score for the shape, with the fleet's level left free, over its information.
    One very early failure would swamp that, so it is capped at the likelihood ratio that the same score gives
    where the failures' log ages are exponential.
    """
    sums, failures, pools = fit.sums, fit.failures, fit.pools
    information = failures * sums.at_risk_curvature - sums.failure_curvature
    is_informative = information > _MIN_INFORMATION
    information = np.where(is_informative, information, 0.0)
    score = np.where(is_informative, sums.failure_slope - failures * sums.at_risk_slope, 0.0)
    share = information / pools.repeat(pools.sum(information))
    z = (score - share * pools.repeat(pools.sum(score))) / np.sqrt(information)
    excess = -z / np.sqrt(failures)
    return np.fmin(z**2, 2 * failures * (excess - np.log1p(excess))), 1 - share


def _rate_p_values(fit: PooledFit) -> Array:
    """Return the two-sided p-value of each fleet's failures, which are negative binomial over the fleets."""
    k, failures, prior_weight = fit.k, fit.failures, fit.k / (fit.k + fit.expected)
    at_most = special.betainc(k, failures + 1, prior_weight)
    at_least = np.where(failures > 0, special.betainc(failures, k, 1 - prior_weight), 1.0)
    return floats(np.nan_to_num(np.minimum(2 * np.minimum(at_most, at_least), 1.0), nan=1.0))
