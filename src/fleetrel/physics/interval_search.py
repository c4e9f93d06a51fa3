"""Find the minimum and maximum of each output of a function, over a box of intervals.

Neither end of an interval is assumed to be the worse one. The search tries the corners and some random inner
points. It then improves each output's best point by coordinate search, one interval at a time, until no move
helps. It is a search and not a proof: a narrow second peak can be missed.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from itertools import product

import numpy as np

from fleetrel.base.arrays import Array
from fleetrel.physics.interval_parameters import Intervals, Point

Position = tuple[float, ...]  # the fraction of the way along each interval; () stands for the midpoints

# The fractions tried along an interval. The two that lie beside the ends show which way the function slopes.
_SMOOTH_GRID = (0.0, 1e-4, 0.25, 0.5, 0.75, 1 - 1e-4, 1.0)
_NOISY_GRID = tuple(step / 8 for step in range(9))
_MAX_INTERVALS_FOR_ALL_CORNERS = 8  # n intervals have 2ⁿ corners
_RANDOM_POINTS_PER_INTERVAL = 4
_LOG_SCALE_RATIO = 4  # a positive interval with high / low above this is searched on a log scale
_ROUNDING = 1e-11  # a relative gain below this is no improvement
_MAX_OUTPUT = 1e300  # stands in for infinity, so that outputs can be subtracted


@dataclass(frozen=True)
class Extremes:
    """The extremes found, and the points that reach them. Every field has one entry for each output."""

    minima: Array
    maxima: Array
    minimum_points: list[Point]
    maximum_points: list[Point]
    converged: list[bool]  # False where the budget ran out first


def find_extremes(
    function: Callable[[Point], Array],
    intervals: Intervals,
    budget: int,
    *,
    smooth: bool = True,
    find_minima: bool = True,
) -> Extremes:
    """Search for the extremes of `function`, which maps a point to a flat array of outputs.

    Besides the midpoints, at most `budget` points are tried, and they go to the first outputs first. Without
    `find_minima`, none is spent on the minima.

    Pass `smooth=False` for a simulated function. A coordinate search mostly chases its noise, so only the
    first output gets one, and the others take the best of the points tried.
    """
    search = _CoordinateSearch(function, intervals, budget, smooth)
    wanted = np.resize([find_minima, True], search.best_values.size)  # by objective
    wanted[2:] &= smooth
    with suppress(_BudgetExhausted):
        search.try_starting_points()
        while (unfinished := np.flatnonzero(wanted & ~search.converged)).size:
            search.improve(int(unfinished[0]))
    points = {index: search.point_at(search.positions[index]) for index in set(search.best_indices)}
    best_points = [points[index] for index in search.best_indices]
    return Extremes(
        minima=-search.best_values[0::2],
        maxima=search.best_values[1::2],
        minimum_points=best_points[0::2],
        maximum_points=best_points[1::2],
        converged=(search.converged | ~wanted).reshape(-1, 2).all(axis=1).tolist(),
    )


class _BudgetExhausted(Exception):
    """Raised to end the search when it may try no more points."""


class _CoordinateSearch:
    """Maximises many objectives at once, so that each call of the function serves them all.

    Objective 2k is the negative of output k, and objective 2k + 1 is output k itself.
    """

    def __init__(
        self, function: Callable[[Point], Array], intervals: Intervals, budget: int, smooth: bool
    ) -> None:
        self.function, self.intervals, self.budget, self.smooth = function, intervals, budget, smooth
        self.positions: list[Position] = [()]  # in the order tried
        self.best_values = self._objectives(())
        self.best_indices = np.zeros(self.best_values.size, dtype=np.intp)  # into `positions`
        self.converged = np.zeros(self.best_values.size, dtype=bool)
        self._cache: dict[Position, Array] = {}
        self._refined_lines: set[tuple[int, int, Position]] = set()

    def point_at(self, position: Position) -> Point:
        """Convert fractions of the intervals to values inside them."""
        point = {}
        for (label, (low, high)), fraction in zip(self.intervals.items(), position, strict=False):
            is_wide = 0 < _LOG_SCALE_RATIO * low < high
            value = low * (high / low) ** fraction if is_wide else low + (high - low) * fraction
            point[label] = high if fraction == 1 else min(value, high)  # whatever the rounding
        return point

    def try_starting_points(self) -> None:
        """Try the corners, on at most half of the budget, then random inner points, on at most a tenth."""
        size = len(self.intervals)
        self._evaluate((0.0,) * size)
        self._evaluate((1.0,) * size)
        if size <= _MAX_INTERVALS_FOR_ALL_CORNERS and 2**size <= self.budget / 2:
            for corner in product((0.0, 1.0), repeat=size):
                self._evaluate(corner)
        if size > 1:
            count = min(_RANDOM_POINTS_PER_INTERVAL * size, self.budget // 10)
            for inner in np.random.default_rng(0).random((count, size)).tolist():
                self._evaluate(tuple(inner))

    def improve(self, objective: int) -> None:
        """Scan each interval in turn, through the objective's best position so far.

        If that finds nothing better, the objective has converged. So has every other objective with the same
        best position, unless it varies along an interval in which that position is not at an end.
        """
        index_before = self.best_indices[objective]
        grid = _SMOOTH_GRID if self.smooth else _NOISY_GRID
        has_no_inner_peak = np.ones(self.best_values.size, dtype=bool)
        for axis in range(len(self.intervals)):
            position = self._best_position(objective)
            values = np.array([self._evaluate(_moved(position, axis, fraction)) for fraction in grid])
            if 0 < position[axis] < 1:
                is_flat = np.ptp(values, axis=0) <= _ROUNDING * np.abs(self.best_values)
                has_no_inner_peak &= is_flat
                if self.smooth and not is_flat[objective]:
                    self._refine_peak(objective, axis)
        if self.best_indices[objective] == index_before:
            self.converged |= has_no_inner_peak & (self.best_indices == index_before)
            self.converged[objective] = True

    def _refine_peak(self, objective: int, axis: int) -> None:
        """Close in on a peak inside an interval by Brent's method, between the grid points around it."""
        position = self._best_position(objective)
        line = objective, axis, _moved(position, axis, 0.0)
        if not 0 < position[axis] < 1 or line in self._refined_lines:
            return
        from scipy.optimize import minimize_scalar

        self._refined_lines.add(line)
        scale = abs(self._cache[position][objective]) or 1.0
        below = max(fraction for fraction in _SMOOTH_GRID if fraction < position[axis])
        above = min(fraction for fraction in _SMOOTH_GRID if fraction > position[axis])
        # The result is not needed, because `_evaluate` records every improvement.
        minimize_scalar(
            lambda fraction: -self._evaluate(_moved(position, axis, float(fraction)))[objective] / scale,
            bounds=(below, above),
            options={"xatol": 1e-5},
        )

    def _best_position(self, objective: int) -> Position:
        position: Position = self.positions[self.best_indices[objective]]
        return position or (0.5,) * len(self.intervals)

    def _evaluate(self, position: Position) -> Array:
        """Return the objectives at a position, and record it for those that it improves."""
        if position not in self._cache:
            if len(self._cache) >= self.budget:
                raise _BudgetExhausted
            values = self._cache[position] = self._objectives(position)
            improved = values > self.best_values + _ROUNDING * np.abs(self.best_values)
            self.best_values = np.where(improved, values, self.best_values)
            self.best_indices[improved] = len(self.positions)
            self.positions.append(position)
            self.converged &= ~improved
        return self._cache[position]

    def _objectives(self, position: Position) -> Array:
        outputs = np.clip(self.function(self.point_at(position)), -_MAX_OUTPUT, _MAX_OUTPUT)
        return np.stack([-outputs, outputs], axis=-1).ravel()


def _moved(position: Position, axis: int, fraction: float) -> Position:
    return (*position[:axis], fraction, *position[axis + 1 :])
