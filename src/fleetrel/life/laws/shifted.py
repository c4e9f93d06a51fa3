"""The Weibull and Chalabi laws with a failure-free period, which lasts until the age `location`.

H(t) = H₀(t - location),  where H₀ is the cumulative hazard of the unshifted law
"""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from numpy.typing import ArrayLike

from fleetrel.base.arrays import Array, FloatOrArray, floats
from fleetrel.life.laws.chalabi import Chalabi
from fleetrel.life.laws.protocol import Law, ParametricLaw
from fleetrel.life.laws.weibull import Weibull


class ShiftedLaw(ParametricLaw):
    """Another law, moved later in age by `location`."""

    location: FloatOrArray

    @property
    @abstractmethod
    def unshifted(self) -> Law:
        """The same law with a location of 0."""

    def cumulative_hazard(self, age: ArrayLike) -> Array:
        return self.unshifted.cumulative_hazard(floats(age) - self.location)

    def log_hazard(self, age: ArrayLike) -> Array:
        return self.unshifted.log_hazard(floats(age) - self.location)

    def age_at(self, cumulative_hazard: ArrayLike) -> Array:
        return self.unshifted.age_at(cumulative_hazard) + self.location

    def mean(self) -> Array:
        return self.unshifted.mean() + self.location

    def deviation(self) -> Array:
        return self.unshifted.deviation()


@dataclass(frozen=True)
class Weibull3(ShiftedLaw):
    """H(t) = ((t - location) / scale)^shape."""

    shape: FloatOrArray
    scale: FloatOrArray
    location: FloatOrArray

    name, title = "weibull3", "three-parameter Weibull"

    @cached_property
    def unshifted(self) -> Law:
        return Weibull(self.shape, self.scale)

    @classmethod
    def from_mean(cls, mean: float, **others: float) -> Self:
        """`others` holds the location, and either the shape or the standard deviation `sd`."""
        location = others.pop("location")
        make_weibull = Weibull.from_moments if "sd" in others else Weibull.from_mean
        return cls(**make_weibull(mean - location, **others).parameters, location=location)


@dataclass(frozen=True)
class Chalabi4(ShiftedLaw):
    """h(t) = rate × [1 + (alpha - 1) exp(-beta (t - location))] from the location on."""

    rate: FloatOrArray
    alpha: FloatOrArray
    beta: FloatOrArray
    location: FloatOrArray

    name, title = "chalabi4", "four-parameter Chalabi"

    @cached_property
    def unshifted(self) -> Law:
        return Chalabi(self.rate, self.alpha, self.beta)

    @classmethod
    def from_mean(cls, mean: float, **others: float) -> Self:
        location = others.pop("location")
        return cls(**Chalabi.from_mean(mean - location, **others).parameters, location=location)
