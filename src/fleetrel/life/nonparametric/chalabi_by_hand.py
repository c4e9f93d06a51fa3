"""The two hand estimators of Chalabi's paper, read from the pooled failure rates in place of a drawn curve.

Both estimate the law h(t) = rate × [1 + (alpha - 1) exp(-beta t)]. Equation numbers are the paper's.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fleetrel.base.arrays import Array, floats, ignore_float_errors
from fleetrel.life.results import ChalabiEstimate, PooledRate
from fleetrel.numerics.roots import find_root

_DECAY = 4  # the paper's early phase is over when the rate is within exp(-4) of the plateau, relatively
_STRAIGHT, _LEVEL = 1e-9, 50  # values of beta × age at which the hazard is still straight, and long level
_MAX_EXPONENT = 500  # of exp(beta × age); beyond it alpha is too large to mean anything


class _RatePoint(NamedTuple):
    """A point on the curve of failure rate against age."""

    age: float
    rate: float


def graphical_estimate(windows: Sequence[PooledRate]) -> ChalabiEstimate | None:
    """Estimate the law from the first rate, the plateau, and the age at which the early phase ends.

    It ends with the first window whose bounds hold the rate of all later ones. There is no estimate if no
    window does, or if the very first does.
    """
    for index, window in enumerate(windows[:-1]):
        plateau = _pool(windows[index + 1 :]).rate
        if (window.rate.lower or 0.0) <= plateau <= (window.rate.upper or math.inf):
            return law_from_graph(_pool(windows[:1]).rate, plateau, _pool([window]).age) if index else None
    return None


def law_from_graph(first_rate: float, plateau: float, early_phase_end: float) -> ChalabiEstimate | None:
    """Equations 7, 11 and 12; None if the first rate is as good as on the plateau.

    alpha = first_rate / plateau
    beta = (4 + log|alpha - 1|) / early_phase_end
    """
    alpha = first_rate / plateau
    if abs(alpha - 1) <= math.exp(-_DECAY):
        return None
    return ChalabiEstimate(plateau, alpha, (_DECAY + math.log(abs(alpha - 1))) / early_phase_end)


def three_point_estimates(windows_by_group: Sequence[Sequence[PooledRate]]) -> list[ChalabiEstimate | None]:
    """For each group, the law through its first window, the rest of the first half, and the second half."""
    points = []
    for windows in windows_by_group:
        half = (len(windows) + 1) // 2
        points.append([_pool(windows[:1]), _pool(windows[1:half]), _pool(windows[half:])])
    return laws_through_points(points)


@ignore_float_errors
def laws_through_points(points: ArrayLike) -> list[ChalabiEstimate | None]:
    """Equation 13: the law through each group's three points (age, rate), given as (groups, 3, 2).

    beta solves (1 - exp(-beta (t₂ - t₁))) / (1 - exp(-beta (t₃ - t₁))) = (h₂ - h₁) / (h₃ - h₁). There is no
    estimate if a point is NaN, or if the points do not bend towards a positive plateau.
    """
    (t1, t2, t3), (h1, h2, h3) = floats(points).T
    to_second, to_third, rate_ratio = t2 - t1, t3 - t1, (h2 - h1) / (h3 - h1)
    levels_off = (to_second / to_third < rate_ratio) & (rate_ratio < 1)
    if not levels_off.any():
        return [None] * len(t1)

    def mismatch(log_beta: Array) -> Array:
        beta = np.exp(log_beta)
        return floats(np.expm1(-beta * to_second) / np.expm1(-beta * to_third) - rate_ratio)

    beta = np.exp(find_root(mismatch, np.log(_STRAIGHT / to_third), np.log(_LEVEL / to_second), 1e-14))
    above_plateau = (h3 - h1) / np.expm1(-beta * to_third)  # at the first point
    rate = h1 - above_plateau
    alpha = 1 + above_plateau * np.exp(beta * t1) / rate
    valid = levels_off & (rate > 0) & (beta * t1 <= _MAX_EXPONENT) & (alpha >= 0)
    laws = np.column_stack([rate, alpha, beta]).tolist()
    return [ChalabiEstimate(*law) if is_valid else None for law, is_valid in zip(laws, valid, strict=True)]


def _pool(windows: Sequence[PooledRate]) -> _RatePoint:
    """The mean age and the failure rate over the windows' time at risk; NaN if there is none."""
    exposure = sum(window.exposure for window in windows) or math.nan
    age = sum(window.exposure * (window.start + window.end) / 2 for window in windows) / exposure
    return _RatePoint(age, sum(window.failures for window in windows) / exposure)
