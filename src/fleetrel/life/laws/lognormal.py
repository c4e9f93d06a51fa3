"""The lognormal law.

F(t) = Φ((log t - mu) / sigma),  where Φ is the standard normal distribution function
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from fleetrel.base.arrays import Array, FloatOrArray, floats, ignore_float_errors
from fleetrel.life.laws.normal import Normal
from fleetrel.life.laws.protocol import ParametricLaw


@dataclass(frozen=True)
class Lognormal(ParametricLaw):
    """The natural logarithm of life is normal, with mean `mu` and standard deviation `sigma`."""

    mu: FloatOrArray
    sigma: FloatOrArray

    name = title = "lognormal"

    @ignore_float_errors
    def cumulative_hazard(self, age: ArrayLike) -> Array:
        return Normal(self.mu, self.sigma).cumulative_hazard(np.log(np.maximum(floats(age), 0.0)))

    @ignore_float_errors
    def log_hazard(self, age: ArrayLike) -> Array:
        log_age = np.log(floats(age))
        return np.where(floats(age) <= 0, -np.inf, Normal(self.mu, self.sigma).log_hazard(log_age) - log_age)

    @ignore_float_errors
    def age_at(self, cumulative_hazard: ArrayLike) -> Array:
        return np.exp(Normal(self.mu, self.sigma).age_at(cumulative_hazard))

    @ignore_float_errors
    def sample(self, size: int | tuple[int, ...], seed: int | np.random.Generator) -> Array:
        return np.exp(Normal(self.mu, self.sigma).sample(size, seed))

    @ignore_float_errors
    def mean(self) -> Array:
        return floats(np.exp(self.mu + np.square(self.sigma) / 2))

    @ignore_float_errors
    def deviation(self) -> Array:
        return floats(self.mean() * np.sqrt(np.expm1(np.square(self.sigma))))

    @classmethod
    def from_moments(cls, mean: float, sd: float) -> Self:
        return cls.from_mean(mean, sigma=math.sqrt(math.log1p((sd / mean) ** 2)))

    @classmethod
    def from_mean(cls, mean: float, **others: float) -> Self:
        return cls(math.log(mean) - others["sigma"] ** 2 / 2, **others)
