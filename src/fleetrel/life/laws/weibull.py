"""The Weibull law.

H(t) = (t / scale)^shape
h(t) = shape / scale × (t / scale)^(shape - 1)
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from fleetrel.base.arrays import Array, floats, ignore_float_errors
from fleetrel.life.laws.shape_scale import ShapeScaleLaw

_SERIES_BELOW = 1e-4  # of 1 / shape


@dataclass(frozen=True)
class Weibull(ShapeScaleLaw):
    """A hazard that falls (shape < 1) or rises (shape > 1). By the age `scale`, 63.2% have failed."""

    name, title = "weibull", "Weibull"

    @ignore_float_errors
    def cumulative_hazard(self, age: ArrayLike) -> Array:
        return floats((np.maximum(floats(age), 0.0) / self.scale) ** self.shape)

    @ignore_float_errors
    def log_hazard(self, age: ArrayLike) -> Array:
        ratio = floats(age) / self.scale
        log_hazard = np.log(self.shape / self.scale) + special.xlogy(self.shape - 1, ratio)
        return np.where(ratio < 0, -np.inf, log_hazard)

    @ignore_float_errors
    def age_at(self, cumulative_hazard: ArrayLike) -> Array:
        return floats(self.scale * floats(cumulative_hazard) ** (1 / self.shape))

    @ignore_float_errors
    def mean(self) -> Array:
        return floats(self.scale * special.gamma(1 + 1 / self.shape))

    @ignore_float_errors
    def deviation(self) -> Array:
        """mean × √(Γ(1 + 2x) / Γ(1 + x)² - 1), where x = 1 / shape."""
        x = 1 / floats(self.shape)
        exact = special.gammaln(1 + 2 * x) - 2 * special.gammaln(1 + x)
        # The two logarithms cancel for a large shape; their series does not.
        series = x**2 * (np.pi**2 / 6 - 2 * special.zeta(3) * x)
        return floats(self.mean() * np.sqrt(np.expm1(np.where(x < _SERIES_BELOW, series, exact))))
