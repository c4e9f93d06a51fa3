"""The base class of the laws with a shape and a scale: Weibull, gamma and log-logistic."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from fleetrel.base.arrays import Array, FloatOrArray
from fleetrel.life.laws.protocol import ParametricLaw
from fleetrel.numerics.roots import find_root

_LOG_SHAPE_RANGE = np.log([0.02, 1e12])  # a Weibull law's sd is 3e14 and 1e-12 times its mean at these


@dataclass(frozen=True)
class ShapeScaleLaw(ParametricLaw):
    """A law that depends on age only through age / scale, so that its mean is proportional to the scale."""

    shape: FloatOrArray
    scale: FloatOrArray

    @classmethod
    def from_mean(cls, mean: float, **others: float) -> Self:
        return cls(scale=mean / float(cls(scale=1.0, **others).mean()), **others)

    @classmethod
    def from_moments(cls, mean: float, sd: float) -> Self:
        """Solve for the shape: sd / mean falls as the shape grows, whatever the scale."""

        def log_sd_ratio(log_shape: Array) -> Array:
            law = cls(np.exp(log_shape), 1.0)
            wanted_over_actual = law.mean() * sd / mean / law.deviation()
            return np.where(np.isnan(wanted_over_actual), -np.inf, np.log(wanted_over_actual))

        low, high = _LOG_SHAPE_RANGE
        return cls.from_mean(mean, shape=float(np.exp(find_root(log_sd_ratio, low, high, tolerance=1e-15))))
