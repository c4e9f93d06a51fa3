"""The Weibull law: H(t) = (t / scale)^shape."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from fleetrel.base.arrays import Array, floats, ignore_float_errors
from fleetrel.life.laws.shape_scale import ScaledLaw


@dataclass(frozen=True)
class Weibull(ScaledLaw):
    name, title = "weibull", "Weibull"

    @ignore_float_errors
    def cumulative_hazard(self, age: ArrayLike) -> Array:
        return floats((np.maximum(floats(age), 0.0) / self.scale) ** self.shape)

    @ignore_float_errors
    def log_hazard(self, age: ArrayLike) -> Array:
        ratio = floats(age) / self.scale
        return np.where(
            ratio < 0, -np.inf, np.log(self.shape / self.scale) + special.xlogy(self.shape - 1, ratio)
        )

    @ignore_float_errors
    def age_at(self, cumulative_hazard: ArrayLike) -> Array:
        return floats(self.scale * floats(cumulative_hazard) ** (1 / self.shape))

    @ignore_float_errors
    def mean(self) -> Array:
        return floats(self.scale * special.gamma(1 + 1 / self.shape))

    @ignore_float_errors
    def deviation(self) -> Array:
        x = 1 / floats(self.shape)
        exact = special.gammaln(1 + 2 * x) - 2 * special.gammaln(1 + x)
        # The two logarithms cancel for a large shape; their series does not.
        series = x**2 * (np.pi**2 / 6 - 2 * special.zeta(3) * x)
        return floats(self.mean() * np.sqrt(np.expm1(np.where(x < 1e-4, series, exact))))
