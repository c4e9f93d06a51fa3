"""Laws under other conditions: Arrhenius speeds up age, and Cox multiplies the hazard."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from fleetrel.base.arrays import Array, Indices, floats, ignore_float_errors
from fleetrel.life.laws.protocol import Law

BOLTZMANN = 8.617333e-5  # eV/K
ABSOLUTE_ZERO = -273.15  # °C


def inverse_kt(temperature: ArrayLike) -> Array:
    """Return 1 / kT, in 1/eV, for temperatures in °C. Log life rises along it at the activation energy."""
    return 1 / (BOLTZMANN * (floats(temperature) - ABSOLUTE_ZERO))


@ignore_float_errors
def arrhenius_factor(activation_energy: float, reference: float, temperature: ArrayLike) -> Array:
    """Return how many times as fast a part ages at `temperature` as at `reference`, both in °C.

    AF = exp(Ea / k × (1 / T_ref - 1 / T)), with the activation energy Ea in eV and T in kelvin.
    """
    return np.exp(activation_energy * (inverse_kt(reference) - inverse_kt(temperature)))


@dataclass(frozen=True)
class StepFunction:
    """A step function of age: `values[k]` holds from `starts[k]` until the next start. The first is at 0."""

    starts: Array
    values: Array
    period: float | None = None  # after which the steps repeat

    @classmethod
    def constant(cls, value: float) -> Self:
        return cls(np.zeros(1), floats([value]))

    def at(self, age: ArrayLike) -> Array:
        _, age_in_period = _split_periods(floats(age), self.period)
        return self.values[_step_index(self.starts, age_in_period)]

    @ignore_float_errors
    def integral(self, age: ArrayLike) -> Array:
        """Return the integral of the function from 0 to each age."""
        periods, age_in_period = _split_periods(floats(age), self.period)
        step = _step_index(self.starts, age_in_period)
        in_last_step = self.values[step] * (age_in_period - self.starts[step])
        return floats(periods * self._integral_per_period + self._integrals_at_starts[step] + in_last_step)

    @ignore_float_errors
    def inverse_integral(self, integral: Array) -> Array:
        """Return the age at which the integral reaches each of these values."""
        periods, remainder = _split_periods(integral, self._integral_per_period or None)
        step = _step_index(self._integrals_at_starts, remainder)
        age_in_period = self.starts[step] + (remainder - self._integrals_at_starts[step]) / self.values[step]
        return floats(periods * (self.period or 0.0) + age_in_period)

    @cached_property
    def _integrals_at_starts(self) -> Array:
        return np.concatenate([[0.0], np.cumsum(np.diff(self.starts) * self.values[:-1])])

    @cached_property
    def _integral_per_period(self) -> float:
        if self.period is None:
            return 0.0
        return float(self._integrals_at_starts[-1] + self.values[-1] * (self.period - self.starts[-1]))


def _step_index(starts: Array, value: Array) -> Indices:
    """Return the index of the last start at or below each value, or 0 if there is none."""
    return np.maximum(np.searchsorted(starts, value, side="right") - 1, 0)


@ignore_float_errors
def _split_periods(value: Array, period: float | None) -> tuple[Array, Array]:
    """Return the number of whole periods in each value, and the remainder."""
    if period is None:
        return np.zeros(()), value
    periods, remainder = np.divmod(value, period)
    return np.where(np.isinf(value), value, periods), np.where(np.isinf(value), 0.0, remainder)


@dataclass(frozen=True)
class AcceleratedLife(Law):
    """The law of a part that ages `speed` times as fast as one of law `base`: H(t) = H₀(∫₀ᵗ speed)."""

    base: Law
    speed: StepFunction

    def cumulative_hazard(self, age: ArrayLike) -> Array:
        return self.base.cumulative_hazard(self.speed.integral(age))

    def log_hazard(self, age: ArrayLike) -> Array:
        return floats(self.base.log_hazard(self.speed.integral(age)) + np.log(self.speed.at(age)))

    def age_at(self, cumulative_hazard: ArrayLike) -> Array:
        return self.speed.inverse_integral(self.base.age_at(cumulative_hazard))

    def mean(self) -> Array:
        return self.base.mean() / self.speed.values[0] if self.speed.values.size == 1 else super().mean()


@dataclass(frozen=True)
class ProportionalHazards(Law):
    """The law with the hazard factor(t) × h₀(t), h₀ being that of `base`. The steps must not repeat."""

    base: Law
    factor: StepFunction

    @ignore_float_errors
    def cumulative_hazard(self, age: ArrayLike) -> Array:
        total = base_at_start = floats(0.0)
        for end, factor in zip([*self.factor.starts[1:], np.inf], self.factor.values, strict=True):
            base_at_end = self.base.cumulative_hazard(np.minimum(floats(age), end))
            total = total + np.where(base_at_start == np.inf, 0.0, factor * (base_at_end - base_at_start))
            base_at_start = base_at_end
        return total

    def log_hazard(self, age: ArrayLike) -> Array:
        return floats(self.base.log_hazard(age) + np.log(self.factor.at(age)))
