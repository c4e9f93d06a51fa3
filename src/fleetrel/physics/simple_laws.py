"""Two simple laws for the parts of a system: a fixed reliability, and the life left to a used part."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fleetrel.base.arrays import Array, floats, ignore_float_errors
from fleetrel.life.laws.protocol import Law
from fleetrel.physics.numerical_laws import cumulative_hazard_from


@dataclass(frozen=True)
class FixedReliability(Law):
    """The law of a part that works with the same probability at every age.

    The two probabilities add up to 1. Both are stored, so that the smaller one keeps its digits.
    """

    working: float
    failed: float

    def cumulative_hazard(self, age: ArrayLike) -> Array:
        return np.full(np.shape(age), cumulative_hazard_from(floats(self.working), floats(self.failed)))

    def log_hazard(self, age: ArrayLike) -> Array:
        return np.full(np.shape(age), -np.inf)


@dataclass(frozen=True)
class ResidualLife(Law):
    """The life left to a part of law `base` that works at age `start`: H(t) = H₀(start + t) - H₀(start)."""

    base: Law
    start: float

    @ignore_float_errors
    def cumulative_hazard(self, age: ArrayLike) -> Array:
        extra_age = np.maximum(floats(age), 0.0)
        hazard_at_start = self.base.cumulative_hazard(np.full((1,) * extra_age.ndim, self.start))
        return np.maximum(self.base.cumulative_hazard(self.start + extra_age) - hazard_at_start, 0.0)

    def log_hazard(self, age: ArrayLike) -> Array:
        return np.where(floats(age) < 0, -np.inf, self.base.log_hazard(self.start + floats(age)))
