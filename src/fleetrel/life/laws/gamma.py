"""The gamma law: f(t) ∝ t^(shape - 1) exp(-t / scale)."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from fleetrel.base.arrays import Array, floats, ignore_float_errors
from fleetrel.life.laws.shape_scale import ScaledLaw


@dataclass(frozen=True)
class Gamma(ScaledLaw):
    name = title = "gamma"

    @ignore_float_errors
    def cumulative_hazard(self, age: ArrayLike) -> Array:
        shape, x = np.broadcast_arrays(self.shape, np.maximum(floats(age), 0.0) / self.scale)
        failed = special.gammainc(shape, x)
        total = np.array(-np.log1p(-failed))
        if (late := failed > 0.999).any():
            total[late] = _tail(shape[late], x[late])
        return total

    @ignore_float_errors
    def log_hazard(self, age: ArrayLike) -> Array:
        return self.log_density(age) + self.cumulative_hazard(age)

    @ignore_float_errors
    def log_density(self, age: ArrayLike) -> Array:
        x = floats(age) / self.scale
        log_density = special.xlogy(self.shape - 1, x) - x - special.gammaln(self.shape) - np.log(self.scale)
        return np.where((x < 0) | (x == np.inf), -np.inf, log_density)

    @ignore_float_errors
    def age_at(self, cumulative_hazard: ArrayLike) -> Array:
        total = floats(cumulative_hazard)
        early = special.gammaincinv(self.shape, -np.expm1(-total))
        return floats(
            self.scale * np.where(total < 1, early, special.gammainccinv(self.shape, np.exp(-total)))
        )

    def sample(self, size: int | tuple[int, ...], seed: int | np.random.Generator) -> Array:
        return floats(self.scale * np.random.default_rng(seed).standard_gamma(self.shape, size))

    def mean(self) -> Array:
        return floats(self.shape * self.scale)

    def deviation(self) -> Array:
        return floats(np.sqrt(self.shape) * self.scale)

    @classmethod
    def from_moments(cls, mean: float, sd: float) -> Self:
        return cls.from_mean(mean, shape=(mean / sd) ** 2)


def _tail(shape: Array, x: Array) -> Array:
    """-log R where R is small, by the continued fraction once R underflows."""
    total = floats(-np.log(special.gammaincc(shape, x)))
    if (far := (total > 600) & np.isfinite(x)).any():
        shape, x = shape[far], x[far]
        fraction = np.zeros_like(x)
        for k in range(30, 0, -1):
            fraction = k * (k - shape) / (x + 2 * k + 1 - shape - fraction)
        total[far] = x - shape * np.log(x) + special.gammaln(shape) + np.log(x + 1 - shape - fraction)
    return total
