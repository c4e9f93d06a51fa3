"""Each fleet's hazard ratio to the other fleets together, by Cox's partial likelihood with Breslow's ties.

If a fleet has O failures, and is a share p of those at risk in an age bin with d failures in all, its log
hazard ratio β has the log-likelihood O β - Σ d log(1 + p (e^β - 1)), which is 0 at β = 0. Where
counts scatter more than chance explains, it is divided by their dispersion.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from fleetrel.base.arrays import Array, floats, ignore_float_errors
from fleetrel.numerics.roots import find_root
from fleetrel.planning.comparison.expected_failures import ExpectedFailures
from fleetrel.planning.wald_bounds import two_sided_z

_MAX_LOG_RATIO = 25.0  # the search goes this far either way
_TOLERANCE = 1e-10  # on the log ratio
_SHARE_ROUNDING = 1e-11  # a share this close to 0 or 1 is taken as exactly that


class HazardRatios(NamedTuple):
    """Arrays with an entry for each fleet; NaN for one that shares no failure age with another."""

    estimate: Array
    lower: Array  # the bounds and the p-value are by the likelihood ratio
    upper: Array
    p_value: Array


@ignore_float_errors
def estimate_hazard_ratios(components: Sequence[ExpectedFailures], confidence: float) -> HazardRatios:
    """Estimate the ratios of all the fleets of these components at once, one component after another."""
    observed, failures, share = _likelihood_terms(components)
    dispersion = np.concatenate([component.dispersion for component in components])

    def log_likelihood(log_ratio: Array) -> Array:
        log_risk = np.log1p(share * np.expm1(log_ratio)[:, None])
        return floats(observed * log_ratio - (failures * log_risk).sum(axis=1)) / dispersion

    def score(log_ratio: Array) -> Array:
        """Return the derivative of the log-likelihood, times the dispersion."""
        fleet_risk = share * np.exp(log_ratio)[:, None]
        return floats(observed - (failures * fleet_risk / (1 - share + fleet_risk)).sum(axis=1))

    limit = np.full(len(observed), _MAX_LOG_RATIO)
    has_no_failure, has_all_failures = observed <= 0, observed >= failures.sum(axis=1)
    root = find_root(score, -limit, limit, _TOLERANCE)
    best = np.select([has_no_failure, has_all_failures], [-limit, limit], root)
    peak = log_likelihood(best)
    at_bounds = peak - two_sided_z(confidence) ** 2 / 2

    def bound_towards(end: Array) -> Array:
        return np.exp(
            find_root(lambda log_ratio: log_likelihood(log_ratio) - at_bounds, best, end, _TOLERANCE)
        )

    estimate, lower, upper = np.exp(best), bound_towards(-limit), bound_towards(limit)
    estimate[has_no_failure] = lower[has_no_failure] = 0.0
    estimate[has_all_failures] = upper[has_all_failures] = np.inf
    p_value = special.chdtrc(1, 2 * np.maximum(peak, 0.0))
    return HazardRatios(*np.where(failures.any(axis=1), [estimate, lower, upper, p_value], np.nan))


def _likelihood_terms(components: Sequence[ExpectedFailures]) -> tuple[Array, Array, Array]:
    """Return O for each fleet, and d and p as (fleets, age bins).

    Ages at which a fleet is alone or absent say nothing of it, so their failures are left out.
    """
    observed = np.concatenate([component.observed for component in components])
    by_fleet = [component.expected for component in components]
    failures = np.vstack([np.broadcast_to(expected.sum(axis=0), expected.shape) for expected in by_fleet])
    share = np.nan_to_num(np.vstack(by_fleet) / failures)
    share = np.select([share < _SHARE_ROUNDING, share > 1 - _SHARE_ROUNDING], [0.0, 1.0], share)
    failures = np.round(failures)
    observed = observed - (failures * (share == 1)).sum(axis=1)
    failures = failures * ((share > 0) & (share < 1))
    used_bins = failures.any(axis=0)
    return observed, failures[:, used_bins], share[:, used_bins]
