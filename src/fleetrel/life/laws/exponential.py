"""The exponential law.

h(t) = rate
H(t) = rate × t
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from fleetrel.base.arrays import Array, FloatOrArray, floats, ignore_float_errors
from fleetrel.life.laws.protocol import ParametricLaw


@dataclass(frozen=True)
class Exponential(ParametricLaw):
    """A constant failure rate, per unit of time."""

    rate: FloatOrArray

    name = title = "exponential"

    def cumulative_hazard(self, age: ArrayLike) -> Array:
        return self.rate * np.maximum(floats(age), 0.0)

    @ignore_float_errors
    def log_hazard(self, age: ArrayLike) -> Array:
        return np.where(floats(age) < 0, -np.inf, np.log(self.rate))

    @ignore_float_errors
    def age_at(self, cumulative_hazard: ArrayLike) -> Array:
        return floats(cumulative_hazard) / self.rate

    @ignore_float_errors
    def mean(self) -> Array:
        return 1 / floats(self.rate)

    def deviation(self) -> Array:
        return self.mean()

    @classmethod
    def from_mean(cls, mean: float, **others: float) -> Self:
        return cls(1 / mean, **others)
