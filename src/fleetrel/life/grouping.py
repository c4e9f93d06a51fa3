"""From the table of lives to flat arrays of groups, worked through in chunks on all cores."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import polars as pl

from fleetrel.arrays import Array, Indices
from fleetrel.life.segments import Segments, slices
from fleetrel.lives import GROUP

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
        changes = pl.any_horizontal(pl.col(key).ne_missing(pl.col(key).shift()) for key in GROUP)
        starts = pl.arg_where(changes | (pl.int_range(pl.len()) == 0))
        first = table.select(starts).to_series().to_numpy().astype(np.intp)
        heads = table.select(pl.col(GROUP).gather(first), first=pl.Series(first))
        keys = heads.unique(GROUP, keep="first").sort(GROUP)
        numbered = keys.select(GROUP).with_row_index("group")
        group = heads.join(numbered, GROUP, how="left", maintain_order="left")["group"].to_numpy()

        self.keys = table[keys["first"]]
        self._table = table
        self._runs = Segments(np.diff(first, append=len(table)))
        self._run_order = np.argsort(group, kind="stable")
        self._runs_of = Segments(np.bincount(group, minlength=len(keys)))
        self._sizes = np.bincount(group, self._runs.sizes, len(keys)).astype(np.intp)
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
