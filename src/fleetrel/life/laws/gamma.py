"""The gamma law.

f(t) = x^(shape - 1) exp(-x) / (Γ(shape) × scale),  where x = t / scale
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from fleetrel.base.arrays import Array, floats, ignore_float_errors
from fleetrel.life.laws.shape_scale import ShapeScaleLaw

_TAIL_FROM = 0.999  # past this F, 1 - F has lost digits and R is computed directly
_UNDERFLOW_FROM = 600  # past this H, R = exp(-H) is close to underflowing
_FRACTION_TERMS = 30


@dataclass(frozen=True)
class Gamma(ShapeScaleLaw):
    """For a whole-number shape, the sum of that many exponential lives whose mean is `scale`."""

    name = title = "gamma"

    @ignore_float_errors
    def cumulative_hazard(self, age: ArrayLike) -> Array:
        shape, x = np.broadcast_arrays(self.shape, np.maximum(floats(age), 0.0) / self.scale)
        failed = special.gammainc(shape, x)
        cumulative = np.array(-np.log1p(-failed))
        in_tail = failed > _TAIL_FROM
        if in_tail.any():
            cumulative[in_tail] = _tail_cumulative_hazard(shape[in_tail], x[in_tail])
        return cumulative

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
        target = floats(cumulative_hazard)
        # Invert whichever of F and R is small, because that one has all its digits.
        from_unreliability = special.gammaincinv(self.shape, -np.expm1(-target))
        from_reliability = special.gammainccinv(self.shape, np.exp(-target))
        return floats(self.scale * np.where(target < 1, from_unreliability, from_reliability))

    def sample(self, size: int | tuple[int, ...], seed: int | np.random.Generator) -> Array:
        return floats(self.scale * np.random.default_rng(seed).standard_gamma(self.shape, size))

    def mean(self) -> Array:
        return floats(self.shape * self.scale)

    def deviation(self) -> Array:
        return floats(np.sqrt(self.shape) * self.scale)

    @classmethod
    def from_moments(cls, mean: float, sd: float) -> Self:
        return cls.from_mean(mean, shape=(mean / sd) ** 2)


def _tail_cumulative_hazard(shape: Array, x: Array) -> Array:
    """-log R where R is small. Where R underflows, it uses the incomplete gamma's continued fraction."""
    cumulative = floats(-np.log(special.gammaincc(shape, x)))
    far = (cumulative > _UNDERFLOW_FROM) & np.isfinite(x)
    if far.any():
        shape, x = shape[far], x[far]
        fraction = np.zeros_like(x)
        for k in range(_FRACTION_TERMS, 0, -1):
            fraction = k * (k - shape) / (x + 2 * k + 1 - shape - fraction)
        cumulative[far] = x - shape * np.log(x) + special.gammaln(shape) + np.log(x + 1 - shape - fraction)
    return cumulative
