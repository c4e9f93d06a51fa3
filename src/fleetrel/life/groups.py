"""From the table of lives to flat arrays of groups, worked through in chunks on all cores."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import polars as pl

from fleetrel.base.arrays import Array, Indices, floats
from fleetrel.base.lives import GROUP
from fleetrel.numerics.segments import Segments, slices

T = TypeVar("T")

_MOST_THREADS = 4  # past this the interpreter's lock is the limit


@dataclass(frozen=True)
class Lives:
    """The rows of some groups. A suspension's `upper` is infinite; `row` is the place in the table."""

    groups: Segments
    entry: Array
    lower: Array
    upper: Array
    count: Array
    row: Indices

    def pick(self, groups: Segments, rows: Indices | slice) -> "Lives":
        columns = (self.entry, self.lower, self.upper, self.count)
        entry, lower, upper, count = (column[rows] for column in columns)
        return Lives(groups, entry, lower, upper, count, self.row[rows])

    def sorted(self) -> "Lives":
        """Each group's rows in an order of their own, so that the table's cannot change a digit of a sum."""
        return self.pick(
            self.groups, np.lexsort((self.count, self.entry, self.upper, self.lower, self.groups.owner))
        )

    def one(self, group: int) -> "Lives":
        return self.pick(Segments(self.groups.sizes[group : group + 1]), self.groups.span(group))


class Grouped:
    """A table of lives by group. `keys` has the first row of each, sorted by fleet and component."""

    def __init__(self, table: pl.DataFrame) -> None:
        # Rows mostly come a group at a time, so sort the runs and not the rows.
        changes = np.zeros(len(table), dtype=bool)
        changes[:1] = True
        varying = [key for key in table.select(GROUP) if len(key) and (key != key[0]).any()] or [
            table[GROUP[0]]
        ]
        for key in varying:
            changes[1:] |= (key[1:] != key[:-1]).to_numpy()
        first = np.flatnonzero(changes)
        heads = pl.DataFrame(varying)[first].with_row_index("run")
        names = heads.columns[1:]
        runs = heads.group_by(names).agg("run").sort(names)["run"]

        self._table = table
        self._runs = Segments(np.diff(first, append=len(table)))
        self._runs_of = Segments(runs.list.len().to_numpy().astype(np.intp))
        self._run_order = runs.explode().drop_nulls().to_numpy().astype(np.intp)
        self._sizes = self._runs_of.sum(floats(self._runs.sizes[self._run_order])).astype(np.intp)
        self.keys = table[first[self._run_order[self._runs_of.starts]]]
        numbers = table.select("entry", "lower", pl.col("upper").fill_null(np.inf), "count")
        self._columns = [column.cast(pl.Float64).to_numpy() for column in numbers]

    def codes(self, column: str) -> Indices | None:
        """Each row's place, from 1, among the column's sorted values; 0 for none. None if no row has one."""
        values = self._table[column]
        if values.null_count() == len(values):
            return None
        return values.rank("dense").fill_null(0).to_numpy().astype(np.intp)

    def lives(self, groups: Indices) -> Lives:
        _, rows = self._runs.take(self._run_order[self._runs_of.take(groups)[1]])
        entry, lower, upper, count = (column[rows] for column in self._columns)
        return Lives(Segments(self._sizes[groups]), entry, lower, upper, count, rows)

    def map(self, work: Callable[[Indices, Lives], T], rows: int = 60_000) -> list[T]:
        """`work` on chunks of whole groups, in order."""
        chunks = list(slices(self._sizes, rows)) if len(self.keys) else []
        if len(chunks) <= 1:
            return [work(groups, self.lives(groups)) for groups in chunks]
        with ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS)) as pool:
            return list(pool.map(lambda groups: work(groups, self.lives(groups)), chunks))
