"""The distribution of a count to come: for each law a binomial or negative binomial, mixed by weight."""

from dataclasses import dataclass
from functools import cached_property
from typing import TypedDict

import numpy as np
from scipy import special

from fleetrel.base.arrays import Array, Mask, floats, ignore_float_errors, tally

Moments = tuple[Array, Array]  # mean and variance

_ERRORS = (1e-7, 3.0)  # of a fit's figure, as a share of it
_SURE = 1 - 1e-9
_TINY = 1e-200
_MOST = 2.0**52  # floats hold whole numbers up to here


class Figures(TypedDict):
    """The fields of a Prediction."""

    expected: float | None
    lower: int
    upper: int
    mean: float
    deviation: float


def _factor(error: Array) -> tuple[Array, Array]:
    """Shape and rate of the gamma law of a factor on the hazard: Jeffreys' posterior, if that is constant."""
    rate = np.clip(np.nan_to_num(error), *_ERRORS) ** -2.0
    return rate + 0.5, rate


@ignore_float_errors
def recurring(expected: Array, chance: Array, error: Array) -> Moments:
    """Of a count with no ceiling, from its variance under the fit and its standard error."""
    shape, rate = _factor(error / expected)
    return expected * shape / rate, chance * shape / rate + shape * (expected / rate) ** 2


@ignore_float_errors
def among(units: Array, expected: Array, chance: Array, error: Array) -> Moments:
    """Of a count of units that fail at most once. The fit's error acts on their mean cumulative hazard."""
    share = np.clip(expected / units, _TINY, _SURE)
    hazard = -np.log1p(-share)
    shape, rate = _factor(error / (units * (1 - share) * hazard))
    log_working = -shape * np.log1p(hazard / rate)
    failed = -np.expm1(log_working)
    squared = np.exp(-shape * np.log1p(2 * hazard / rate))
    spread = -squared * np.expm1(-shape * np.log1p((hazard / rate) ** 2 / (1 + 2 * hazard / rate)))
    # Units of unlike ages scatter less than like ones with the same mean.
    likeness = np.clip(chance / (units * share * (1 - share)), 0.0, 1.0)
    return units * failed, units * (likeness * (failed * np.exp(log_working) - spread) + units * spread)


@dataclass(frozen=True)
class Counts:
    """Many counts, a row each, with a column for each law."""

    weights: Array
    means: Array
    variances: Array
    ceiling: Array  # of each count; infinite where it has none

    @classmethod
    def single(cls, mean: Array, variance: Array, ceiling: Array) -> "Counts":
        return cls(np.ones((len(mean), 1)), mean[:, None], variance[:, None], ceiling)

    def take(self, rows: slice) -> "Counts":
        return Counts(self.weights[rows], self.means[rows], self.variances[rows], self.ceiling[rows])

    @cached_property
    def mean(self) -> Array:
        return floats((self.weights * self.means).sum(axis=1))

    @cached_property
    def between_laws(self) -> Array:
        """The part of the variance that the choice of law adds."""
        return floats((self.weights * (self.means - self.mean[:, None]) ** 2).sum(axis=1))

    @cached_property
    def deviation(self) -> Array:
        return floats(np.sqrt((self.weights * self.variances).sum(axis=1) + self.between_laws))

    @ignore_float_errors
    def at_most(self, count: Array, where: Mask | None = None) -> Array:
        """The chance of so many or fewer; 0 in the rows left out by `where`."""
        rows, laws = np.nonzero(self.weights if where is None else self.weights * where[:, None])
        mean, ceiling, k = self.means[rows, laws], self.ceiling[rows], count[rows]
        most_fail = mean > ceiling / 2  # then count the survivors, whose distribution has the right skew
        below = _at_most(
            np.where(most_fail, ceiling - k - 1, k),
            np.where(most_fail, ceiling - mean, mean),
            self.variances[rows, laws],
        )
        below = np.select([k < 0, k >= ceiling, most_fail], [0.0, 1.0, 1 - below], below)
        return tally(rows, self.weights[rows, laws] * below, len(count))

    def tails(self, observed: Array) -> tuple[Array, Array]:
        """Mid-p values, of more and of fewer: the observed count itself weighs half."""
        below = np.clip((self.at_most(observed - 1) + self.at_most(observed)) / 2, 0.0, 1.0)
        return 1 - below, below

    def quantile(self, level: float) -> Array:
        """The least count that is not passed with at least this chance."""
        # Cantelli's inequality brackets it.
        odds = np.sqrt(level / (1 - level))
        low = np.clip(np.floor(self.mean - self.deviation / odds) - 1, -1, _MOST)
        high = np.minimum(np.ceil(self.mean + self.deviation * odds), np.minimum(self.ceiling, _MOST))
        while (open_ := high - low > 1).any():
            middle = np.floor((low + high) / 2)
            enough = self.at_most(middle, open_) >= level
            low, high = np.where(open_ & ~enough, middle, low), np.where(open_ & enough, middle, high)
        return floats(high)

    def interval(self, confidence: float) -> tuple[Array, Array]:
        """Equal tails, less one end where whole numbers leave more than `confidence` without it."""
        tail = (1 - confidence) / 2
        lower, upper = self.quantile(tail), self.quantile(1 - tail)
        wide = upper > lower
        under, first, last, whole = (self.at_most(k, wide) for k in (lower - 1, lower, upper - 1, upper))
        raise_lower = wide & (whole - first >= confidence)
        drop_upper = wide & (last - under >= confidence)
        lower_is_lighter = first < 1 - last
        return (
            lower + (raise_lower & (lower_is_lighter | ~drop_upper)),
            upper - (drop_upper & ~(lower_is_lighter & raise_lower)),
        )

    def figures(self, expected: Array, confidence: float) -> list[Figures]:
        return figures(expected, *self.interval(confidence), self.mean, self.deviation)


def figures(expected: Array, lower: Array, upper: Array, mean: Array, deviation: Array) -> list[Figures]:
    """The bounds are made to hold the point estimate, which is NaN where there is none."""
    nearest = np.minimum(np.round(expected), _MOST)
    columns = (
        np.where(np.isnan(expected), np.array(None), expected),
        np.fmin(lower, nearest).astype(np.int64),
        np.fmax(upper, nearest).astype(np.int64),
        mean,
        deviation,
    )
    return [
        {"expected": point, "lower": low, "upper": high, "mean": centre, "deviation": spread}
        for point, low, high, centre, spread in zip(*(column.tolist() for column in columns), strict=True)
    ]


def _at_most(k: Array, mean: Array, variance: Array) -> Array:
    """Negative binomial where the variance is above the mean, and binomial where it is below."""
    mean = np.maximum(mean, _TINY)
    ratio = np.maximum(variance / mean, 1e-12)
    ratio = np.where(np.abs(ratio - 1) < 1e-7, 1 + 1e-7, ratio)
    size = mean / np.abs(ratio - 1)
    first = np.where(ratio > 1, size, size - k)
    return np.where(first > 0, special.betainc(first, k + 1, np.minimum(ratio, 1 / ratio)), 1.0)
