"""Averages over a random count, at a cost that does not grow with the count."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from fleetrel.base.arrays import Array, floats, ignore_float_errors

_POINTS = 512
_CERTAIN = 1e12  # a count this large is its mean, to six digits


@dataclass(frozen=True)
class Count:
    """How many of `trials` events succeed. When `poisson`, `trials` is the mean of their own number."""

    trials: Array  # a column
    chance: float = 1.0
    poisson: bool = True

    @ignore_float_errors
    def log_probability(self, count: Array) -> Array:
        if self.poisson:
            mean = self.trials * self.chance
            return floats(special.xlogy(count, mean) - mean - special.gammaln(count + 1))
        rest = np.maximum(self.trials - count, 0.0)
        ways = -np.log1p(self.trials) - special.betaln(rest + 1, count + 1)
        odds = special.xlogy(count, self.chance) + special.xlog1py(rest, -self.chance)
        return np.where(count > self.trials, -np.inf, ways + odds)

    @ignore_float_errors
    def window(self) -> tuple[Array, Array]:
        """The likely counts, a row for each of `trials`, and their weights. Wide windows are strided."""
        mean = np.minimum(self.trials * self.chance, 1e300)
        reach = 10 * np.sqrt(mean * (1.0 if self.poisson else 1 - self.chance)) + 30
        first = np.maximum(np.floor(mean - reach), 0.0)
        stride = np.maximum(np.ceil((mean + reach - first) / _POINTS), 1.0)
        points = int(min(_POINTS, 2 * reach.max(initial=0.0) + 2))
        counts = np.where(mean > _CERTAIN, mean, first + stride * np.arange(points))
        logs = np.where(mean > _CERTAIN, 0.0, self.log_probability(counts))
        return counts, floats(special.softmax(logs, axis=1))
