"""Sets of designs, pairs of designs that fit a budget, and the limit on how many designs may be tried."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fleetrel.base.arrays import Array, Indices, ignore_float_errors

ResourceUse = NDArray[np.int64]  # whole units of each resource, on the last axis

MAX_BATCH = 4_000_000  # designs or grid cells held at once, which bounds the memory


class WorkExhausted(Exception):
    """An exact Pareto set would take more work than is allowed, so a search must stand in."""


@dataclass
class WorkAllowance:
    """The work that is left, counted in designs tried, so that a result does not depend on the machine."""

    remaining: float = math.inf

    def charge(self, designs: float) -> None:
        """Deduct work that is about to be done, or raise `WorkExhausted` if too little is left."""
        if designs > self.remaining:
            raise WorkExhausted
        self.remaining -= designs


class CopyType(NamedTuple):
    """One thing that a plan can buy: a part's name, and an index into its candidate's `options`."""

    part: str
    option: int


@dataclass(frozen=True, eq=False)
class DesignSet:
    """Alternative designs of a leaf, a module or the whole system, one a row.

    A row of `choices` says how its design is built. In a set that combines other sets, column j is the
    index of the design taken from `sources[j]`. In a leaf's set, it is the number of `copy_types[j]` added.
    """

    use: ResourceUse  # (designs, resources), above the least that every plan must use
    reliability: Array
    unreliability: Array
    choices: Indices
    sources: tuple["DesignSet", ...] = ()
    copy_types: tuple[CopyType, ...] = ()
    truncated: bool = False  # of a leaf: a work limit kept some of its designs from being tried

    def __len__(self) -> int:
        return len(self.reliability)

    def take(self, rows: Indices) -> "DesignSet":
        """The set of only the designs in these rows."""
        columns = self.use[rows], self.reliability[rows], self.unreliability[rows], self.choices[rows]
        return DesignSet(*columns, self.sources, self.copy_types, self.truncated)

    def copies_added(self, row: int) -> dict[CopyType, int]:
        """Trace a design down to the leaves, and count the copies of each type that it adds."""
        added: dict[CopyType, int] = {}
        stack = [(self, row)]
        while stack:
            designs, row = stack.pop()
            if designs.sources:
                stack += zip(designs.sources, designs.choices[row].tolist(), strict=True)
            else:
                added.update(zip(designs.copy_types, designs.choices[row].tolist(), strict=True))
        return added


def concatenate_designs(sets: Sequence[DesignSet]) -> DesignSet:
    """Join the rows of several sets for one leaf or module. The caller says what `choices` refers to."""
    columns = zip(*((s.use, s.reliability, s.unreliability, s.choices) for s in sets), strict=True)
    use, reliability, unreliability, choices = map(np.concatenate, columns)
    return DesignSet(use, reliability, unreliability, choices)


def chosen_probabilities(sets: Sequence[DesignSet], choices: Indices) -> tuple[Array, Array]:
    """Look up the reliability and the unreliability, each (sets, plans), for `choices` of (plans, sets)."""
    chosen = list(zip(sets, choices.T, strict=True))
    reliability = np.array([designs.reliability[rows] for designs, rows in chosen])
    return reliability, np.array([designs.unreliability[rows] for designs, rows in chosen])


@ignore_float_errors
def ranking_key(reliability: Array, unreliability: Array) -> Array:
    """The ratio R / (1 - R), which orders designs as R does but keeps its digits near both 0 and 1."""
    return np.minimum(reliability / unreliability, 1e308)


class DesignPairs(NamedTuple):
    """Pairs of designs: the row of each in a first and a second set, and their joint use of resources."""

    first: Indices
    second: Indices
    use: ResourceUse


def affordable_pair_batches(
    first: ResourceUse, second: ResourceUse, limits: ResourceUse
) -> Iterator[DesignPairs]:
    """Yield the pairs of a `first` and a `second` design that fit within `limits`, in at least one batch."""
    step = max(1, MAX_BATCH // max(len(second), 1))
    for start in range(0, max(len(first), 1), step):
        totals = [first[start : start + step, k, None] + second[:, k] for k in range(len(limits))]
        fits = np.logical_and.reduce([total <= limit for total, limit in zip(totals, limits, strict=True)])
        first_rows, second_rows = np.nonzero(fits)
        yield DesignPairs(start + first_rows, second_rows, np.stack([total[fits] for total in totals]).T)


def affordable_pairs(first: ResourceUse, second: ResourceUse, limits: ResourceUse) -> DesignPairs:
    """All the pairs of a `first` and a `second` design that fit within `limits`."""
    batches = affordable_pair_batches(first, second, limits)
    return DesignPairs(*map(np.concatenate, zip(*batches, strict=True)))
