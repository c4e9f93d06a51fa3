"""A binary decision diagram (BDD) in flat arrays, evaluated a level at a time for many cases at once.

Each node tests one input, and has one branch for when that works and one for when it has failed. The chance
of ending at a terminal follows from the bottom up, by Shannon's decomposition:

    P(node) = up × P(branch if it works) + down × P(branch if it has failed)

`up` and `down` are the chances that each input works and that it has failed, of shape (inputs, cases).
A case is one set of such chances, such as those at one age. As is usual for a BDD, `high` names the branch
for a working input and `low` that for a failed one.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from fleetrel.base.arrays import Array, Indices, Mask
from fleetrel.system.solver.logic import WorkLimitError

FAILS, WORKS = 0, 1  # the two terminal nodes
FIRST_DECISION = 2  # the first node that tests an input
MAX_NODES = 12_000_000

_MAX_VALUES = 4_000_000  # nodes × cases held at once, which bounds the memory...
_MIN_CASES = 4  # ...unless the BDD is so large that this many cases take more
_CACHE_VALUES = 16_384  # nodes × cases worked on at once, so that they stay in the processor's cache
_NEARLY_CERTAIN = 0.99  # above this unreliability, subtracting it from 1 loses over two digits


class BDDLevel(NamedTuple):
    """The nodes from `start` up to but excluding `stop`, which all test the same input."""

    input: int
    start: int
    stop: int


class LevelBranches(NamedTuple):
    """A level of a BDD that is being built: the input that it tests, and where each of its nodes leads."""

    input: int
    if_works: Indices
    if_fails: Indices


@dataclass(frozen=True, eq=False)
class BDD:
    """An ordered BDD. The terminals come first, every other node after its branches, and the root last."""

    levels: tuple[BDDLevel, ...]  # from the bottom up
    if_works: Indices  # for each node, the next node if its input works
    if_fails: Indices
    is_coherent: bool = True  # whether it is known that no input's failure can make the whole work

    @classmethod
    def constant(cls, works: bool) -> "BDD":
        """Build the BDD of logic whose negations cancel. Its one node leads both ways to the same end."""
        branches = np.array([FAILS, WORKS, WORKS if works else FAILS])
        return cls((BDDLevel(0, FIRST_DECISION, FIRST_DECISION + 1),), branches, branches, is_coherent=False)

    @classmethod
    def reduced(cls, top_down: Sequence[LevelBranches]) -> "BDD":
        """Build a BDD from unreduced levels, merging equal nodes and skipping those with equal branches.

        In the given levels a branch is a terminal, or `FIRST_DECISION` + a node's position in the next level.
        """
        bottom_up, size = [], FIRST_DECISION
        final_node = np.array([FAILS, WORKS])  # what each branch into the level below has become
        for level in reversed(top_down):
            high, low = final_node[level.if_works], final_node[level.if_fails]
            matters = high != low
            # Packing both branches into one integer lets `unique` find the equal nodes.
            pairs, pair_of_node = np.unique(high[matters] * size + low[matters], return_inverse=True)
            high[matters] = size + pair_of_node
            final_node = np.concatenate([[FAILS, WORKS], high])
            if len(pairs):
                bottom_up.append(LevelBranches(level.input, pairs // size, pairs % size))
                size += len(pairs)
        return cls._from_levels(bottom_up)

    @classmethod
    @lru_cache(maxsize=16)
    def vote(cls, needed: int, count: int) -> "BDD":
        """Build the BDD of at least `needed` of `count` inputs. A node stands for the number still needed."""
        if needed * (count - needed + 1) > MAX_NODES:
            raise WorkLimitError(
                f"{needed:,} of {count:,} is past the work limit of {MAX_NODES:,} decision nodes",
                "Group the parts into fewer, larger ones.",
            )
        bottom_up, size = [], FIRST_DECISION
        node_needing = np.r_[WORKS, np.full(needed, FAILS)]  # [n] needs n of the inputs below this level
        for index in reversed(range(count)):
            still_needed = np.arange(max(1, needed - index), min(needed, count - index) + 1)
            bottom_up.append(LevelBranches(index, node_needing[still_needed - 1], node_needing[still_needed]))
            node_needing[still_needed] = np.arange(size, size + len(still_needed))
            size += len(still_needed)
        return cls._from_levels(bottom_up)

    @classmethod
    def _from_levels(cls, bottom_up: Sequence[LevelBranches]) -> "BDD":
        """Join levels whose branches are already the final numbers of nodes."""
        edges = accumulate((len(level.if_works) for level in bottom_up), initial=FIRST_DECISION)
        spans = zip(bottom_up, pairwise(edges), strict=True)
        return cls(
            tuple(BDDLevel(level.input, start, stop) for level, (start, stop) in spans),
            np.concatenate([[FAILS, WORKS], *(level.if_works for level in bottom_up)]),
            np.concatenate([[FAILS, WORKS], *(level.if_fails for level in bottom_up)]),
        )

    @property
    def size(self) -> int:
        """The number of nodes, with the terminals."""
        return len(self.if_works)

    @property
    def root(self) -> int:
        return self.size - 1

    @cached_property
    def tested_input(self) -> Indices:
        """The input that each node tests, or -1 for a terminal."""
        counts = [FIRST_DECISION, *(level.stop - level.start for level in self.levels)]
        return np.repeat([-1, *(level.input for level in self.levels)], counts)

    def evaluate(self, up: Array, down: Array) -> tuple[Array, Array]:
        """Return the reliability and the unreliability in each case, both with their small digits."""
        failed = self._chance_of(FAILS, up, down)
        working = 1 - failed
        imprecise = failed > _NEARLY_CERTAIN
        if imprecise.any():
            working[imprecise] = self._chance_of(WORKS, up[:, imprecise], down[:, imprecise])
            failed[imprecise] = 1 - working[imprecise]
        return working, failed

    def birnbaum(self, up: Array, down: Array, failed: Array) -> Array:
        """Return the Birnbaum importances, as (inputs, cases), given the unreliability in each case.

        An input's importance is the sum, over the nodes that test it, of the chance of reaching the node
        times the difference between its branches. To keep its digits, that difference is taken between
        unreliabilities where the whole is likelier to work, and between reliabilities elsewhere.
        An importance can be negative only if the BDD is not coherent.
        """
        importances = np.zeros_like(up)
        for cases in self._case_batches(up.shape[1]):
            batch_up, batch_down = up[:, cases], down[:, cases]
            likely_works = failed[cases] < 0.5
            values = self._node_values(batch_up, batch_down, np.stack([likely_works, ~likely_works]))
            case_count = values.shape[1]
            reach_chance, columns = np.zeros_like(values), np.arange(case_count)
            reach_chance[self.root] = 1.0
            for index, nodes in reversed(list(self._node_batches(case_count))):
                if_works, if_fails, reached = self.if_works[nodes], self.if_fails[nodes], reach_chance[nodes]
                difference = values.take(if_fails, axis=0) - values.take(if_works, axis=0)
                importances[index, cases] += np.einsum("nc,nc->c", reached, difference)
                for branch, chance in ((if_works, batch_up[index]), (if_fails, batch_down[index])):
                    cells = (branch[:, None] * case_count + columns).ravel()
                    np.add.at(reach_chance.ravel(), cells, (reached * chance).ravel())
        return np.abs(importances) if self.is_coherent else np.where(failed < 0.5, importances, -importances)

    def _chance_of(self, terminal: int, up: Array, down: Array) -> Array:
        """Return the chance, in each case, that the path from the root ends at this terminal."""
        terminal_values = np.array([[terminal == FAILS], [terminal == WORKS]])
        chances = np.empty(up.shape[1])
        for cases in self._case_batches(up.shape[1]):
            chances[cases] = self._node_values(up[:, cases], down[:, cases], terminal_values)[self.root]
        return chances

    def _node_values(self, up: Array, down: Array, terminal_values: Mask) -> Array:
        """Return the chance of getting from each node to the terminal marked True, as (nodes, cases)."""
        values = np.empty((self.size, up.shape[1]))
        values[:FIRST_DECISION] = terminal_values
        for index, nodes in self._node_batches(up.shape[1]):
            high, low = values.take(self.if_works[nodes], axis=0), values.take(self.if_fails[nodes], axis=0)
            high *= up[index]
            low *= down[index]
            np.add(high, low, out=values[nodes])
        return values

    def _case_batches(self, case_count: int) -> list[slice]:
        """Split the cases into batches whose values for every node fit in memory."""
        step = max(_MIN_CASES, _MAX_VALUES // self.size)
        return [slice(first, first + step) for first in range(0, case_count, step)]

    def _node_batches(self, case_count: int) -> Iterator[tuple[int, slice]]:
        """Yield each level's input and nodes from the bottom up, in pieces that fit in the cache."""
        step = max(1, _CACHE_VALUES // case_count)
        for index, start, stop in self.levels:
            for first in range(start, stop, step):
                yield index, slice(first, min(first + step, stop))
