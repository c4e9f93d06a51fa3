"""The mixture of two Weibull laws.

R(t) = fraction × exp(-(t / scale1)^shape1) + (1 - fraction) × exp(-(t / scale2)^shape2)
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from fleetrel.base.arrays import Array, FloatOrArray, floats, ignore_float_errors
from fleetrel.life.laws.composite.protocol import CompositeLaw


@dataclass(frozen=True)
class WeibullMixture(CompositeLaw):
    """Two kinds of unit: a `fraction` have the first Weibull law, and the rest have the second."""

    fraction: FloatOrArray
    shape1: FloatOrArray
    scale1: FloatOrArray
    shape2: FloatOrArray
    scale2: FloatOrArray

    name, title = "weibull_mixture", "Weibull mixture"

    @ignore_float_errors
    def cumulative_hazard(self, age: ArrayLike) -> Array:
        first, second = (part.cumulative_hazard(age) for part in self.parts)
        failed = -self.fraction * np.expm1(-first) - (1 - self.fraction) * np.expm1(-second)
        log_working = np.logaddexp(np.log(self.fraction) - first, np.log1p(-self.fraction) - second)
        # Both forms are log R. The first is accurate while few have failed, the second once few are left.
        return -np.where(failed < 0.5, np.log1p(-failed), log_working)

    @ignore_float_errors
    def log_hazard(self, age: ArrayLike) -> Array:
        """The parts' hazards, averaged by their shares of the units that still work."""
        first, second = self.parts
        lead = np.nan_to_num(second.cumulative_hazard(age) - first.cumulative_hazard(age))
        log_odds = special.logit(self.fraction) + lead
        terms = [
            np.where(log_share == -np.inf, -np.inf, log_share + part.log_hazard(age))
            for part, log_share in zip(self.parts, special.log_expit([log_odds, -log_odds]), strict=True)
        ]
        return floats(np.logaddexp(*terms))

    def mean(self) -> Array:
        first, second = self.parts
        return floats(self.fraction * first.mean() + (1 - self.fraction) * second.mean())

    @ignore_float_errors
    def deviation(self) -> Array:
        """The variance is the mean of the parts' variances, plus the variance of their means."""
        (first, second), share = self.parts, self.fraction
        within = share * first.deviation() ** 2 + (1 - share) * second.deviation() ** 2
        return floats(np.sqrt(within + share * (1 - share) * (first.mean() - second.mean()) ** 2))

    def _bracket_age(self, cumulative_hazard: Array) -> tuple[Array, Array]:
        """The mixture's H lies between those of its parts."""
        first, second = (part.age_at(cumulative_hazard) for part in self.parts)
        return np.minimum(first, second), np.maximum(first, second)
