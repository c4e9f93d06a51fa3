"""The shape `recurrent`: a row is a repair, or the end of watching, at a unit's cumulative age."""

import polars as pl

from fleetrel.base.lives import GROUP_COLUMNS
from fleetrel.records.gate.ledger import Ledger
from fleetrel.records.gate.rules import forbidden_rule
from fleetrel.records.shapes.spec import ShapeSpec
from fleetrel.records.shapes.steps.age_rows import with_entry
from fleetrel.records.shapes.steps.common import (
    AGE_GIVEN,
    OLDER_EXPORT,
    duplicate_rule,
    id_role,
    unit_given_rule,
)
from fleetrel.records.shapes.steps.leaving import MARKED_AS_GONE, take_out_of_service
from fleetrel.records.shapes.steps.sorted_groups import is_group_end, is_group_start
from fleetrel.records.values.statuses import IS_FAILURE, STATUS_KNOWN
from fleetrel.records.vocabulary.status_words import REPAIR_WORDS, STATUS_KIND

_TIME, _ENTRY, _COUNT = map(pl.col, ("time", "entry", "count"))


def from_recurrent(rows: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    """Make a life of each gap between a unit's repairs, and of the time after its last."""
    rows = _checked_histories(rows, ledger)
    is_first, is_last = is_group_start("part"), is_group_end("part")
    rows = rows.filter(IS_FAILURE | is_last)  # an earlier reading of a unit that ran on ends nothing
    if unended := rows.filter(is_last & IS_FAILURE).height:
        ledger.warn(
            f"Units with no row for the end of watching ({unended:,}) are watched only to their last repair, "
            "which overstates the repair rate. Add a row with each unit's present age."
        )
    if rows["entry"].max():
        ledger.warn("A unit first watched at a late age is taken to have had no repair before it.")
    # A repair at the very age at which watching began would have no time at risk, so it counts from new.
    enters_late = is_first & ((_ENTRY < _TIME) | ~IS_FAILURE)
    rows = rows.with_columns(
        lower=_TIME - pl.when(is_first).then(0).otherwise(_TIME.shift()),
        entry=pl.when(enters_late).then(_ENTRY).otherwise(0),
        unit_age=_TIME,
        in_service=~IS_FAILURE,
    )
    rows = take_out_of_service(rows, pl.col("status") == "removed", MARKED_AS_GONE, ledger)
    # Of several repairs in one row, the first has the gap and the rest have none.
    further = rows.filter(IS_FAILURE & (_COUNT > 1)).with_columns(count=_COUNT - 1, lower=0.0, entry=0.0)
    rows = rows.with_columns(count=pl.when(IS_FAILURE).then(1).otherwise(_COUNT).cast(pl.Int64))
    return pl.concat([rows, further]).with_columns(upper=pl.when(IS_FAILURE).then("lower"))


def _checked_histories(rows: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    """The rows that keep the rules, sorted by age within `part`, which numbers the units."""
    role = id_role(rows, "serial") or "unit"
    keys, has_entry = [*GROUP_COLUMNS, role], "entry" in rows.columns
    if "status" not in rows.columns:
        rows = rows.with_columns(status=pl.lit("failure", STATUS_KIND))
    late = forbidden_rule("entry_before_end", "it ended before watching began", _ENTRY > _TIME)
    rows = ledger.check(with_entry(rows), [AGE_GIVEN, unit_given_rule(role), STATUS_KNOWN, late]).filter(
        _COUNT > 0
    )
    rows = rows.sort(*keys, "time", ~IS_FAILURE, "file", "line").with_columns(
        part=is_group_start(*keys).cum_sum()
    )
    if rows["file"].n_unique() > 1:
        rows = _drop_older_exports(rows, ledger)
    rules = [duplicate_rule(~IS_FAILURE & ~is_group_start("part", "time", "status"))]
    if not has_entry:
        end = pl.when(~IS_FAILURE).then(_TIME).max().over("part")
        rules.append(
            forbidden_rule("repair_before_end", "the repair comes after the end of watching", end < _TIME)
        )
    return ledger.check(rows, rules).with_columns(_ENTRY.min().over("part"))


def _drop_older_exports(rows: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    """Count a repair that two files hold once, and keep only the last end. Repeats within a file are real."""
    rows = rows.with_columns(repeat=pl.int_range(pl.len()).over("part", "time", "status", "file"))
    repeated = ~pl.struct("part", "time", "status", "repeat").is_last_distinct()
    outdated = ~IS_FAILURE & (pl.col("file") != pl.col("file").last().over("part"))
    return ledger.drop(rows, repeated | outdated, OLDER_EXPORT).drop("repeat")


RECURRENT = ShapeSpec(
    name="recurrent",
    summary="a row is a repair at a unit's cumulative age",
    roles=("time", "status", "entry"),
    required=("time",),
    needs_unit=True,
    has_typed_ids=True,
    mode_marks_failure=True,
    status_words=REPAIR_WORDS,
    fits=lambda columns: False,  # it looks like a life table, so it must be named
    to_lives=from_recurrent,
)
