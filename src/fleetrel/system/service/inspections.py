"""The calendar of inspections, and a quadrature over time that respects its jumps."""

import math
from collections.abc import Collection
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from fleetrel.base.arrays import Array, floats
from fleetrel.numerics.quadrature import gauss_legendre

MAX_INSPECTIONS = 4000  # in one cycle or one mission, for an exact answer

_SAME_INSTANT = 1e-11  # as a share of the whole span
# Panels shrink towards the start of each gap, where repairs end and early failures crowd.
_PANEL_EDGES = np.r_[0.0, 4.0 ** np.arange(-13, -1), 0.125, 0.25, 0.5, 0.75, 1.0]
_ORDER = 6


class TimeGrid(NamedTuple):
    """Times, and weights that add up to 1 and give the mean of a function over their span."""

    times: Array
    weights: Array


class Calendar(NamedTuple):
    """One cycle of inspections, as the gaps between them."""

    period: float
    starts: Array  # of the gaps; the first is 0
    due: list[frozenset[float]]  # for each gap, the intervals whose inspections fall at its end


STEADY = TimeGrid(np.zeros(1), np.ones(1))  # serves where nothing is inspected


def common_period(intervals: Collection[float]) -> float | None:
    """Return the time after which all the inspections repeat, or None if that takes too many of them."""
    longest, multiple = max(intervals), 1
    for interval in set(intervals):
        ratio = Fraction(longest / interval).limit_denominator(MAX_INSPECTIONS)
        if not math.isclose(ratio, longest / interval, rel_tol=_SAME_INSTANT / 10):
            return None
        multiple = math.lcm(multiple, ratio.denominator)
    return longest * multiple if is_countable(intervals, longest * multiple) else None


def is_countable(intervals: Collection[float], span: float) -> bool:
    """Whether the inspections within a span are few enough to follow one by one."""
    return sum(span / interval for interval in set(intervals)) <= MAX_INSPECTIONS


def inspection_times(intervals: Collection[float], span: float) -> Array:
    """List 0 and the times of all inspections before the end of the span."""
    return _distinct([np.arange(0.0, span, interval) for interval in set(intervals)], span)


def calendar_of(intervals: Collection[float], period: float) -> Calendar:
    """List the inspections within the intervals' `common_period`."""
    starts = inspection_times(intervals, period)
    due = [
        frozenset(every for every in intervals if abs(math.remainder(end, every)) <= _SAME_INSTANT * period)
        for end in [*starts[1:], period]
    ]
    return Calendar(period, starts, due)


def time_grid(span: float, jumps: Collection[tuple[float, float]] = ()) -> TimeGrid:
    """Build a quadrature for a function that jumps at 0, and at each (interval, delay after a multiple)."""
    starts = _distinct([np.arange(delay % every, span, every) for every, delay in set(jumps)], span)
    edges = starts[:, None] + np.diff(starts, append=span)[:, None] * _PANEL_EDGES
    times, weights = gauss_legendre(edges[:, :-1], edges[:, 1:], _ORDER)
    return TimeGrid(times.ravel(), weights.ravel() / span)


def interpolate(grid: TimeGrid, span: float, values: Array, times: Array) -> Array:
    """Carry values from the times of a `time_grid` to others, by the polynomial through each panel's."""
    nodes, by_panel = grid.times.reshape(-1, _ORDER), values.reshape(-1, _ORDER)
    panel_ends = span * grid.weights.reshape(-1, _ORDER).sum(axis=1).cumsum()
    panels = np.searchsorted(panel_ends[:-1], times)
    result = np.zeros(len(times))
    for point in range(_ORDER):  # Lagrange's formula
        others = np.delete(nodes, point, axis=1)[panels]
        factors = (times[:, None] - others) / (nodes[panels, point, None] - others)
        result += by_panel[panels, point] * factors.prod(axis=1)
    return result


def _distinct(series: list[Array], span: float) -> Array:
    """Merge series of times with 0, keeping one of any that differ only by rounding, and none at the end."""
    times = np.sort(np.concatenate([[0.0], *series]))
    return floats(times[np.diff(times, append=span) > _SAME_INSTANT * span])
