"""Open-PSA's random deviates, which stand for uncertain figures. Each has a mean and a quantile function."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from fleetrel.base.arrays import Array, floats
from fleetrel.system.files.open_psa.operations import NUMBER, Domain, Operation

_DEVIATION, _SHAPE = Domain.not_negative("a standard deviation"), Domain.positive("a shape")
_MEAN, _ERROR_FACTOR = Domain.not_negative("a mean"), Domain("an error factor", "at least 1", 1.0)
_LEVEL = Domain("the level of an error factor", "between 0.5 and 1", 0.5 + 1e-9, 1 - 1e-15)


class Deviate(NamedTuple):
    """A kind of deviate. Its mean is NaN for arguments that contradict one another."""

    mean: Operation
    quantile: Callable[..., Any]  # takes a probability, and then the deviate's arguments


def _lognormal_quantile(share: Array, mean: Array, error_factor: Array, level: Array) -> Array:
    """The error factor is the ratio of the quantile at `level` to the median."""
    sigma = np.log(error_factor) / special.ndtri(level)
    return floats(mean * np.exp(sigma * special.ndtri(share) - sigma**2 / 2))


def _histogram_bins(start: Array, *bins: Array) -> tuple[Array, Array, Array]:
    """Return the lower ends, widths and chances of bins that are given as an upper end and a weight each."""
    values = np.stack(np.broadcast_arrays(start, *bins), axis=-1)
    edges, weights = np.concatenate([values[..., :1], values[..., 1::2]], axis=-1), values[..., 2::2]
    widths = np.diff(edges)
    chances = weights / weights.sum(axis=-1, keepdims=True)
    return edges[..., :-1], widths, np.where((widths >= 0) & (weights >= 0), chances, np.nan)


def _histogram_mean(*arguments: Array) -> Array:
    lows, widths, chances = _histogram_bins(*arguments)
    return floats(((lows + widths / 2) * chances).sum(axis=-1))


def _histogram_quantile(share: Array, *arguments: Array) -> Array:
    lows, widths, chances = _histogram_bins(*arguments)
    beyond_start = share[..., None] - (np.cumsum(chances, axis=-1) - chances)
    filled = np.where(chances > 0, np.clip(beyond_start / chances, 0.0, 1.0), beyond_start > 0)
    return floats(lows[..., 0] + (filled * widths).sum(axis=-1))


DEVIATES: dict[tuple[str, int | None], Deviate] = {
    ("uniform-deviate", 2): Deviate(
        Operation(lambda low, high: np.where(low <= high, (low + high) / 2, np.nan)),
        lambda share, low, high: low + share * (high - low),
    ),
    ("normal-deviate", 2): Deviate(
        Operation(lambda mean, _: mean, (NUMBER, _DEVIATION)),
        lambda share, mean, deviation: mean + deviation * special.ndtri(share),
    ),
    ("lognormal-deviate", 3): Deviate(
        Operation(lambda mean, *_: mean, (_MEAN, _ERROR_FACTOR, _LEVEL)), _lognormal_quantile
    ),
    ("lognormal-deviate", 2): Deviate(  # by the mean and the deviation of the logarithm
        Operation(lambda mu, sigma: np.exp(mu + sigma**2 / 2), (NUMBER, _DEVIATION)),
        lambda share, mu, sigma: np.exp(mu + sigma * special.ndtri(share)),
    ),
    ("gamma-deviate", 2): Deviate(
        Operation(np.multiply, (_SHAPE, Domain.positive("a scale"))),
        lambda share, shape, scale: scale * special.gammaincinv(shape, share),
    ),
    ("beta-deviate", 2): Deviate(
        Operation(lambda alpha, beta: alpha / (alpha + beta), (_SHAPE, _SHAPE)),
        lambda share, alpha, beta: special.betaincinv(alpha, beta, share),
    ),
    ("histogram", None): Deviate(Operation(_histogram_mean), _histogram_quantile),
}
