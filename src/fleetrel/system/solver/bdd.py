"""A binary decision diagram as flat arrays, evaluated a level at a time for many cases at once."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from fleetrel.base.arrays import Array, Indices
from fleetrel.system.solver.logic import WorkLimit

FAILS, WORKS = 0, 1
MAX_NODES = 12_000_000

_CELLS = 4_000_000  # node values held at once, unless the diagram is so large that...
_FEWEST_CASES = 4  # ...this many cases take more
_BLOCK = 16_384  # node values worked on at once, so that they stay in the cache


@dataclass(frozen=True, eq=False)
class Diagram:
    """Nodes 0 and 1 are the ends; every other node comes after its two branches, and the last is the root.

    `levels` holds (input, first node, end) from the bottom up. `up` and `down` are (inputs, cases).
    """

    levels: tuple[tuple[int, int, int], ...]
    works: Indices
    fails: Indices

    @classmethod
    def reduced(cls, layers: Sequence[tuple[int, Indices, Indices]]) -> "Diagram":
        """From layers (input, works, fails), top down. A branch is an end, or 2 + a node of the next."""
        below = np.array([FAILS, WORKS])
        levels, works, fails, size = [], [below], [below], 2
        for index, if_works, if_fails in reversed(layers):
            high, low = below[if_works], below[if_fails]
            matters = high != low
            pairs, which = np.unique(high[matters] * size + low[matters], return_inverse=True)
            high[matters] = size + which
            below = np.concatenate([below[:2], high])
            if len(pairs):
                works.append(pairs // size)
                fails.append(pairs % size)
                levels.append((index, size, size + len(pairs)))
                size += len(pairs)
        return cls(tuple(levels), np.concatenate(works), np.concatenate(fails))

    @classmethod
    @lru_cache(maxsize=16)
    def vote(cls, needs: int, count: int) -> "Diagram":
        """At least `needs` of `count` inputs. A node is an input and the number still needed there."""
        if needs * (count - needs + 1) > MAX_NODES:
            raise WorkLimit(
                f"{needs:,} of {count:,} is past the work limit of {MAX_NODES:,} decision nodes",
                "Group the parts into fewer, larger ones.",
            )
        below = np.r_[WORKS, np.full(needs, FAILS)]
        levels, works, fails, size = [], [np.array([FAILS, WORKS])], [np.array([FAILS, WORKS])], 2
        for index in reversed(range(count)):
            least, most = max(1, needs - index), min(needs, count - index)
            works.append(below[least - 1 : most].copy())
            fails.append(below[least : most + 1].copy())
            levels.append((index, size, size := size + most - least + 1))
            below[least : most + 1] = range(*levels[-1][1:])
        return cls(tuple(levels), np.concatenate(works), np.concatenate(fails))

    @property
    def size(self) -> int:
        return len(self.works)

    @cached_property
    def inputs(self) -> Indices:
        """The input that each node asks about; -1 at the ends."""
        counts = [2, *(end - first for _, first, end in self.levels)]
        return np.repeat([-1, *(index for index, _, _ in self.levels)], counts)

    def evaluate(self, up: Array, down: Array) -> tuple[Array, Array]:
        failed = self._root(up, down, FAILS)
        working = 1 - failed
        if (lost := failed > 0.99).any():
            working[lost] = self._root(up[:, lost], down[:, lost], WORKS)
            failed[lost] = 1 - working[lost]
        return working, failed

    def birnbaum(self, up: Array, down: Array, failed: Array) -> Array:
        """Differences are taken in whichever of the two chances is the smaller, to keep their digits."""
        found = np.zeros_like(up)
        for cases in self._batches(up.shape[1]):
            high, low = up[:, cases], down[:, cases]
            in_failure = failed[cases] < 0.5
            values = self._values(high, low, np.stack([in_failure, ~in_failure]))
            width = values.shape[1]
            reach, columns = np.zeros_like(values), np.arange(width)
            reach[-1] = 1.0
            for index, nodes in reversed(list(self._blocks(width))):
                works, fails, here = self.works[nodes], self.fails[nodes], reach[nodes]
                change = values.take(fails, axis=0) - values.take(works, axis=0)
                found[index, cases] += np.einsum("nc,nc->c", here, change)
                for branch, chance in ((works, high[index]), (fails, low[index])):
                    cells = (branch[:, None] * width + columns).ravel()
                    np.add.at(reach.ravel(), cells, (here * chance).ravel())
        return np.abs(found)

    def _root(self, up: Array, down: Array, end: int) -> Array:
        ends = np.array([[end == FAILS], [end == WORKS]])
        found = np.empty(up.shape[1])
        for cases in self._batches(up.shape[1]):
            found[cases] = self._values(up[:, cases], down[:, cases], ends)[-1]
        return found

    def _values(self, up: Array, down: Array, ends: np.ndarray) -> Array:
        values = np.empty((self.size, up.shape[1]))
        values[:2] = ends
        for index, nodes in self._blocks(up.shape[1]):
            high, low = values.take(self.works[nodes], axis=0), values.take(self.fails[nodes], axis=0)
            high *= up[index]
            low *= down[index]
            np.add(high, low, out=values[nodes])
        return values

    def _batches(self, cases: int) -> list[slice]:
        width = max(_FEWEST_CASES, _CELLS // self.size)
        return [slice(first, first + width) for first in range(0, cases, width)]

    def _blocks(self, width: int) -> Iterator[tuple[int, slice]]:
        step = max(1, _BLOCK // width)
        for index, first, end in self.levels:
            for start in range(first, end, step):
                yield index, slice(start, min(start + step, end))
