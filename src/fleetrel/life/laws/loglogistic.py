"""The log-logistic law.

R(t) = 1 / (1 + (t / scale)^shape)
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from fleetrel.base.arrays import Array, floats, ignore_float_errors
from fleetrel.life.laws.shape_scale import ShapeScaleLaw

_SERIES_BELOW = 1e-4  # for a smaller angle, tan(angle) / angle - 1 cancels and its series is used


@dataclass(frozen=True)
class Loglogistic(ShapeScaleLaw):
    """The logarithm of life is logistic. `scale` is the median life."""

    name, title = "loglogistic", "log-logistic"

    @ignore_float_errors
    def cumulative_hazard(self, age: ArrayLike) -> Array:
        return floats(np.logaddexp(0.0, self.shape * np.log(np.maximum(floats(age), 0.0) / self.scale)))

    @ignore_float_errors
    def log_hazard(self, age: ArrayLike) -> Array:
        ratio = floats(age) / self.scale
        log_odds_slope = np.log(self.shape / self.scale) + special.xlogy(self.shape - 1, ratio)
        return np.where(ratio < 0, -np.inf, log_odds_slope - self.cumulative_hazard(age))

    @ignore_float_errors
    def age_at(self, cumulative_hazard: ArrayLike) -> Array:
        return floats(self.scale * np.expm1(floats(cumulative_hazard)) ** (1 / self.shape))

    @ignore_float_errors
    def mean(self) -> Array:
        """scale × θ / sin θ, where θ = π / shape. It is infinite for a shape of 1 or less."""
        return np.where(self.shape > 1, self.scale / np.sinc(1 / self.shape), np.inf)

    @ignore_float_errors
    def deviation(self) -> Array:
        """mean × √(tan θ / θ - 1), where θ = π / shape. It is infinite for a shape of 2 or less."""
        angle = np.pi / floats(self.shape)
        relative_variance = np.where(angle < _SERIES_BELOW, angle**2 / 3, np.tan(angle) / angle - 1)
        return np.where(self.shape > 2, self.mean() * np.sqrt(relative_variance), np.inf)
