"""What the laws with a shape and a scale have in common."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from fleetrel.base.arrays import Values
from fleetrel.life.laws.protocol import ParametricLaw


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
        low, high = 0.02, 1e12
        for _ in range(8):
            shapes = np.exp(np.linspace(np.log(low), np.log(high), 129))
            unit = cls(shapes[1:-1], 1.0)
            wider = np.count_nonzero(~(unit.deviation() < unit.mean() * sd / mean))
            low, high = shapes[wider : wider + 2].tolist()
        return cls.from_mean(mean, shape=high)
