"""Dynamic programming over modules: for each, the designs that no other beats in outlay and reliability.

A system only gains from a more reliable module, so a beaten design is in no best plan.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from fleetrel.base.arrays import Array, Indices, ignore_float_errors
from fleetrel.system.solver.module_tree import Circuit, Module

Spend = NDArray[np.int64]  # whole units of each resource, on the last axis
Counts = dict[str, tuple[int, ...]]  # for a part, the copies added of each of its kinds

_AT_ONCE = 4_000_000  # designs in one step, and cells of the grid that sifts them
_IN_CACHE = 32_768
_CHUNK = 512


class OutOfWork(Exception):
    """Exact fronts would take too long, so a search must stand in."""


@dataclass
class Effort:
    """What is left to spend, in designs tried."""

    left: float

    def use(self, designs: float) -> None:
        if designs > self.left:
            raise OutOfWork
        self.left -= designs


@dataclass(frozen=True, eq=False)
class Front:
    """Design i takes `picks[i]` of the fronts it was made from, or, for a leaf, adds `counts[i]`."""

    spend: Spend
    up: Array
    down: Array
    sources: tuple["Front", ...] = ()
    picks: Indices | None = None
    counts: Sequence[Counts] = ()

    def __len__(self) -> int:
        return len(self.up)

    def added(self, design: int) -> Counts:
        found: Counts = {}
        stack = [(self, design)]
        while stack:
            front, design = stack.pop()
            if front.picks is not None:
                stack += zip(front.sources, front.picks[design].tolist(), strict=True)
            elif front.counts:
                found |= front.counts[design]
        return found


def reduce_fronts(
    circuit: Circuit, leaves: Sequence[Front], limits: Spend, effort: Effort
) -> tuple[Circuit | None, list[Front]]:
    """What is left of the circuit once every module that can be is one front, and those fronts."""
    fronts: dict[int, Front] = dict(enumerate(leaves))
    left: dict[int, Module] = {}
    modules = list(circuit.modules)
    # A leaf on a dead end of a network never matters, but its copies must still be paid for.
    if idle := sorted(fronts.keys() - {source for module in modules for source in module.inputs}):
        for leaf in idle:
            fronts[leaf] = replace(
                leaves[leaf], up=np.ones(len(leaves[leaf])), down=np.zeros(len(leaves[leaf]))
            )
        modules.append(Module("series", (circuit.leaves + len(modules) - 1, *idle)))
    for row, module in enumerate(modules, circuit.leaves):
        try:
            if any(source in left for source in module.inputs):
                raise OutOfWork
            fronts[row] = combine(module, [fronts[source] for source in module.inputs], limits, effort)
        except OutOfWork:
            left[row] = module
    if not left:
        return None, [fronts[max(fronts)]]
    slots = [source for module in left.values() for source in module.inputs if source not in left]
    rows = {row: place for place, row in enumerate([*slots, *left])}
    rest = (Module(m.kind, tuple(rows[source] for source in m.inputs), m.diagram) for m in left.values())
    return Circuit(len(slots), tuple(rest)), [fronts[row] for row in slots]


def combine(module: Module, inputs: Sequence[Front], limits: Spend, effort: Effort) -> Front:
    if module.diagram or all(len(front) == 1 for front in inputs):
        return _every_way(module, inputs, limits, effort)
    settled, open_ = ([front for front in inputs if (len(front) == 1) == one] for one in (True, False))
    merged = _every_way(module, settled, limits, effort) if settled else open_.pop(0)
    for front in open_:
        merged = merge(merged, front, module.kind == "series", limits, effort)
    return merged


def merge(first: Front, second: Front, in_series: bool, limits: Spend, effort: Effort) -> Front:
    def joined(a: Indices, b: Indices) -> tuple[Array, Array]:
        if in_series:
            return first.up[a] * second.up[b], first.down[a] + first.up[a] * second.down[b]
        return first.up[a] + first.down[a] * second.up[b], first.down[a] * second.down[b]

    pieces = []
    sifted = _best_of_each_outlay(first.spend, second.spend, joined, limits, effort)
    for a, b, spend in [sifted] if sifted else affordable_pairs(first.spend, second.spend, limits, effort):
        up, down = joined(a, b)
        kept = unbeaten(spend, odds(up, down), effort)
        pieces.append((spend[kept], up[kept], down[kept], np.stack([a[kept], b[kept]], axis=1)))
    spend, up, down, picks = map(np.concatenate, zip(*pieces, strict=True))
    kept = unbeaten(spend, odds(up, down), effort) if len(pieces) > 1 else np.arange(len(up))
    return Front(spend[kept], up[kept], np.minimum(down[kept], 1.0), (first, second), picks[kept])


def _best_of_each_outlay(
    first: Spend,
    second: Spend,
    joined: Callable[[Indices, Indices], tuple[Array, Array]],
    limits: Spend,
    effort: Effort,
) -> tuple[Indices, Indices, Spend] | None:
    """A short cut where pairs outnumber the outlays they can have: one pair for each, kept on a grid."""
    pairs = len(first) * len(second)
    shape = (first.max(axis=0, initial=0) + second.max(axis=0, initial=0) + 1).tolist()
    if not pairs > _CHUNK or math.prod(shape) > min(2 * pairs, 2 * _AT_ONCE):
        return None
    effort.use(pairs / 5)
    cells, steps = (np.ravel_multi_index(tuple(spend.T), shape) for spend in (first, second))
    best, winner = np.full(math.prod(shape), -1.0), np.zeros(math.prod(shape), dtype=np.intp)
    every, rows = np.arange(len(first)), max(1, _IN_CACHE // len(first))
    for start in range(0, len(second), rows):
        others = np.arange(start, min(start + rows, len(second)))[:, None]
        merit, landed = odds(*joined(every, others)).ravel(), (cells + steps[others]).ravel()
        np.maximum.at(best, landed, merit)
        won = np.flatnonzero(merit == best[landed])
        winner[landed[won]] = won + start * len(first)
    within = tuple(slice(limit + 1) for limit in limits.tolist())
    b, a = np.divmod(winner.reshape(shape)[within][best.reshape(shape)[within] >= 0], len(first))
    return a, b, first[a] + second[b]


def affordable_pairs(
    first: Spend, second: Spend, limits: Spend, effort: Effort
) -> Iterator[tuple[Indices, Indices, Spend]]:
    effort.use(len(first) * len(second))
    step = max(1, _AT_ONCE // max(len(second), 1))
    for start in range(0, max(len(first), 1), step):
        sums = [first[start : start + step, k, None] + second[:, k] for k in range(len(limits))]
        within = np.logical_and.reduce([total <= limit for total, limit in zip(sums, limits, strict=True)])
        a, b = np.nonzero(within)
        yield start + a, b, np.stack([total[within] for total in sums]).T


def _every_way(module: Module, inputs: Sequence[Front], limits: Spend, effort: Effort) -> Front:
    size = module.diagram.size if module.diagram else len(inputs)
    spend = np.sum([limits * 0, *(front.spend[0] for front in inputs if len(front) == 1)], axis=0)[None]
    open_ = [place for place, front in enumerate(inputs) if len(front) != 1]
    chosen = np.zeros((1, 0), dtype=np.int32)
    for place in open_:
        if len(spend) * len(inputs[place]) * len(inputs) > 8 * _AT_ONCE:
            raise OutOfWork
        pairs = affordable_pairs(spend, inputs[place].spend, limits, effort)
        a, b, spend = map(np.concatenate, zip(*pairs, strict=True))
        chosen = np.column_stack([chosen[a], b.astype(np.int32)])
    effort.use(len(spend) * size / 20)
    within = (spend <= limits).all(axis=1)
    spend, picks = spend[within], np.zeros((within.sum(), len(inputs)), dtype=np.intp)
    picks[:, open_] = chosen[within]
    up, down = module.evaluate(*chances_of(inputs, picks))
    kept = unbeaten(spend, odds(up, down), effort)
    return Front(spend[kept], up[kept], down[kept], tuple(inputs), picks[kept])


def chances_of(fronts: Sequence[Front], picks: Indices) -> tuple[Array, Array]:
    """As (fronts, plans), for picks of (plans, fronts)."""
    up = np.array([front.up[pick] for front, pick in zip(fronts, picks.T, strict=True)])
    return up, np.array([front.down[pick] for front, pick in zip(fronts, picks.T, strict=True)])


@ignore_float_errors
def odds(up: Array, down: Array) -> Array:
    """Rises with reliability, and has its digits at both ends."""
    return np.minimum(up / down, 1e308)


def unbeaten(spend: Spend, merit: Array, effort: Effort) -> Indices:
    """The designs that no other matches in merit for the same outlay or less."""
    if len(merit) < 2:
        return np.arange(len(merit))
    side = max(2, int(min(_AT_ONCE, 64 * len(merit)) ** (1 / spend.shape[1])))
    axes = [column - column.min() for column in spend.T]
    shape = [int(axis.max()) + 1 for axis in axes]
    exact = math.prod(shape) <= side ** len(shape)
    if not exact:
        axes = [np.unique(axis, return_inverse=True)[1] for axis in axes]
        sizes = [int(axis.max()) + 1 for axis in axes]
        exact = math.prod(sizes) <= side ** len(sizes)
        shape = sizes if exact else [min(size, side) for size in sizes]
        axes = [axis * cells // size for axis, cells, size in zip(axes, shape, sizes, strict=True)]
        effort.use(len(merit) * len(axes))
    # One more cell on each axis, at its start, stands for "nothing cheaper".
    strides = [math.prod(cells + 1 for cells in shape[k + 1 :]) for k in range(len(shape))]
    cell = sum((axis + 1) * stride for axis, stride in zip(axes, strides, strict=True))
    grid = np.full([cells + 1 for cells in shape], -np.inf)
    best = grid.ravel()
    effort.use(grid.size / 4)
    np.maximum.at(best, cell, merit)
    for k in range(grid.ndim):
        np.maximum.accumulate(grid, axis=k, out=grid)
    if not exact:
        return _by_pairs(spend, merit, np.flatnonzero(merit > best[cell - sum(strides)]), effort)
    kept = np.flatnonzero(merit == best[cell])
    places = np.asarray(cell)[kept]
    better = np.logical_and.reduce([merit[kept] > best[places - stride] for stride in strides])
    return kept[better][np.unique(places[better], return_index=True)[1]]


def _by_pairs(spend: Spend, merit: Array, left: Indices, effort: Effort) -> Indices:
    left = left[np.lexsort((spend[left].sum(axis=1), -merit[left]))]
    kept = left[:0]
    for start in range(0, len(left), _CHUNK):
        chunk = left[start : start + _CHUNK]
        rivals = np.r_[kept, chunk]
        effort.use(len(chunk) * len(rivals) / 30)
        beaten = np.tri(len(chunk), len(rivals), len(kept) - 1, dtype=bool)
        for column in spend.T:
            beaten &= column[rivals] <= column[chunk, None]
        kept = np.r_[kept, chunk[~beaten.any(axis=1)]]
    return kept
