"""Groups as segments of flat arrays, so that one NumPy call serves them all."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fleetrel.base.arrays import Array, Indices, Mask


@dataclass(frozen=True)
class Segments:
    """Group g owns the next `sizes[g]` rows. A group may have none."""

    sizes: Indices

    def __len__(self) -> int:
        return len(self.sizes)

    @cached_property
    def starts(self) -> Indices:
        return np.cumsum(self.sizes) - self.sizes

    @cached_property
    def owner(self) -> Indices:
        """The group of each row."""
        return np.repeat(np.arange(len(self)), self.sizes)

    @cached_property
    def _filled(self) -> tuple[Mask, Indices]:
        return self.sizes > 0, self.starts[self.sizes > 0]

    def spread(self, by_group: Array) -> Array:
        return np.repeat(by_group, self.sizes)

    def sum(self, by_row: Array) -> Array:
        return self._reduce(np.add, by_row, 0.0)

    def max(self, by_row: Array) -> Array:
        return self._reduce(np.maximum, by_row, -np.inf)

    def min(self, by_row: Array) -> Array:
        return self._reduce(np.minimum, by_row, np.inf)

    def span(self, group: int) -> slice:
        return slice(self.starts[group], self.starts[group] + self.sizes[group])

    def keep(self, rows: Mask) -> "Segments":
        kept = np.flatnonzero(rows)
        return Segments(np.diff(np.searchsorted(kept, self.starts), append=len(kept)))

    def take(self, groups: Indices) -> tuple["Segments", Indices]:
        """These groups, which may repeat, and where their rows are."""
        taken = Segments(self.sizes[groups])
        shifts = np.repeat(self.starts[groups] - taken.starts, taken.sizes)
        return taken, shifts + np.arange(len(shifts))

    def _reduce(self, operation: np.ufunc, by_row: Array, empty: float) -> Array:
        filled, starts = self._filled
        reduced = np.full(len(self), empty)
        if len(starts):
            reduced[filled] = operation.reduceat(by_row, starts, dtype=np.float64)
        return reduced


def slices(sizes: Indices, budget: int) -> Iterator[Indices]:
    """Runs of consecutive groups with about `budget` rows in each, to bound memory and stay in cache."""
    run = (np.cumsum(sizes) - sizes) // budget
    yield from np.split(np.arange(len(sizes)), np.flatnonzero(np.diff(run)) + 1)
