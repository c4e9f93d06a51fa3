"""Counts known by their moments, and the predictions and stocks that follow from those."""

from dataclasses import dataclass

import numpy as np

from fleetrel.base.arrays import Array
from fleetrel.planning.forecast.count_distribution import CountDistribution, PredictionFields

# With more, a negative binomial piles up at 0 and its upper bound falls: more doubt would mean fewer spares.
_MAX_RELATIVE_VARIANCE = 8.0


@dataclass(frozen=True)
class Moments:
    """Some counts, each negative binomial. The three arrays have one shape."""

    expected: Array  # the point estimate
    mean: Array  # above it where the error of a fit to few failures is lopsided
    variance: Array

    def __add__(self, other: "Moments") -> "Moments":
        """Add independent counts."""
        return Moments(self.expected + other.expected, self.mean + other.mean, self.variance + other.variance)

    def predictions(self, confidence: float) -> list[PredictionFields]:
        """Return the fields of a `Prediction` for each count, row by row."""
        return self._distribution().summarise(self.expected.ravel(), confidence)

    def stocks(self, service_level: float) -> list[int]:
        """Return, for each row, the fewest spares that suffice for its last count with this probability."""
        last = Moments(self.expected[:, -1], self.mean[:, -1], self.variance[:, -1])
        return [int(stock) for stock in last._distribution().quantile(service_level)]

    def _distribution(self) -> CountDistribution:
        mean = self.mean.ravel()
        variance = np.minimum(self.variance.ravel(), mean + _MAX_RELATIVE_VARIANCE * mean**2)
        return CountDistribution.from_moments(mean, variance, np.full(len(mean), np.inf))
