"""Laws under other conditions: Arrhenius speeds up age, and Cox multiplies the hazard."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from fleetrel.base.arrays import Array, Indices, floats, ignore_float_errors
from fleetrel.life.laws.protocol import Law

BOLTZMANN = 8.617333e-5  # eV/K
ABSOLUTE_ZERO = -273.15  # °C


def coldness(temperature: ArrayLike) -> Array:
    """1 / kT for a temperature in °C: log life rises along it at the activation energy."""
    return 1 / (BOLTZMANN * (floats(temperature) - ABSOLUTE_ZERO))


@ignore_float_errors
def arrhenius_factor(activation_energy: float, reference: float, temperature: ArrayLike) -> Array:
    return np.exp(activation_energy * (coldness(reference) - coldness(temperature)))


@dataclass(frozen=True)
class Steps:
    """A figure over age: each value holds from its start, the first being 0, until the next."""

    starts: Array
    values: Array
    period: float | None = None  # after which the steps repeat

    @classmethod
    def constant(cls, value: float) -> "Steps":
        return cls(np.zeros(1), floats([value]))

    def at(self, age: ArrayLike) -> Array:
        return self.values[_step(self.starts, _cycles(floats(age), self.period)[1])]

    @ignore_float_errors
    def area(self, age: ArrayLike) -> Array:
        cycles, rest = _cycles(floats(age), self.period)
        step = _step(self.starts, rest)
        return floats(
            cycles * self._cycle + self._areas[step] + self.values[step] * (rest - self.starts[step])
        )

    @ignore_float_errors
    def age_with(self, area: Array) -> Array:
        """The inverse of `area`."""
        cycles, rest = _cycles(area, self._cycle or None)
        step = _step(self._areas, rest)
        within = self.starts[step] + (rest - self._areas[step]) / self.values[step]
        return floats(cycles * (self.period or 0.0) + within)

    @cached_property
    def _areas(self) -> Array:
        return np.concatenate([[0.0], np.cumsum(np.diff(self.starts) * self.values[:-1])])

    @cached_property
    def _cycle(self) -> float:
        if self.period is None:
            return 0.0
        return float(self._areas[-1] + self.values[-1] * (self.period - self.starts[-1]))


def _step(starts: Array, age: Array) -> Indices:
    return np.maximum(np.searchsorted(starts, age, side="right") - 1, 0)


@ignore_float_errors
def _cycles(age: Array, period: float | None) -> tuple[Array, Array]:
    """The whole periods in an age, and what is left."""
    if period is None:
        return np.zeros(()), age
    cycles, rest = np.divmod(age, period)
    return np.where(np.isinf(age), age, cycles), np.where(np.isinf(age), 0.0, rest)


@dataclass(frozen=True)
class Accelerated(Law):
    """H(t) = H₀(∫ speed): the part ages faster or slower than the clock."""

    base: Law
    speed: Steps

    def cumulative_hazard(self, age: ArrayLike) -> Array:
        return self.base.cumulative_hazard(self.speed.area(age))

    def log_hazard(self, age: ArrayLike) -> Array:
        return floats(self.base.log_hazard(self.speed.area(age)) + np.log(self.speed.at(age)))

    def age_at(self, cumulative_hazard: ArrayLike) -> Array:
        return self.speed.age_with(self.base.age_at(cumulative_hazard))

    def mean(self) -> Array:
        return self.base.mean() / self.speed.values[0] if self.speed.values.size == 1 else super().mean()


@dataclass(frozen=True)
class Proportional(Law):
    """h(t) = factor(t) × h₀(t), for steps that do not repeat."""

    base: Law
    factor: Steps

    @ignore_float_errors
    def cumulative_hazard(self, age: ArrayLike) -> Array:
        total = before = floats(0.0)
        for end, factor in zip([*self.factor.starts[1:], np.inf], self.factor.values, strict=True):
            reached = self.base.cumulative_hazard(np.minimum(floats(age), end))
            total, before = total + np.where(before == np.inf, 0.0, factor * (reached - before)), reached
        return total

    def log_hazard(self, age: ArrayLike) -> Array:
        return floats(self.base.log_hazard(age) + np.log(self.factor.at(age)))
