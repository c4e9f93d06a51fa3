"""A life law estimated from simulated ages at failure."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fleetrel.base.arrays import Array, floats, ignore_float_errors
from fleetrel.life.laws.protocol import Law

_TAIL_SHARES = np.geomspace(1e-5, 0.01, 25)
_KNOT_SHARES = np.concatenate([_TAIL_SHARES, np.linspace(0.01, 0.99, 148), 1 - _TAIL_SHARES])
_MIN_RANK = 10  # knots keep so many failures from either end, where quantiles are too noisy
_FEW_FAILURES = 100  # with fewer, the very last failure is a knot too
_JUST_BEFORE = 1 - 1e-9  # failures from this share of an age up to it come at one instant...
_MAX_TIES = 5  # ...and more than so many of them make a step
_MIN_RELIABILITY = 1e-30  # stands for 0, so that the cumulative hazard stays finite


@dataclass(frozen=True)
class SimulatedLaw(Law):
    """A law whose cumulative hazard is straight between knots, with a constant hazard after the last."""

    ages: Array  # of the knots
    cumulative_hazards: Array
    tail_hazard: float

    @ignore_float_errors
    def cumulative_hazard(self, age: ArrayLike) -> Array:
        tail = np.nan_to_num(self.tail_hazard * np.maximum(floats(age) - self.ages[-1], 0.0), posinf=np.inf)
        return floats(np.interp(floats(age), self.ages, self.cumulative_hazards) + tail)

    @ignore_float_errors
    def log_hazard(self, age: ArrayLike) -> Array:
        slopes = np.r_[0.0, np.diff(self.cumulative_hazards) / np.diff(self.ages), self.tail_hazard]
        return floats(np.log(slopes[np.searchsorted(self.ages, floats(age), side="right")]))


@ignore_float_errors
def estimate_law(lives: Array, mission_lives: Array, mission: float | None) -> SimulatedLaw:
    """Estimate a law from ages at failure, which are infinite for histories that were not seen to fail.

    `mission_lives` are of further histories that were followed only up to the mission. Up to there both sets
    count. Beyond it, the reliability is that at the mission times the share of the remaining `lives` left.
    """
    cut_off = mission if mission_lives.size and mission else np.inf
    pooled, late = np.sort(np.append(lives, mission_lives)), np.sort(lives[lives > cut_off])
    knots = np.r_[0.0, mission or 0.0, _quantile_knots(pooled[pooled <= cut_off]), _quantile_knots(late)]
    ages = np.unique(knots[np.isfinite(knots)])
    working = 1 - np.searchsorted(pooled, np.minimum(ages, cut_off), side="right") / pooled.size
    working *= 1 - np.searchsorted(late, ages, side="right") / max(late.size, 1)
    hazards = -np.log(np.maximum(working, _MIN_RELIABILITY))
    return SimulatedLaw(ages, hazards, _tail_hazard(ages, hazards, lives))


def _quantile_knots(ages: Array) -> Array:
    """Pick quantiles of the sorted ages. Where many fail at once, a knot just before keeps the step."""
    ages = ages[np.isfinite(ages)]
    if not ages.size:
        return ages
    lowest, highest = min(_MIN_RANK, ages.size) - 1, max(ages.size - _MIN_RANK, 0)
    knots = ages[np.clip((_KNOT_SHARES * ages.size).astype(int), lowest, highest)]
    if ages.size < _FEW_FAILURES:
        knots = np.append(knots, ages[-1])
    ties = np.searchsorted(ages, knots, side="right") - np.searchsorted(ages, knots * _JUST_BEFORE)
    return np.concatenate([knots, knots[ties > _MAX_TIES] * _JUST_BEFORE])


def _tail_hazard(ages: Array, cumulative_hazards: Array, lives: Array) -> float:
    """Return the hazard past the last knot: 1 over the mean life left to the histories still running there.

    If there are none, it is the mean hazard over the later half of the ages. A history that never fails makes
    it 0, so that the law never reaches certain failure. If the last knot is at age 0, every history failed at
    once, and any positive hazard serves.
    """
    lives_left = lives[lives > ages[-1]] - ages[-1]
    if lives_left.size:
        return float(1 / lives_left.mean())
    half = ages[-1] / 2
    return float((cumulative_hazards[-1] - np.interp(half, ages, cumulative_hazards)) / half) if half else 1.0
