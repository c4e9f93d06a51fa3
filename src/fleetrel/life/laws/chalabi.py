"""Chalabi's law: h(t) = rate × [1 + (alpha - 1) exp(-beta t)], from alpha × rate to a plateau at rate."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from fleetrel.base.arrays import Array, Values, floats, ignore_float_errors
from fleetrel.life.laws.protocol import ParametricLaw


def phases(x: Array) -> tuple[Array, Array]:
    """The integrals from 0 to x of exp(-x) and of 1 - exp(-x).

    The hazard is a positive mix of the two, so nothing cancels as it does in the printed formula.
    """
    early = -np.expm1(-x)
    series = x * x * (1 / 2 - x * (1 / 6 - x * (1 / 24 - x / 120)))
    return early, np.where(x < 2e-3, series, x - early)


@dataclass(frozen=True)
class Chalabi(ParametricLaw):
    rate: Values
    alpha: Values
    beta: Values

    name, title = "chalabi", "Chalabi"

    @ignore_float_errors
    def cumulative_hazard(self, age: ArrayLike) -> Array:
        early, late = phases(self.beta * np.maximum(floats(age), 0.0))
        return floats(self.rate / self.beta * (self.alpha * early + late))

    @ignore_float_errors
    def log_hazard(self, age: ArrayLike) -> Array:
        x = self.beta * floats(age)
        return np.where(x < 0, -np.inf, np.log(self.rate * (self.alpha * np.exp(-x) - np.expm1(-x))))

    @ignore_float_errors
    def age_at(self, cumulative_hazard: ArrayLike) -> Array:
        # H is convex below alpha = 1 and concave above, so Newton's steps approach from one side.
        target = floats(cumulative_hazard) * self.beta / self.rate
        alpha = floats(self.alpha)
        above = np.minimum(target + np.sqrt(2 * target), target / np.maximum(alpha, 0.0))
        x = np.where(alpha < 1, above, np.maximum(target / alpha, target + 1 - alpha))
        for _ in range(60):
            early, late = phases(x)
            step = (alpha * early + late - target) / (alpha * np.exp(-x) + early)
            if not (moving := np.abs(step) > 1e-13 * x).any():
                break
            x = np.where(moving, x - step, x)
        return np.where(target == 0, 0.0, x / self.beta)

    @classmethod
    def from_mean(cls, mean: float, **others: float) -> Self:
        from scipy.optimize import brentq

        def excess(log_rate: float) -> float:
            return float(np.log(cls(np.exp(log_rate), **others).mean() / mean))

        # The mean falls as the rate rises, and a constant hazard would have the rate 1 / mean.
        near = -np.log(mean)
        return cls(float(np.exp(brentq(excess, near - 40, near + 40, xtol=1e-13))), **others)
