"""Look in each group for bad batches and for vintages, and decide between the two where both seem to show."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl
from msgspec.structs import replace

from fleetrel.base.arrays import floats
from fleetrel.life.groups import Lives
from fleetrel.life.results import LifeResult
from fleetrel.planning.dated_lives import DatedLives
from fleetrel.planning.populations.batches import compare_batches, worst_first
from fleetrel.planning.populations.comparing import gain_from_parting
from fleetrel.planning.populations.parts import divide_group, installation_dates, regroup
from fleetrel.planning.populations.results import Batch, Vintages
from fleetrel.planning.populations.vintages import find_vintages

_DISTINCT_DATES = 20  # about as many independent dates as a search tries, which its choice is charged for


class Differences(NamedTuple):
    """What was found among the units of one group."""

    batches: Sequence[Batch] = ()
    vintages: Vintages | None = None

    @property
    def bad_batches(self) -> list[Batch]:
        return [batch for batch in self.batches if batch.stands_out]

    @property
    def change(self) -> str | None:
        return self.vintages.change if self.vintages else None


def find_differences(
    lives: Lives, table: pl.DataFrame, groups: Sequence[LifeResult], confidence: float
) -> dict[int, Differences]:
    """Return what was found by index in `groups`, for those that could be tested. `lives` are of `table`."""
    batches: dict[int, list[Batch]] = {}
    if table["batch"].null_count() < len(table):
        named = lives.groups.sum(floats(table["batch"].gather(lives.row).is_not_null()))
        samples = {k: lives.single_group(k) for k in np.flatnonzero(named > 1).tolist() if groups[k].failures}
        batches = compare_batches(samples, table["batch"], confidence)
    has_dates = table["entered"].null_count() < len(table)
    vintages = find_vintages(lives, table, groups, True, confidence) if has_dates else {}
    found = {k: Differences(batches.get(k, ()), vintages.get(k)) for k in batches.keys() | vintages.keys()}
    for k, both in found.items():
        if both.bad_batches and both.change:
            found[k] = _reconcile(both, lives.single_group(k), table, groups[k], confidence)
    return found


def _reconcile(
    both: Differences, lives: Lives, table: pl.DataFrame, group: LifeResult, confidence: float
) -> Differences:
    """Keep the finding that explains more, and test for the other again with that allowed for.

    Batches follow the calendar, so a bad batch can pass for a vintage, and an old design for many bad
    batches.
    """
    names = [batch.name for batch in both.bad_batches]
    by_batch = divide_group(lives, table, group, [names], None)
    by_date = divide_group(lives, table, group, [], both.change)
    batch_gain = gain_from_parting(by_batch) - len(names) * math.log(len(both.batches))
    if batch_gain <= gain_from_parting(by_date) - math.log(_DISTINCT_DATES):
        within = Differences(_batches_within_vintages(both, lives, table, group, confidence), both.vintages)
        still_bad = [batch.name for batch in within.bad_batches]
        # Bad batches that take in a whole vintage are the better account of it.
        if divide_group(lives, table, group, [still_bad], both.change).groups.sizes[1:].all():
            return within
    rest = by_batch.single_group(1)
    return Differences(both.batches, find_vintages(rest, table, [group], False, confidence).get(0))


def _batches_within_vintages(
    both: Differences, lives: Lives, table: pl.DataFrame, group: LifeResult, confidence: float
) -> list[Batch]:
    """Compare each batch again, within the vintage that most of its units are of."""
    installed = installation_dates(DatedLives.from_table(lives, table), [group])
    is_later = installed >= np.datetime64(both.change, "us").astype(np.int64)
    rows = pl.DataFrame({"batch": table["batch"].gather(lives.row), "lead": lives.count * (2 * is_later - 1)})
    side = rows.select(pl.col("lead").sum().over("batch") > 0).to_series().to_numpy().astype(np.intp)
    sides = regroup(lives, side, 2)
    within = compare_batches({k: sides.single_group(k) for k in (0, 1)}, table["batch"], confidence)
    again = {batch.name: batch for batches in within.values() for batch in batches}
    # A batch that is a whole vintage by itself has no other to be compared with, and is named by the date.
    batches = [again.get(batch.name) or replace(batch, stands_out=False) for batch in both.batches]
    return worst_first(batches)
