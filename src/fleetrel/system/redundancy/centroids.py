"""The centroid method of Sorokoletov and Voynov: duplicate the unit whose density is least like the rest.

A unit's centroid is the centre of the area under its failure density f, within a window [t1, t2]:

    area     S = ∫ f(t) dt
    time       = ∫ t f(t) dt / S
    density    = ∫ f(t)² / 2 dt / S

The average centroid is the plain mean over the units, and the unit farthest from it is the one to duplicate.
The paper gives one distance for each axis. They are combined here as

    distance = √((time / average time - 1)² + (density / average density - 1)²)

The rule is a heuristic that ignores structure and cost, so it is always shown beside the exact gains.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from fleetrel.base.arrays import Array, floats, ignore_float_errors
from fleetrel.base.json_result import finite_or_none
from fleetrel.life.laws.protocol import Law
from fleetrel.numerics.quadrature import gauss_legendre
from fleetrel.system.assembly import chances_from_hazard, in_parallel
from fleetrel.system.model import TimeWindow
from fleetrel.system.parts.age_grid import FOREVER, age_grid
from fleetrel.system.results import Centroid, CentroidPoint, Centroids, Corridor
from fleetrel.system.solver.module_tree import chance_of_all

# ∫f² diverges for a Weibull shape of 0.5 or less, so where f is unbounded that integral starts late by this
# share of the window. This comes within 1.5% of the paper's table 2.
TRUNCATED_SHARE = 1 / 4000

_TIE_TOLERANCE = 1e-9
# Extra panel edges, as shares of the window from its two ends. A density may be steep at the start, and the
# rare failures of a part that outlasts the window crowd at the end.
_EDGES_NEAR_START = 4.0 ** np.arange(-20, 0)
_EDGES_NEAR_END = 2.0 ** np.arange(-14, -3)


class CentroidUnit(NamedTuple):
    """A part or a subsystem that could be duplicated: its own law, and the law of a new copy."""

    law: Law
    copy_law: Law


class _DensityCentre(NamedTuple):
    """One law's centroid in one window. A coordinate that does not exist is NaN."""

    area: float
    time: float = math.nan
    density: float = math.nan
    truncated: bool = False


@ignore_float_errors
def find_centroids(units: Mapping[str, CentroidUnit], windows: Sequence[TimeWindow]) -> list[Centroids]:
    """For each window, find the units' centroids before and after duplication, and pick the farthest."""
    keys = [(id(unit.law), id(unit.copy_law)) for unit in units.values()]
    distinct_units = dict(zip(keys, units.values(), strict=True))
    single, duplicated = {}, {}  # for each distinct unit, its centroid in each window
    for key, (law, copy_law) in distinct_units.items():
        ages = _failure_ages(law)
        # A pair fails only at ages where one of its two units does.
        pair_ages = ages if copy_law is law else np.union1d(ages, _failure_ages(copy_law))
        duplicated[key] = _centres_in_windows(in_parallel(law, copy_law), pair_ages, windows)
        single[key] = _centres_in_windows(law, ages, windows)
    return [
        _compare_units(list(units), [single[k][i] for k in keys], [duplicated[k][i] for k in keys], window)
        for i, window in enumerate(windows)
    ]


def find_corridors(
    units: Mapping[str, CentroidUnit], to_duplicate: Sequence[str], times: Array
) -> tuple[Corridor, ...]:
    """Compute the paper's corridor: the reliability of the units all in series, and all in parallel.

    The first corridor is for the units as they are. One follows for each unit in `to_duplicate`.
    """
    hazards = {name: unit.law.cumulative_hazard(times) for name, unit in units.items()}
    corridors = []
    for name in (None, *to_duplicate):
        changed = {} if name is None else {name: in_parallel(*units[name]).cumulative_hazard(times)}
        reliability, unreliability = chances_from_hazard(floats(list((hazards | changed).values())))
        series, _ = chance_of_all(reliability, unreliability)
        _, parallel = chance_of_all(unreliability, reliability)
        curves = (tuple(curve.tolist()) for curve in (times, series, parallel, (series + parallel) / 2))
        corridors.append(Corridor(name, *curves))
    return tuple(corridors)


def _failure_ages(law: Law) -> Array:
    """A fine grid over the ages at which a law's failures lie. It is empty if the law has none."""
    return age_grid(law, 0.5, 1e-9)


def _centres_in_windows(law: Law, failure_ages: Array, windows: Sequence[TimeWindow]) -> list[_DensityCentre]:
    """Find a law's centroid in each window."""
    # The first failures may come well after age 0, and the density be unbounded there.
    failure_free = failure_ages[law.cumulative_hazard(failure_ages) == law.cumulative_hazard(0.0)]
    return [_centre(law, failure_ages, window, max([window.start, *failure_free])) for window in windows]


