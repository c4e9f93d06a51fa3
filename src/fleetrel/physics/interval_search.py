"""The least and greatest values of many figures at once, over a box of intervals.

No end of an interval is assumed to be the worse one. The search tries the corners and some inner points,
then climbs from each figure's best point along one interval at a time until no move helps.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np

from fleetrel.base.arrays import Array
from fleetrel.physics.interval_parameters import Intervals, Point

Place = tuple[float, ...]  # how far along each interval, from 0 to 1

_COARSE = tuple(k / 8 for k in range(9))
_FINE = (0.0, 1e-4, 0.25, 0.5, 0.75, 1 - 1e-4, 1.0)  # the points beside the ends tell which way it slopes
_ALL_CORNERS = 8  # intervals
_NOISE = 1e-11
_HUGE = 1e300


@dataclass(frozen=True)
class Extremes:
    """Each figure's extremes and where they are reached. `settled` is False where the budget ran out."""

    least: Array
    greatest: Array
    at_least: list[Point]
    at_greatest: list[Point]
    settled: list[bool]


def find_extremes(
    figures: Callable[[Point], Array],
    intervals: Intervals,
    budget: int,
    *,
    smooth: bool = True,
    least: bool = True,
) -> Extremes:
    """Search with at most `budget` calls, the first figures first. Simulated ones are not `smooth`.

    Without `least`, no call is spent on the least values. Climbing on simulated figures mostly chases their
    noise, so only the first is climbed, and the others take the best of the points tried.
    """
    search = _Search(figures, intervals, budget, _FINE if smooth else _COARSE)
    wanted = np.resize([least, True], search.best.size)
    wanted[2:] &= smooth
    try:
        search.scatter()
        while (goals := np.flatnonzero(wanted & ~search.settled)).size:
            search.climb(int(goals[0]))
    except _Spent:
        pass
    points = {place: search.point(place) for place in set(search.leaders)}
    reached = [points[place] for place in search.leaders]
    settled = (search.settled | ~wanted).reshape(-1, 2).all(axis=1).tolist()
    return Extremes(-search.best[0::2], search.best[1::2], reached[0::2], reached[1::2], settled)


class _Spent(Exception):
    pass


class _Search:
    """Maximises every goal, a goal being a figure or its negative. Each call serves them all."""

    def __init__(
        self, figures: Callable[[Point], Array], intervals: Intervals, budget: int, line: tuple[float, ...]
    ) -> None:
        self.figures, self.intervals, self.budget, self.line = figures, intervals, budget, line
        self.best = self.goals({})
        self.seen: dict[Place, Array] = {}
        self.leaders = np.empty(self.best.size, dtype=object)
        self.leaders.fill(())
        self.settled = np.zeros(self.best.size, dtype=bool)
        self.polished: set[tuple[int, int, Place]] = set()

    def point(self, place: Place) -> Point:
        """Wide positive intervals are walked by ratios. The empty place is the midpoints."""
        point = {}
        for (name, (low, high)), u in zip(self.intervals.items(), place, strict=False):
            inside = low * (high / low) ** u if 0 < 4 * low < high else low + (high - low) * u
            point[name] = high if u == 1 else min(inside, high)
        return point

    def goals(self, point: Point) -> Array:
        values = np.clip(self.figures(point), -_HUGE, _HUGE)
        return np.stack([-values, values], axis=-1).ravel()

    def visit(self, place: Place) -> Array:
        if place not in self.seen:
            if len(self.seen) >= self.budget:
                raise _Spent
            goals = self.seen[place] = self.goals(self.point(place))
            better = goals > self.best + _NOISE * np.abs(self.best)
            holder = np.empty(1, dtype=object)
            holder[0] = place
            self.best, self.leaders[better] = np.where(better, goals, self.best), holder
            self.settled &= ~better
        return self.seen[place]

    def scatter(self) -> None:
        size = len(self.intervals)
        self.visit((0.0,) * size)
        self.visit((1.0,) * size)
        if size <= _ALL_CORNERS and 2**size <= self.budget / 2:
            for corner in product((0.0, 1.0), repeat=size):
                self.visit(corner)
        if size > 1:
            for inner in np.random.default_rng(0).random((min(4 * size, self.budget // 10), size)).tolist():
                self.visit(tuple(inner))

    def climb(self, goal: int) -> None:
        """One pass over the intervals. It settles every goal for which it proves a corner best."""
        before = self.leaders[goal]
        start = before or (0.5,) * len(self.intervals)
        flat = np.ones(self.best.size, dtype=bool)
        for axis in range(len(start)):
            place = self.leaders[goal] or start
            values = np.array([self.visit(_moved(place, axis, u)) for u in self.line])
            if 0 < place[axis] < 1:
                level = np.ptp(values, axis=0) <= _NOISE * np.abs(self.best)
                flat &= level
                if self.line is _FINE and not level[goal]:
                    self.polish(goal, axis, self.leaders[goal] or start)
        if self.leaders[goal] is before:
            self.settled |= flat & np.array([leader is before for leader in self.leaders])
            self.settled[goal] = True

    def polish(self, goal: int, axis: int, place: Place) -> None:
        """Close in on a peak that lies inside an interval."""
        key = goal, axis, _moved(place, axis, 0.0)
        if not 0 < place[axis] < 1 or key in self.polished:
            return
        from scipy.optimize import minimize_scalar

        self.polished.add(key)
        minimize_scalar(
            lambda u: -self.visit(_moved(place, axis, float(u)))[goal] / (abs(self.seen[place][goal]) or 1.0),
            bounds=(max(u for u in _FINE if u < place[axis]), min(u for u in _FINE if u > place[axis])),
            options={"xatol": 1e-5},
        )


def _moved(place: Place, axis: int, value: float) -> Place:
    return (*place[:axis], value, *place[axis + 1 :])
