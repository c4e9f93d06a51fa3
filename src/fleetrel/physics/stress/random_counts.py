"""Averages over a Poisson or binomial count, at a cost that does not grow with the count."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from fleetrel.base.arrays import Array, floats, ignore_float_errors

_MAX_POINTS = 512  # in one average; trades accuracy against time
_DETERMINISTIC_MEAN = 1e12  # a count this large equals its mean to six digits


@dataclass(frozen=True)
class RandomCount:
    """The number of successes among `trials` events, each of which succeeds with this `probability`.

    The count is binomial, unless `poisson` is set: then `trials` is itself the mean of a Poisson number.
    `trials` has the shape (n, 1), and each row is a distribution of its own.
    """

    trials: Array
    probability: float = 1.0
    poisson: bool = True

    @ignore_float_errors
    def log_pmf(self, count: Array) -> Array:
        """Return the log probability of each count. The counts broadcast against `trials`."""
        if self.poisson:
            mean = self.trials * self.probability
            return floats(special.xlogy(count, mean) - mean - special.gammaln(count + 1))
        misses = np.maximum(self.trials - count, 0.0)
        log_combinations = -np.log1p(self.trials) - special.betaln(misses + 1, count + 1)
        log_sequence = special.xlogy(count, self.probability) + special.xlog1py(misses, -self.probability)
        return np.where(count > self.trials, -np.inf, log_combinations + log_sequence)

    @ignore_float_errors
    def likely_counts(self) -> tuple[Array, Array]:
        """Return the likely counts and their weights, both of shape (n, points). Each row's weights sum to 1.

        The counts reach ten standard deviations from the mean, and 30 more for the long tail of a small
        mean. Where those are too many, they are taken at an even stride.
        """
        mean = np.minimum(self.trials * self.probability, 1e300)
        variance = mean * (1.0 if self.poisson else 1 - self.probability)
        half_width = 10 * np.sqrt(variance) + 30
        first = np.maximum(np.floor(mean - half_width), 0.0)
        stride = np.maximum(np.ceil((mean + half_width - first) / _MAX_POINTS), 1.0)
        points = int(min(_MAX_POINTS, 2 * half_width.max(initial=0.0) + 2))
        counts = np.where(mean > _DETERMINISTIC_MEAN, mean, first + stride * np.arange(points))
        log_weights = np.where(mean > _DETERMINISTIC_MEAN, 0.0, self.log_pmf(counts))
        return counts, floats(special.softmax(log_weights, axis=1))