def _centre(law: Law, failure_ages: Array, window: TimeWindow, onset: float) -> _DensityCentre:
    """Integrate for one centroid. `onset` is the first age in the window at which the law can fail."""
    start_hazard, end_hazard = law.cumulative_hazard(floats([window.start, min(window.end, FOREVER)]))
    area = float(_probability_between(start_hazard, end_hazard))
    if not (area > 0 and len(failure_ages) and onset < window.end):
        return _DensityCentre(area if area > 0 else 0.0)

    is_infinite = window.end == math.inf
    if is_infinite:
        # The integrals stop where the failures do, and the time to their median stands in for the width.
        median_hazard = start_hazard - np.log1p(np.expm1(start_hazard - end_hazard) / 2)
        end, width = failure_ages[-1], float(law.age_at(median_hazard)) - window.start
        late_edges = np.geomspace(width, max(end, width), int(np.log2(max(end / width, 1))) + 2)
    else:
        end, width = window.end, window.end - window.start
        late_edges = end - width * _EDGES_NEAR_END
    truncated = _is_density_unbounded(law, onset, width)
    squares_start = onset + width * TRUNCATED_SHARE if truncated else onset
    early_edges = onset + width * _EDGES_NEAR_START
    edges = np.r_[np.linspace(onset, end, 9), squares_start, failure_ages, early_edges, late_edges]
    edges = np.unique(np.clip(edges, onset, end))
    ages, weights = gauss_legendre(edges[:-1], edges[1:], order=8)

    # ∫ t f is taken by parts, because the probability of failing later in the window is bounded and f is not.
    fails_later = np.nan_to_num(_probability_between(law.cumulative_hazard(ages), end_hazard))
    time = onset + float((fails_later * weights).sum()) / area
    # A tail as heavy as 1/t has no mean: it still adds to the integral a hundred orders past the median.
    if is_infinite and (fails_later * ages)[ages > 1e100 * width].max(initial=0.0) > 1e-7 * time:
        time = math.nan
    densities = law.density(ages)
    squares = np.where(ages > squares_start, densities * (densities / area), 0.0)
    return _DensityCentre(area, time, float((squares * weights).sum()) / 2, truncated)


def _probability_between(earlier_hazard: Array, later_hazard: Array) -> Array:
    """The probability of failing between two ages, from their cumulative hazards, without cancellation."""
    return floats(np.exp(-earlier_hazard) * -np.expm1(earlier_hazard - later_hazard))


def _is_density_unbounded(law: Law, onset: float, width: float) -> bool:
    """Whether the density still falls between two ages that are both vanishingly close to `onset`."""
    offset = max(width * 1e-30, onset * 1e-13)  # the second keeps it from being lost in rounding
    nearer, farther = law.density(onset + offset * floats([1.0, 1e3]))
    return bool(nearer > farther * 1.001)


def _compare_units(
    names: list[str], single: list[_DensityCentre], duplicated: list[_DensityCentre], window: TimeWindow
) -> Centroids:
    """Measure each unit's distance from the average centroid, and how its copy would move that average."""
    before = floats([(centre.time, centre.density) for centre in single])
    after = floats([(centre.time, centre.density) for centre in duplicated])
    has_centroid = np.isfinite(before).all(axis=1)
    count = has_centroid.sum()
    average = before[has_centroid].sum(axis=0) / count
    time_distances, density_distances = np.abs(before / average - 1).T
    distances = np.hypot(time_distances, density_distances)
    average_moves = (after - before) / count
    is_farthest = has_centroid & (distances >= np.max(distances[has_centroid], initial=0) - _TIE_TOLERANCE)
    farthest = [names[unit] for unit in np.flatnonzero(is_farthest)]
    return Centroids(
        start=window.start,
        end=finite_or_none(window.end),
        pick=farthest[0] if farthest else None,
        tied=tuple(farthest[1:]),
        average=_point(average),
        average_all_duplicated=_point(after[has_centroid].sum(axis=0) / count),
        components=tuple(
            Centroid(
                name=name,
                area=single[unit].area,
                time=finite_or_none(single[unit].time),
                density=finite_or_none(single[unit].density),
                distance=finite_or_none(distances[unit]),
                time_distance=finite_or_none(time_distances[unit]),
                density_distance=finite_or_none(density_distances[unit]),
                truncated=single[unit].truncated,
                duplicated=_point(after[unit]),
                duplicated_area=duplicated[unit].area,
                average_after=_point(average + average_moves[unit]),
                shift=finite_or_none(np.hypot(*(average_moves[unit] / average))),
            )
            for unit, name in enumerate(names)
        ),
    )


def _point(time_and_density: Array) -> CentroidPoint:
    return CentroidPoint(*map(finite_or_none, time_and_density.tolist()))
