"""Repairs at a unit's cumulative age. The gaps between them are the lives."""

import polars as pl

from fleetrel.base.lives import GROUP
from fleetrel.records.columns.status_words import KIND
from fleetrel.records.gate.ledger import Ledger
from fleetrel.records.gate.rules import never
from fleetrel.records.shapes.common import AGE_GIVEN, DUPLICATE, OLDER_EXPORT, identity, unit_given
from fleetrel.records.shapes.sorted_groups import ends, starts
from fleetrel.records.values.statuses import FAILED, KNOWN

_TIME, _COUNT = pl.col("time"), pl.col("count")


def from_recurrent(rows: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    role = identity(rows, "serial") or "unit"
    keys = [*GROUP, role]
    windows = "entry" in rows.columns
    if "status" not in rows.columns:
        rows = rows.with_columns(status=pl.lit("failure", KIND))
    rows = rows.with_columns(entry=pl.col("entry").fill_null(0) if windows else 0.0)
    late = never("entry_before_end", "it ended before watching began", pl.col("entry") > _TIME)
    rows = ledger.check(rows, [AGE_GIVEN, unit_given(role), KNOWN, late]).filter(_COUNT > 0)
    rows = rows.sort(*keys, "time", ~FAILED, "file", "line").with_columns(part=starts(*keys).cum_sum())
    if rows["file"].n_unique() > 1:
        rows = _without_older(rows, ledger)
    end = pl.when(~FAILED).then(_TIME).max().over("part")
    rules = [never(*DUPLICATE, ~FAILED & ~starts("part", "time", "status"))]
    if not windows:
        rules.append(never("repair_before_end", "the repair comes after the end of watching", end < _TIME))
    rows = ledger.check(rows, rules).with_columns(pl.col("entry").min().over("part"))
    last = ends("part")
    rows = rows.filter(FAILED | last)  # an earlier reading of a unit that ran on ends nothing
    if unended := rows.filter(last & FAILED).height:
        ledger.warn(
            f"Units with no row for the end of watching ({unended:,}) are watched only to their last repair, "
            "which overstates the repair rate. Add a row with each unit's present age."
        )
    if rows["entry"].max():
        ledger.warn("A unit first watched at a late age is taken to have had no repair before it.")
    first = starts("part")
    gap = _TIME - pl.when(first).then(0).otherwise(_TIME.shift())
    entry = (
        pl.when(first & (pl.col("entry") < _TIME))
        .then("entry")
        .when(first & ~FAILED)
        .then(_TIME)
        .otherwise(0)
    )
    rows = rows.with_columns(
        lower=gap, entry=entry, unit_age=_TIME, in_service=~FAILED & (pl.col("status") != "removed")
    )
    # Several repairs in one row are twins: the first has the gap, and the rest have none.
    twins = rows.filter(FAILED & (_COUNT > 1)).with_columns(count=_COUNT - 1, lower=0.0, entry=0.0)
    rows = pl.concat(
        [rows.with_columns(count=pl.when(FAILED).then(1).otherwise(_COUNT).cast(pl.Int64)), twins]
    )
    return rows.with_columns(upper=pl.when(FAILED).then("lower"))


def _without_older(rows: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    """Twins within a file are real; the same repair in two files is one, and only the last end stands."""
    rows = rows.with_columns(twin=pl.int_range(pl.len()).over("part", "time", "status", "file"))
    repeated = ~pl.struct("part", "time", "status", "twin").is_last_distinct()
    outrun = ~FAILED & (pl.col("file") != pl.col("file").last().over("part"))
    return ledger.drop(rows, repeated | outrun, OLDER_EXPORT).drop("twin")
