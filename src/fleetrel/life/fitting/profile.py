"""The search along one awkward parameter, with the others fitted at each value of it.

A grid finds every peak of this profile, where one start would find only the nearest.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from fleetrel.base.arrays import Array, Indices, Mask
from fleetrel.life.fitting.batch import Batch
from fleetrel.life.fitting.estimates import Estimates
from fleetrel.numerics.segments import slices

FitAt = Callable[[Batch, Array], Estimates]

_ROWS = 120_000
_NUDGE = 0.01  # shows the slope at the grid's ends, and the curvature at a peak
_LEVEL = 1e-7  # log-likelihoods this close are equal


@dataclass(frozen=True)
class Peak:
    estimates: Estimates
    at_start: Mask
    at_end: Mask


def search(fit_at: FitAt, batch: Batch, grid: Array, *, end_is_spike: bool) -> Peak:
    """The highest peak along the grid. With `end_is_spike` the end is taken only when there is no other."""

    def fits(groups: Indices, x: Array) -> Estimates:
        parts = slices(batch.sizes[groups], _ROWS)
        return Estimates.join([fit_at(batch.take(groups[part]), x[part]) for part in parts])

    def heights(groups: Indices, x: Array) -> Array:
        found = fits(groups, x)
        return np.where(found.found & np.isfinite(found.log_likelihood), found.log_likelihood, -np.inf)

    grid = np.sort(np.append(grid, [grid[0] + _NUDGE, grid[-1] - _NUDGE]))
    everyone = np.arange(len(batch))
    height = heights(everyone.repeat(len(grid)), np.tile(grid, len(batch))).reshape(-1, len(grid))

    x, best = np.full(len(batch), grid[-1]), np.full(len(batch), -np.inf)
    groups, columns = _candidates(height, end_is_spike)
    if len(groups):
        around = columns[:, None] + np.arange(-1, 2)
        tops, top_heights = _refine(heights, groups, grid[around], height[groups[:, None], around])
        order = np.argsort(top_heights, kind="stable")
        x[groups[order]], best[groups[order]] = tops[order], top_heights[order]
    if not end_is_spike:
        at_end = height[:, -1] >= best - _LEVEL
        x[at_end], best[at_end] = grid[-1], height[at_end, -1]
    at_start = (height[:, 0] >= np.maximum(best, height[:, 1]) - _LEVEL) & (height[:, 0] > -np.inf)
    x[at_start] = grid[0]
    at_end = x == grid[-1]

    estimates = fits(everyone, x)
    if len(inside := np.flatnonzero(~at_start & ~at_end)):
        below, above = (fits(inside, x[inside] + side * _NUDGE / 2) for side in (-1, 1))
        estimates = estimates.put(inside, _freed(estimates.take(inside), below, above))
    return Peak(estimates, at_start, at_end)


def _candidates(height: Array, end_is_spike: bool) -> tuple[Indices, Indices]:
    """The groups and grid columns of the two highest inner peaks that could still win."""
    inner = height[:, 1:-1]
    peaks = (inner > height[:, :-2]) & (inner >= height[:, 2:])
    if end_is_spike:
        # A profile that levels off towards the end has no peak there, whatever rounding says.
        beyond = np.minimum.accumulate(height[:, ::-1], axis=1)[:, ::-1]
        peaks &= inner > beyond[:, 2:] + _LEVEL
    tops = np.where(peaks, inner, -np.inf)
    columns = np.argsort(-tops, axis=1, kind="stable")[:, :2]
    tops = np.take_along_axis(tops, columns, axis=1)
    groups, place = np.nonzero(tops > tops[:, :1] - 3)
    return groups, columns[groups, place] + 1


def _refine(
    heights: Callable[[Indices, Array], Array], groups: Indices, x: Array, height: Array
) -> tuple[Array, Array]:
    """Brent's method from brackets (low, best, high): parabolas through the best three, else golden cuts."""
    low, high = x[:, 0].copy(), x[:, 2].copy()
    moving = np.ones(len(groups), dtype=bool)
    for _ in range(30):
        order = np.argsort(-height, axis=1, kind="stable")[:, :3]
        x, height = np.take_along_axis(x, order, axis=1), np.take_along_axis(height, order, axis=1)
        best, (near, far) = x[:, 0], (x[:, 1:] - x[:, :1]).T
        near_slope, far_slope = (height[:, 1] - height[:, 0]) / near, (height[:, 2] - height[:, 0]) / far
        bend = (far_slope - near_slope) / (far - near)
        step = (near - near_slope / bend) / 2
        sound = (bend < 0) & (best + step > low) & (best + step < high)
        settled = sound & (-bend * step**2 < 1e-10) & (np.abs(far) < 0.05)
        moving &= ~settled & (high - low > 1e-4)
        if not moving.any():
            break
        golden = 0.382 * np.where(high - best > best - low, high - best, low - best)
        trial = best + np.where(sound & (np.abs(step) > 1e-6), step, np.where(sound, golden / 20, golden))
        found = np.full(len(groups), -np.inf)
        found[moving] = heights(groups[moving], trial[moving])
        higher = found > height[:, 0]
        wall, rightward = np.where(higher, best, trial), trial > best
        low, high = np.where(higher == rightward, wall, low), np.where(higher != rightward, wall, high)
        x, height = np.column_stack([x, trial]), np.column_stack([height, found])
    top = height.argmax(axis=1)
    return x[np.arange(len(x)), top], height.max(axis=1)


def _freed(at: Estimates, below: Estimates, above: Estimates) -> Estimates:
    """Adds the searched parameter's own uncertainty: the path of the optimum over the profile's curvature."""
    path = (above.parameters - below.parameters) / 2
    drop = np.maximum(2 * at.log_likelihood - below.log_likelihood - above.log_likelihood, 1e-10)
    return replace(at, covariance=at.covariance + path[:, :, None] * path[:, None, :] / drop[:, None, None])
