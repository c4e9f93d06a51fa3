"""The centroid method of Sorokoletov and Voynov: duplicate the unit whose density is least like the rest."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from fleetrel.base.arrays import Array, floats, ignore_float_errors
from fleetrel.base.json_result import finite
from fleetrel.life.laws.protocol import Law
from fleetrel.system.assembly import chances, in_parallel
from fleetrel.system.model import Window
from fleetrel.system.parts.age_integrals import FOREVER, gauss, ladder
from fleetrel.system.results import Centroid, Centroids, Corridor, Point
from fleetrel.system.solver.module_tree import all_of

Unit = tuple[Law, Law]  # its law, and that of a new copy

LATE_START = 1 / 4000  # of the window, where the integral of an unbounded f² begins

_TIE = 1e-9
_NEAR_START = 4.0 ** np.arange(-20, 0)
_NEAR_END = 2.0 ** np.arange(-14, -3)  # where the rare failures of a part that outlasts the window crowd


@ignore_float_errors
def find_centroids(units: Mapping[str, Unit], windows: Sequence[Window]) -> list[Centroids]:
    known: dict[tuple[int, int], Array] = {}
    for law, copy in units.values():
        if (id(law), id(copy)) not in known:
            rungs = ladder(law, 0.5, 1e-9)
            # A pair fails only where one of its two does.
            both = rungs if copy is law else np.union1d(rungs, ladder(copy, 0.5, 1e-9))
            pair = _centres(in_parallel(law, copy), both, windows)
            known[id(law), id(copy)] = floats([_centres(law, rungs, windows), pair])
    centres = floats([known[id(law), id(copy)] for law, copy in units.values()])
    return [_compared(list(units), centres[:, :, place], window) for place, window in enumerate(windows)]


def find_corridors(
    units: Mapping[str, Unit], duplicated: Sequence[str], times: Array
) -> tuple[Corridor, ...]:
    hazards = {name: law.cumulative_hazard(times) for name, (law, _) in units.items()}
    corridors = []
    for name in (None, *duplicated):
        changed = {} if name is None else {name: in_parallel(*units[name]).cumulative_hazard(times)}
        up, down = chances(floats(list((hazards | changed).values())))
        series, parallel = all_of(up, down)[0], all_of(down, up)[1]
        rows = (tuple(row.tolist()) for row in (times, series, parallel, (series + parallel) / 2))
        corridors.append(Corridor(name, *rows))
    return tuple(corridors)


def _centres(law: Law, rungs: Array, windows: Sequence[Window]) -> list[tuple[float, float, float, bool]]:
    """For each window: the area, the centroid's time and density, and whether f² was cut short."""
    # The first failures may come well after age 0, and the density be unbounded there.
    quiet_until = rungs[law.cumulative_hazard(rungs) == law.cumulative_hazard(0.0)]
    return [_centre(law, rungs, max([start, *quiet_until]), end, start) for start, end in windows]


def _centre(
    law: Law, rungs: Array, onset: float, end: float, start: float
) -> tuple[float, float, float, bool]:
    first, last = law.cumulative_hazard(floats([start, min(end, FOREVER)]))
    area = float(np.exp(-first) * -np.expm1(first - last))
    if not (area > 0 and len(rungs) and onset < end):
        return (area if area > 0 else 0.0), math.nan, math.nan, False
    endless, end = end == math.inf, rungs[-1] if end == math.inf else end
    width = end - start
    if endless:
        width = float(law.age_at(first - np.log1p(np.expm1(first - last) / 2))) - start
    probes = onset + max(width * 1e-30, onset * 1e-13) * floats([1.0, 1e3])
    near, far = law.density(probes)
    unbounded = bool(near > far * 1.001)
    cut = onset + width * LATE_START if unbounded else onset
    edges = np.r_[onset, end, cut, rungs, onset + width * _NEAR_START, np.linspace(onset, end, 9)]
    if not endless:
        edges = np.r_[edges, end - width * _NEAR_END]
    else:
        edges = np.r_[edges, np.geomspace(width, max(end, width), int(np.log2(max(end / width, 1))) + 2)]
    ages, weights = gauss(np.unique(np.clip(edges, onset, end)))
    hazards, densities = law.cumulative_hazard(ages), law.density(ages)
    # ∫ t f by parts: the chance of failing later in the window is bounded where f is not.
    later = np.nan_to_num(np.exp(-hazards) * -np.expm1(hazards - last))
    time = onset + float((later * weights).sum()) / area
    # A tail as heavy as 1/t is still adding to the integral a hundred orders past the median.
    if endless and (later * ages)[ages > 1e100 * width].max(initial=0.0) > 1e-7 * time:
        time = math.nan
    squares = np.where(ages > cut, densities * (densities / area), 0.0)
    return area, time, float((squares * weights).sum()) / 2, unbounded


def _compared(names: list[str], centres: Array, window: Window) -> Centroids:
    """`centres` is (units, as it is and duplicated, the four figures of `_centre`)."""
    before, after = centres[:, 0, 1:3], centres[:, 1, 1:3]
    placed = np.isfinite(before).all(axis=1)
    average = before[placed].sum(axis=0) / placed.sum()
    offsets = np.abs(before / average - 1)
    distances = np.hypot(*offsets.T)
    moves = (after - before) / placed.sum()
    farthest = np.flatnonzero(placed & (distances >= np.max(distances[placed], initial=0) - _TIE))
    return Centroids(
        start=window[0],
        end=finite(window[1]),
        pick=names[farthest[0]] if len(farthest) else None,
        tied=tuple(names[unit] for unit in farthest[1:]),
        average=_point(average),
        average_all_duplicated=_point(after[placed].sum(axis=0) / placed.sum()),
        components=tuple(
            Centroid(
                name=name,
                area=float(centres[unit, 0, 0]),
                time=finite(before[unit, 0]),
                density=finite(before[unit, 1]),
                distance=finite(distances[unit]),
                time_distance=finite(offsets[unit, 0]),
                density_distance=finite(offsets[unit, 1]),
                truncated=bool(centres[unit, 0, 3]),
                duplicated=_point(after[unit]),
                duplicated_area=float(centres[unit, 1, 0]),
                average_after=_point(average + moves[unit]),
                shift=finite(np.hypot(*(moves[unit] / average))),
            )
            for unit, name in enumerate(names)
        ),
    )


def _point(coordinates: Array) -> Point:
    return Point(finite(coordinates[0]), finite(coordinates[1]))
