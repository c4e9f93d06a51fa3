"""What the laws with a shape and a scale have in common."""

import math
from dataclasses import dataclass
from typing import Self

from fleetrel.arrays import Values
from fleetrel.life.law import ParametricLaw


@dataclass(frozen=True)
class ScaledLaw(ParametricLaw):
    shape: Values
    scale: Values

    @classmethod
    def from_mean(cls, mean: float, **others: float) -> Self:
        return cls(scale=mean / float(cls(scale=1.0, **others).mean()), **others)

    @classmethod
    def from_moments(cls, mean: float, sd: float) -> Self:
        # The relative scatter falls as the shape grows, whatever the scale.
        low, high = math.log(0.02), math.log(1e12)
        for _ in range(60):
            unit = cls(math.exp((low + high) / 2), 1.0)
            if float(unit.deviation()) / float(unit.mean()) < sd / mean:
                high = (low + high) / 2
            else:
                low = (low + high) / 2
        return cls.from_mean(mean, shape=math.exp(high))
