"""Random lengths of time, for many parts with unlike laws at once.

Each part has its own stream of numbers for each purpose in each history. Two versions of a plant therefore
meet the same lives and repairs, and the difference between them is far less noisy than either.
"""

import zlib
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from fleetrel.base.arrays import Array, Indices, Mask, floats
from fleetrel.system.parts.upkeep import NEVER, TABLE_LOG_HAZARDS, Duration

# The constants of SplitMix64 (Steele, Lea and Flood, 2014), a generator that hashes a counter.
_INCREMENT = np.uint64(0x9E3779B97F4A7C15)
_ROUNDS = [(np.uint64(30), np.uint64(0xBF58476D1CE4E5B9)), (np.uint64(27), np.uint64(0x94D049BB133111EB))]
_LAST_SHIFT, _SPARE_BITS = np.uint64(31), np.uint64(11)  # a float holds 53 of the 64 bits

_KNOTS = len(TABLE_LOG_HAZARDS)
_FIRST_KNOT, _KNOT_SPACING = TABLE_LOG_HAZARDS[0], TABLE_LOG_HAZARDS[1] - TABLE_LOG_HAZARDS[0]


class RandomStreams:
    """Uniform numbers for one purpose, from a stream for each named column in each numbered history."""

    def __init__(self, purpose: str, names: Sequence[str], histories: Indices) -> None:
        labels = [f"{purpose} {name}".encode(errors="replace") for name in names]
        columns = np.array([zlib.crc32(label) for label in labels], dtype=np.uint64)
        self._counters = _hash(_hash(histories.astype(np.uint64)[:, None] + _INCREMENT) ^ _hash(columns))

    def uniform(self, rows: Indices, columns: Indices) -> Array:
        """Draw the next number between 0 and 1 for each row and column. No pair may come twice."""
        cells, counters = rows * self._counters.shape[1] + columns, self._counters.reshape(-1)
        counters[cells] = advanced = counters[cells] + _INCREMENT
        return floats(((_hash(advanced) >> _SPARE_BITS).view(np.int64) + 0.5) * 2.0**-53)

    def keep(self, rows: Mask) -> None:
        self._counters = self._counters[rows]


class DurationDraws(RandomStreams):
    """Times from the law of each column, read off its table at an exponential cumulative hazard."""

    def __init__(
        self, purpose: str, names: Sequence[str], histories: Indices, durations: Sequence[Duration | None]
    ) -> None:
        super().__init__(purpose, names, histories)
        tables = {duration: duration.table if duration else np.zeros(_KNOTS) for duration in durations}
        starts = {duration: _KNOTS * place for place, duration in enumerate(tables)}
        self._tables = np.concatenate([np.empty(0), *tables.values()])
        self._starts = np.array([starts[duration] for duration in durations], dtype=int)

    def draw(self, rows: Indices, columns: Indices) -> Array:
        return self._read(
            columns, (np.log(-np.log(self.uniform(rows, columns))) - _FIRST_KNOT) / _KNOT_SPACING
        )

    def draw_remaining(self, rows: Indices, column: int) -> Array:
        """Draw what is left of the time under way at a random moment. Long ones are met more often."""
        columns, hazards = np.full(len(rows), column), np.exp(TABLE_LOG_HAZARDS)
        table = self._tables[self._starts[column] :][:_KNOTS]
        if table[-1] >= NEVER:
            return np.full(len(rows), NEVER)
        met = np.r_[0.0, np.cumsum(-np.diff(np.exp(-hazards)) * (table[:-1] + table[1:]))]
        knots = np.interp(self.uniform(rows, columns) * met[-1], met, np.arange(_KNOTS))
        return self._read(columns, knots) * self.uniform(rows, columns)

    def _read(self, columns: Indices, knots: Array) -> Array:
        knots = np.minimum(np.maximum(knots, 0.0), _KNOTS - 1.001)
        below = knots.astype(np.intp)
        cells = self._starts[columns] + below
        low = self._tables[cells]
        return floats(low + (self._tables[cells + 1] - low) * (knots - below))


def _hash(values: NDArray[np.uint64]) -> NDArray[np.uint64]:
    for shift, factor in _ROUNDS:
        values = (values ^ (values >> shift)) * factor
    return values ^ (values >> _LAST_SHIFT)
