"""The law protocol: a law gives its cumulative hazard and log hazard, and the rest follows."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from functools import cached_property
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from fleetrel.base.arrays import Array, Values, floats, ignore_float_errors

_LOG_AGES = (-700.0, 700.0)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)


class Law(ABC):
    """A law of lives. Ages may be arrays, and they broadcast against array parameters."""

    @abstractmethod
    def cumulative_hazard(self, age: ArrayLike) -> Array: ...

    @abstractmethod
    def log_hazard(self, age: ArrayLike) -> Array: ...

    @ignore_float_errors
    def reliability(self, age: ArrayLike) -> Array:
        """The chance of still working at this age."""
        return np.exp(-self.cumulative_hazard(age))

    @ignore_float_errors
    def unreliability(self, age: ArrayLike) -> Array:
        """The chance of having failed by this age, with its small digits kept."""
        return -np.expm1(-self.cumulative_hazard(age))

    @ignore_float_errors
    def hazard(self, age: ArrayLike) -> Array:
        return np.exp(self.log_hazard(age))

    @ignore_float_errors
    def log_density(self, age: ArrayLike) -> Array:
        total = self.cumulative_hazard(age)
        return np.where(total == np.inf, -np.inf, self.log_hazard(age) - total)

    @ignore_float_errors
    def density(self, age: ArrayLike) -> Array:
        return np.exp(self.log_density(age))

    @ignore_float_errors
    def conditional_reliability(self, mission: ArrayLike, age: ArrayLike) -> Array:
        """The chance that a unit working at `age` works for `mission` more."""
        return np.exp(self.cumulative_hazard(age) - self.cumulative_hazard(floats(age) + floats(mission)))

    @ignore_float_errors
    def age_at(self, cumulative_hazard: ArrayLike) -> Array:
        """The inverse of the cumulative hazard; infinite where the law never gets there."""
        target = floats(cumulative_hazard)
        never = self.cumulative_hazard(np.full(target.shape, np.exp(_LOG_AGES[1]))) < target
        low, high = (np.full(never.shape, end) for end in _LOG_AGES)
        for _ in range(62):
            middle = (low + high) / 2
            short = self.cumulative_hazard(np.exp(middle)) < target
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        return np.select([never, low == _LOG_AGES[0], np.isnan(target)], [np.inf, 0.0, np.nan], np.exp(high))

    @ignore_float_errors
    def quantile(self, probability: ArrayLike) -> Array:
        """The age by which this share has failed: B10 is `quantile(0.1)`."""
        return self.age_at(-np.log1p(-floats(probability)))

    def mean(self) -> Array:
        return self._moments[0]

    def deviation(self) -> Array:
        return self._moments[1]

    def sample(self, size: int | tuple[int, ...], seed: int | np.random.Generator) -> Array:
        """Simulated lives; the same seed gives the same ones."""
        return self.age_at(np.random.default_rng(seed).standard_exponential(size))

    @cached_property
    @ignore_float_errors
    def _moments(self) -> tuple[Array, Array]:
        """Mean and deviation, integrating R over panels that follow both the ages and the hazard."""
        single = (1,) * self.cumulative_hazard(1.0).ndim
        knots = self.age_at(np.geomspace(1e-9, 60.0, 100).reshape(-1, *single))
        endless = np.isinf(knots[-1])
        knots = np.where(endless, 1.0, knots)
        spread = knots[-1] * np.geomspace(1e-30, 1.0, 100).reshape(-1, *single)
        edges = np.sort(np.concatenate([0 * knots[:1], knots, spread]), axis=0)
        half = np.diff(edges, axis=0) / 2
        ages = edges[:-1] + half * (1 + _NODES.reshape(-1, 1, *single))
        area = self.reliability(ages) * half * _WEIGHTS.reshape(-1, 1, *single)
        mean = area.sum(axis=(0, 1))
        variance = np.maximum(2 * (area * ages).sum(axis=(0, 1)) - mean**2, 0.0)
        return np.where(endless, np.inf, mean), np.where(endless, np.inf, np.sqrt(variance))


@dataclass(frozen=True)
class ParametricLaw(Law):
    """A named law whose dataclass fields are its parameters. Array fields hold many laws at once."""

    name: ClassVar[str]
    title: ClassVar[str]  # its name in a sentence

    @classmethod
    def parameter_names(cls) -> tuple[str, ...]:
        return tuple(field.name for field in fields(cls))

    @property
    def parameters(self) -> dict[str, Values]:
        return {name: getattr(self, name) for name in self.parameter_names()}

    def take(self, index: ArrayLike) -> Self:
        """Those of the many laws that `index` picks."""
        picked = np.asarray(index)
        return type(self)(*(floats(values)[picked] for values in self.parameters.values()))

    @classmethod
    def from_moments(cls, mean: float, sd: float) -> Self:
        """The law with this mean and deviation, where two figures fix it."""
        raise NotImplementedError

    @classmethod
    def from_mean(cls, mean: float, **others: float) -> Self:
        """The law with this mean and other figures that fix all but its size."""
        raise NotImplementedError
