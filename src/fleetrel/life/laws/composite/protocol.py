"""The base classes of the laws that are made of several Weibull laws."""

from abc import abstractmethod
from functools import cached_property, reduce

import numpy as np
from numpy.typing import ArrayLike

from fleetrel.base.arrays import Array, floats, ignore_float_errors
from fleetrel.life.laws.protocol import ParametricLaw
from fleetrel.life.laws.weibull import Weibull
from fleetrel.numerics.roots import find_root

_MAX_LOG_AGE = 700.0  # exp(±700) is near the limits of a float
_LOG_AGE_TOLERANCE = 1e-15


class CompositeLaw(ParametricLaw):
    """A law made of Weibull laws, its parts. Its hazard may fall and rise more than once."""

    @cached_property
    def parts(self) -> tuple[Weibull, ...]:
        """The Weibull laws of shape1 and scale1, shape2 and scale2, and so on."""
        shapes, scales = (
            [value for name, value in self.parameters.items() if name.startswith(kind)]
            for kind in ("shape", "scale")
        )
        return tuple(map(Weibull, shapes, scales))

    @abstractmethod
    def _bracket_age(self, cumulative_hazard: Array) -> tuple[Array, Array]:
        """Two ages between which H reaches this value."""

    @ignore_float_errors
    def age_at(self, cumulative_hazard: ArrayLike) -> Array:
        target = floats(cumulative_hazard)
        early, late = np.clip(np.log(self._bracket_age(target)), -_MAX_LOG_AGE, _MAX_LOG_AGE)

        def log_ratio(log_age: Array) -> Array:
            return floats(np.log(self.cumulative_hazard(np.exp(log_age)) / target))

        age = np.exp(find_root(log_ratio, early, late, _LOG_AGE_TOLERANCE))
        return np.select([np.isnan(target), target <= 0, target == np.inf], [np.nan, 0.0, np.inf], age)


class AddedHazards(CompositeLaw):
    """Competing risks: every unit is exposed to all the parts, and fails by whichever comes first."""

    def cumulative_hazard(self, age: ArrayLike) -> Array:
        return floats(sum(part.cumulative_hazard(age) for part in self.parts))

    @ignore_float_errors
    def log_hazard(self, age: ArrayLike) -> Array:
        return floats(reduce(np.logaddexp, (part.log_hazard(age) for part in self.parts)))

    def _bracket_age(self, cumulative_hazard: Array) -> tuple[Array, Array]:
        """The sum gets there after some part has done its equal share, and before any does so alone."""

        def first_to_reach(target: Array) -> Array:
            return floats(reduce(np.minimum, (part.age_at(target) for part in self.parts)))

        acting = sum(np.isfinite(part.scale) for part in self.parts)
        return first_to_reach(cumulative_hazard / acting), first_to_reach(cumulative_hazard)
