"""Small laws that models are made of."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fleetrel.base.arrays import Array, floats, ignore_float_errors
from fleetrel.life.laws.protocol import Law

_STEP = 1e-5
_CHUNK = 500_000


@ignore_float_errors
def hazard_from(working: Array, failed: Array) -> Array:
    """The cumulative hazard, from whichever of two chances that add up to 1 holds the small digits."""
    return np.where(failed < 0.5, -np.log1p(-failed), -np.log(working))


class NumericalLaw(Law):
    """A law known by its cumulative hazard alone; the hazard is its slope."""

    @ignore_float_errors
    def log_hazard(self, age: ArrayLike) -> Array:
        ages = np.maximum(floats(age), 1e-100)
        before, after = (self.cumulative_hazard(ages * (1 + side * _STEP)) for side in (-1, 1))
        slope = np.where(after == np.inf, np.inf, np.maximum(after - before, 0.0) / (2 * _STEP * ages))
        return np.where(floats(age) < 0, -np.inf, np.log(slope))


@dataclass(frozen=True)
class FixedChance(Law):
    """A part that works with the same chance at every age."""

    working: float
    failed: float

    def cumulative_hazard(self, age: ArrayLike) -> Array:
        return np.full(np.shape(age), hazard_from(floats(self.working), floats(self.failed)))

    def log_hazard(self, age: ArrayLike) -> Array:
        return np.full(np.shape(age), -np.inf)


@dataclass(frozen=True)
class Aged(Law):
    """The life left to a part that is working at age `start`."""

    base: Law
    start: float

    @ignore_float_errors
    def cumulative_hazard(self, age: ArrayLike) -> Array:
        more = np.maximum(floats(age), 0.0)
        spent = self.base.cumulative_hazard(np.full((1,) * more.ndim, self.start))
        return np.maximum(self.base.cumulative_hazard(self.start + more) - spent, 0.0)

    def log_hazard(self, age: ArrayLike) -> Array:
        return np.where(floats(age) < 0, -np.inf, self.base.log_hazard(self.start + floats(age)))


def in_chunks(figures: Callable[[Array], Array], age: ArrayLike, width: int) -> Array:
    """Apply a function of a flat array that needs `width` numbers for each age, in bounded memory.

    The function's last axis is the ages.
    """
    ages = floats(age)
    pieces = np.array_split(ages.ravel(), max(1, min(ages.size, -(-ages.size * width // _CHUNK))))
    joined = np.concatenate([figures(piece) for piece in pieces], axis=-1)
    return joined.reshape(joined.shape[:-1] + ages.shape)
