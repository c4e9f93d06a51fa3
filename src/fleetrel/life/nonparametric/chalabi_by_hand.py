"""The two estimators of Chalabi's paper, read off the pooled failure rates in place of a drawn curve."""

import math
from collections.abc import Sequence

from fleetrel.life.results import ChalabiEstimate, PooledRate

Point = tuple[float, float]  # age, failure rate


def from_graph(first_rate: float, plateau: float, settled: float) -> ChalabiEstimate | None:
    """Equations 7, 11 and 12: at the age `settled` the rate is within exp(-4) of the plateau."""
    alpha = first_rate / plateau
    if abs(alpha - 1) <= math.exp(-4):
        return None
    return ChalabiEstimate(plateau, alpha, (4 + math.log(abs(alpha - 1))) / settled)


def through(first: Point, middle: Point, last: Point) -> ChalabiEstimate | None:
    """Equation 13: the law through three points, if they bend towards a positive plateau."""
    near, far = middle[0] - first[0], last[0] - first[0]
    if last[1] == first[1] or not near / far < (share := (middle[1] - first[1]) / (last[1] - first[1])) < 1:
        return None
    low, high = math.log(1e-9 / far), math.log(50 / near)
    for _ in range(60):
        beta = math.exp(between := (low + high) / 2)
        low, high = (
            (between, high) if math.expm1(-beta * near) / math.expm1(-beta * far) < share else (low, between)
        )
    excess = (last[1] - first[1]) / math.expm1(-beta * far)
    rate = first[1] - excess
    if rate <= 0 or beta * first[0] > 500 or (alpha := 1 + excess * math.exp(beta * first[0]) / rate) < 0:
        return None
    return ChalabiEstimate(rate, alpha, beta)


def graphical_estimate(windows: Sequence[PooledRate]) -> ChalabiEstimate | None:
    """The early phase ends with the first window whose bounds hold the rate of all later ones."""
    for place, window in enumerate(windows[:-1]):
        plateau = _pooled(windows[place + 1 :])[1]
        if (window.rate.lower or 0.0) <= plateau <= (window.rate.upper or math.inf):
            return from_graph(_pooled(windows[:1])[1], plateau, _pooled([window])[0]) if place else None
    return None


def three_point_estimate(windows: Sequence[PooledRate]) -> ChalabiEstimate | None:
    """The points are the first window, the rest of the first half, and the second half."""
    if len(windows) < 3:
        return None
    half = (len(windows) + 1) // 2
    return through(_pooled(windows[:1]), _pooled(windows[1:half]), _pooled(windows[half:]))


def _pooled(windows: Sequence[PooledRate]) -> Point:
    exposure = sum(window.exposure for window in windows) or math.nan
    age = sum(window.exposure * (window.start + window.end) / 2 for window in windows) / exposure
    return age, sum(window.failures for window in windows) / exposure
