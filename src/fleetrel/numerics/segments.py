"""Groups as consecutive segments of flat arrays, so that one NumPy call serves all groups."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fleetrel.base.arrays import Array, Indices, Mask


@dataclass(frozen=True)
class Segments:
    """A division of rows into groups: group g has the next `sizes[g]` rows, which may be none.

    An array `by_row` has shape (rows,), and an array `by_group` has shape (groups,).
    """

    sizes: Indices

    def __len__(self) -> int:
        return len(self.sizes)

    @cached_property
    def starts(self) -> Indices:
        """The first row of each group."""
        return np.cumsum(self.sizes) - self.sizes

    @cached_property
    def group_of_row(self) -> Indices:
        """The group of each row."""
        return np.repeat(np.arange(len(self)), self.sizes)

    def repeat(self, by_group: Array) -> Array:
        """Repeat each group's value for every one of its rows."""
        return np.repeat(by_group, self.sizes)

    def sum(self, by_row: Array) -> Array:
        """Each group's sum; 0 for an empty group."""
        return self._reduce(np.add, by_row, 0.0)

    def max(self, by_row: Array) -> Array:
        """Each group's largest value; -inf for an empty group."""
        return self._reduce(np.maximum, by_row, -np.inf)

    def min(self, by_row: Array) -> Array:
        """Each group's smallest value; inf for an empty group."""
        return self._reduce(np.minimum, by_row, np.inf)

    def row_slice(self, group: int) -> slice:
        """The rows of one group."""
        return slice(self.starts[group], self.starts[group] + self.sizes[group])

    def filter(self, rows: Mask) -> "Segments":
        """The same groups with only the rows that are marked True."""
        remaining = np.flatnonzero(rows)
        return Segments(np.diff(np.searchsorted(remaining, self.starts), append=len(remaining)))

    def take(self, groups: Indices) -> tuple["Segments", Indices]:
        """The segments of these groups, which may repeat, and the indices that gather their rows."""
        taken = Segments(self.sizes[groups])
        shifts = np.repeat(self.starts[groups] - taken.starts, taken.sizes)
        return taken, shifts + np.arange(len(shifts))

    @cached_property
    def _non_empty(self) -> tuple[Mask, Indices]:
        """Which groups have rows, and where those groups start. `reduceat` mishandles empty groups."""
        return self.sizes > 0, self.starts[self.sizes > 0]

    def _reduce(self, operation: np.ufunc, by_row: Array, if_empty: float) -> Array:
        has_rows, starts = self._non_empty
        reduced = np.full(len(self), if_empty)
        if len(starts):
            reduced[has_rows] = operation.reduceat(by_row, starts, dtype=np.float64)
        return reduced


def chunk_groups(sizes: Indices, chunk_rows: int) -> Iterator[Indices]:
    """Split groups of these `sizes` into chunks of consecutive groups, with about `chunk_rows` rows in each.

    Working a chunk at a time bounds the memory, and keeps the arrays in the processor's cache.
    """
    chunk_of_group = (np.cumsum(sizes) - sizes) // chunk_rows
    yield from np.split(np.arange(len(sizes)), np.flatnonzero(np.diff(chunk_of_group)) + 1)
