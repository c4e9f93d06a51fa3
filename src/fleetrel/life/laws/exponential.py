"""The exponential law: H(t) = rate × t."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from fleetrel.arrays import Array, Values, floats
from fleetrel.life.law import ParametricLaw, quiet


@dataclass(frozen=True)
class Exponential(ParametricLaw):
    rate: Values

    name = title = "exponential"

    def cumulative_hazard(self, age: ArrayLike) -> Array:
        return self.rate * np.maximum(floats(age), 0.0)

    @quiet
    def log_hazard(self, age: ArrayLike) -> Array:
        return np.where(floats(age) < 0, -np.inf, np.log(self.rate))

    @quiet
    def age_at(self, cumulative_hazard: ArrayLike) -> Array:
        return floats(cumulative_hazard) / self.rate

    @quiet
    def mean(self) -> Array:
        return 1 / floats(self.rate)

    def deviation(self) -> Array:
        return self.mean()

    @classmethod
    def from_mean(cls, mean: float, **others: float) -> Self:
        return cls(1 / mean, **others)
