"""Bounds on a B-life, as the ages at which the Wald bounds on H reach that life's cumulative hazard.

A law with early failures has a stretch of age in which few units fail. A B-life near that stretch is far from
normal in any scale, so its own delta method fails, while that of log H still holds.
"""

import numpy as np

from fleetrel.base.arrays import Array, floats
from fleetrel.life.fitted_law import FittedLaw
from fleetrel.numerics.roots import find_root

_LOG_DISTANCES = np.append(0.0, np.geomspace(0.01, 30.0, 23))  # from the estimate; a bound past these is none
_LOG_AGE_TOLERANCE = 1e-7


def band_crossings(fitted: FittedLaw, cumulative_hazard: Array, normal_quantile: float) -> Array:
    """The lower and upper bound, on a new first axis, on each age at which H has these values.

    The values broadcast against the fits, which are the last axis. A missing bound is NaN.
    """
    age = fitted.law.age_at(cumulative_hazard)
    side = floats([-1.0, 1.0]).reshape(2, *[1] * age.ndim)

    def excess(distance: Array) -> Array:
        """How far the band has left the value behind, at this distance in log age. It is negative inside."""
        ages = age * np.exp(side * distance)
        error = fitted.standard_error(lambda law: np.log(law.cumulative_hazard(ages)))
        return floats(
            side * np.log(fitted.law.cumulative_hazard(ages) / cumulative_hazard) - normal_quantile * error
        )

    outside = excess(_LOG_DISTANCES.reshape(-1, *[1] * side.ndim)) > 0
    first = np.maximum(outside.argmax(axis=0), 1)
    distance = find_root(excess, _LOG_DISTANCES[first - 1], _LOG_DISTANCES[first], _LOG_AGE_TOLERANCE)
    return np.where(outside.any(axis=0), age * np.exp(side * distance), np.nan)
