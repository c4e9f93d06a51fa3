"""Remove dominated designs from a set, mostly without comparing every pair.

Designs are placed on a grid with one axis for each resource. A running maximum along every axis then gives
each cell the best score that can be had for its use of resources or less.
"""

import math
from typing import NamedTuple

import numpy as np

from fleetrel.base.arrays import Array, Indices
from fleetrel.system.redundancy.allocation.designs import (
    MAX_BATCH,
    DesignSet,
    ResourceUse,
    WorkAllowance,
    ranking_key,
)

_MAX_CELLS_PER_DESIGN = 64  # a finer grid costs more to sweep, and a coarser one leaves more pairs to compare
_PAIRWISE_BATCH = 512  # designs compared with their rivals at once
# How many of each step are charged as the work of trying one design.
_CELLS_PER_WORK, _COMPARISONS_PER_WORK = 4, 30


class _ResourceGrid(NamedTuple):
    """The place of each design on a grid. On an exact grid, a cell holds only designs of equal use."""

    coordinates: list[Indices]  # for each resource, of shape (designs,)
    shape: list[int]
    is_exact: bool


def pareto_set(designs: DesignSet, work: WorkAllowance) -> DesignSet:
    """Keep the designs that are not dominated."""
    score = ranking_key(designs.reliability, designs.unreliability)
    return designs.take(non_dominated(designs.use, score, work))


def non_dominated(use: ResourceUse, score: Array, work: WorkAllowance) -> Indices:
    """Find the rows whose score no other design reaches with the same use of resources or less.

    `use` has the shape (designs, resources), and a higher score is better. Of equal designs one is kept.
    """
    if len(score) < 2:
        return np.arange(len(score))
    grid = _place_on_grid(use, work)
    # One more cell at the start of each axis stands for "nothing cheaper".
    padded_shape = [size + 1 for size in grid.shape]
    strides = [math.prod(padded_shape[axis + 1 :]) for axis in range(len(padded_shape))]
    cells = np.asarray(sum((at + 1) * stride for at, stride in zip(grid.coordinates, strides, strict=True)))
    work.charge(math.prod(padded_shape) / _CELLS_PER_WORK)
    best = _best_score_up_to_each_cell(padded_shape, cells, score)
    if not grid.is_exact:
        # A coarse grid can only rule out what is beaten from a cell that is cheaper on every axis.
        undecided = np.flatnonzero(score > best[cells - sum(strides)])
        return _compare_pairwise(use, score, undecided, work)
    # A design must be the best up to its own cell, and strictly better than the next cheaper on each axis.
    rows = np.flatnonzero(score == best[cells])
    rows = rows[np.logical_and.reduce([score[rows] > best[cells[rows] - stride] for stride in strides])]
    _, first_in_cell = np.unique(cells[rows], return_index=True)
    return rows[first_in_cell]


def _place_on_grid(use: ResourceUse, work: WorkAllowance) -> _ResourceGrid:
    """Use the finest grid that is small enough: one of amounts, of their ranks, or of groups of ranks."""
    count, resources = use.shape
    max_side = max(2, int(min(MAX_BATCH, _MAX_CELLS_PER_DESIGN * count) ** (1 / resources)))
    amounts = [column - column.min() for column in use.T]
    shape = [int(column.max()) + 1 for column in amounts]
    if math.prod(shape) <= max_side**resources:
        return _ResourceGrid(amounts, shape, is_exact=True)
    work.charge(use.size)
    ranks = [np.unique(column, return_inverse=True)[1] for column in amounts]
    shape = [int(column.max()) + 1 for column in ranks]
    if math.prod(shape) <= max_side**resources:
        return _ResourceGrid(ranks, shape, is_exact=True)
    coarse_shape = [min(size, max_side) for size in shape]
    groups = [rank * coarse // size for rank, coarse, size in zip(ranks, coarse_shape, shape, strict=True)]
    return _ResourceGrid(groups, coarse_shape, is_exact=False)


def _best_score_up_to_each_cell(shape: list[int], cells: Indices, score: Array) -> Array:
    """For each cell of a flattened grid, the best score in any cell that is no further along any axis."""
    grid = np.full(shape, -np.inf)
    np.maximum.at(grid.ravel(), cells, score)
    for axis in range(grid.ndim):
        np.maximum.accumulate(grid, axis=axis, out=grid)
    return grid.ravel()


def _compare_pairwise(use: ResourceUse, score: Array, rows: Indices, work: WorkAllowance) -> Indices:
    """Keep the `rows` that no other of them dominates.

    They are sorted by falling score, so a design is dominated if an earlier one uses no more of anything.
    """
    rows = rows[np.lexsort((use[rows].sum(axis=1), -score[rows]))]
    kept = rows[:0]
    for start in range(0, len(rows), _PAIRWISE_BATCH):
        batch = rows[start : start + _PAIRWISE_BATCH]
        rivals = np.r_[kept, batch]
        work.charge(len(batch) * len(rivals) / _COMPARISONS_PER_WORK)
        dominated_by = np.tri(len(batch), len(rivals), len(kept) - 1, dtype=bool)  # the earlier rivals
        for column in use.T:
            dominated_by &= column[rivals] <= column[batch, None]
        kept = np.r_[kept, batch[~dominated_by.any(axis=1)]]
    return kept
