"""Likelihood-ratio bounds for a law with one free parameter, the others being fixed.

Every life and reliability then moves with that parameter alone, so its bounds give theirs.
"""

from dataclasses import replace

import numpy as np

from fleetrel.base.arrays import Array, floats
from fleetrel.life.fitted_law import FittedLaw
from fleetrel.life.fitting.batch import LifeBatch
from fleetrel.life.laws.protocol import ParametricLaw
from fleetrel.numerics.roots import find_root

_MAX_DISTANCE = 200.0  # from the estimate: in the logarithm of a parameter, or in standard errors of mu
_TOLERANCE = 1e-9
_SMALLEST_ALPHA = 1e-12  # stands in for an estimate of 0, which has no logarithm


def laws_at_bounds(
    batch: LifeBatch, fitted: FittedLaw, name: str, normal_quantile: float
) -> tuple[ParametricLaw, ParametricLaw]:
    """Each group's law at the lower and at the upper bound of its free parameter `name`.

    There √(2 × the drop in log-likelihood) equals the `normal_quantile`. Where it never does, the parameter
    is at its limit, or NaN if it has none.
    """
    law, estimate = fitted.law, floats(fitted.law.parameters[name])
    maximum = batch.log_likelihood(law)

    def law_moved_by(distance: Array) -> ParametricLaw:
        if name == "mu":
            value = estimate + distance * fitted.standard_errors.max(axis=1)
        elif name == "location":
            value = np.clip(estimate + distance * batch.first_failure, 0.0, batch.first_failure)
        elif name == "alpha":
            value = np.maximum(estimate, _SMALLEST_ALPHA) * np.exp(distance)
        else:
            value = np.minimum(estimate * np.exp(distance), 1.0 if name == "fraction" else np.inf)
        return replace(law, **{name: value})

    def excess(distance: Array) -> Array:
        drop = maximum - batch.log_likelihood(law_moved_by(distance))
        return floats(np.sqrt(2 * np.maximum(drop, 0.0)) - normal_quantile)

    def law_at_bound(side: int) -> ParametricLaw:
        farthest = np.full(len(batch), side * _MAX_DISTANCE)
        distance = find_root(excess, np.zeros(len(batch)), farthest, _TOLERANCE)
        has_limit = name in ("location", "fraction") or (name == "alpha" and side < 0)
        return law_moved_by(np.where(excess(farthest) < 0, farthest if has_limit else np.nan, distance))

    return law_at_bound(-1), law_at_bound(1)
