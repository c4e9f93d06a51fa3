"""The defective Weibull law: only a fraction can fail, F(t) = fraction × (1 - exp(-(t / scale)^shape))."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fleetrel.base.arrays import Array, Values, floats, ignore_float_errors
from fleetrel.life.laws.protocol import ParametricLaw
from fleetrel.life.laws.weibull import Weibull


@dataclass(frozen=True)
class DefectiveWeibull(ParametricLaw):
    shape: Values
    scale: Values
    fraction: Values

    name, title = "weibull_defective", "defective Weibull"

    @property
    def defectives(self) -> Weibull:
        return Weibull(self.shape, self.scale)

    @ignore_float_errors
    def cumulative_hazard(self, age: ArrayLike) -> Array:
        theirs = self.defectives.cumulative_hazard(age)
        failed = -self.fraction * np.expm1(-theirs)
        late = np.logaddexp(np.log1p(-self.fraction), np.log(self.fraction) - theirs)
        return -np.where(failed < 0.5, np.log1p(-failed), late)

    @ignore_float_errors
    def log_hazard(self, age: ArrayLike) -> Array:
        log_density = self.defectives.log_hazard(age) - self.defectives.cumulative_hazard(age)
        return floats(np.log(self.fraction) + log_density + self.cumulative_hazard(age))

    @ignore_float_errors
    def age_at(self, cumulative_hazard: ArrayLike) -> Array:
        total = floats(cumulative_hazard)
        theirs = -np.log1p(np.maximum(np.expm1(-total) / self.fraction, -1.0))
        return self.defectives.age_at(np.where(self.fraction == 1, total, theirs))

    def mean(self) -> Array:
        return np.where(self.fraction < 1, np.inf, self.defectives.mean())

    def deviation(self) -> Array:
        return np.where(self.fraction < 1, np.inf, self.defectives.deviation())
