"""The distribution of measured values, of a histogram or of a fixed value, behind the law protocol."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from fleetrel.base.arrays import Array, floats, ignore_float_errors
from fleetrel.physics.numerical_laws import NumericalLaw, cumulative_hazard_from


@dataclass(frozen=True)
class EmpiricalDistribution(NumericalLaw):
    """A distribution that is uniform within each of its bins, which are sorted and do not overlap.

    Bin k runs from `lower[k]` to `upper[k]` and has the probability `shares[k]`. In a discrete distribution,
    every bin is a single value.
    """

    lower: Array
    upper: Array
    shares: Array
    measured: bool = False  # whether it is a sample, so that the true tails go on beyond it

    @classmethod
    def from_values(cls, values: Array, counts: Array, *, measured: bool = False) -> Self:
        """Build the discrete distribution in which `values[k]` occurs `counts[k]` times."""
        distinct, inverse = np.unique(values[counts > 0], return_inverse=True)
        return cls(distinct, distinct, np.bincount(inverse, counts[counts > 0]) / counts.sum(), measured)

    @property
    def is_discrete(self) -> bool:
        return bool(self.lower[0] == self.upper[0])

    @ignore_float_errors
    def cumulative_hazard(self, age: ArrayLike) -> Array:
        value = floats(age)
        bins = np.maximum(np.searchsorted(self.lower, value, side="right") - 1, 0)
        fraction = (value - self.lower[bins]) / (self.upper[bins] - self.lower[bins])
        fraction = np.where(value >= self.upper[bins], 1.0, np.maximum(fraction, 0.0))
        above = self._share_above_bin[bins] + self.shares[bins] * (1 - fraction)
        below = self._share_below_bin[bins] + self.shares[bins] * fraction
        return cumulative_hazard_from(above, below)

    @ignore_float_errors
    def age_at(self, cumulative_hazard: ArrayLike) -> Array:
        below = -np.expm1(-floats(cumulative_hazard))
        bins = np.maximum(np.searchsorted(self._share_below_bin, below, side="left") - 1, 0)
        fraction = np.minimum((below - self._share_below_bin[bins]) / self.shares[bins], 1.0)
        return floats(self.lower[bins] + fraction * (self.upper[bins] - self.lower[bins]))

    def mean(self) -> Array:
        return floats(self.shares @ (self.lower + self.upper) / 2)

    def deviation(self) -> Array:
        offsets, widths = (self.lower + self.upper) / 2 - self.mean(), self.upper - self.lower
        # The variance within a uniform bin is width² / 12.
        return floats(np.sqrt(self.shares @ (offsets**2 + widths**2 / 12)))

    @cached_property
    def _share_below_bin(self) -> Array:
        return np.concatenate([[0.0], np.cumsum(self.shares[:-1])])

    @cached_property
    def _share_above_bin(self) -> Array:
        """The shares summed from the top down, so that a small upper tail keeps its digits."""
        return np.concatenate([np.cumsum(self.shares[:0:-1])[::-1], [0.0]])
