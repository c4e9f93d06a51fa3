"""Spells in service, from an installation to a removal."""

from datetime import datetime, timedelta

import polars as pl

from fleetrel.base.lives import GROUP
from fleetrel.records.columns.status_words import KIND
from fleetrel.records.gate.ledger import LATER, Ledger
from fleetrel.records.gate.rules import never, present
from fleetrel.records.shapes.common import (
    DUPLICATE,
    EARLIER,
    OLDER_EXPORT,
    age,
    calendar_unit,
    identity,
)
from fleetrel.records.shapes.sorted_groups import (
    all_distinct,
    ends,
    first_in,
    last_in,
    running_latest,
    running_sum,
    starts,
)
from fleetrel.records.values.statuses import FAILED, KNOWN
from fleetrel.records.values.window import end_of_observation, observed_from

_INSTALLED, _REMOVED, _STATUS, _ENDED = map(pl.col, ("installed", "removed", "status", "ended"))


def from_dated(rows: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    unit = calendar_unit(ledger)
    rows = ledger.check(
        _with_status(rows, ledger),
        [
            present("installed_given", "the installation date is missing", _INSTALLED),
            never("removed_after_installed", "it was removed before it was installed", _REMOVED < _INSTALLED),
            KNOWN,
            never("failure_has_date", "it failed, but has no removal date", FAILED & _REMOVED.is_null()),
        ],
    )
    if ledger.source.as_of:
        rows = ledger.drop(rows, end_of_observation(rows["installed"], ledger) < _INSTALLED, LATER)
    role = identity(rows, "serial")
    if role and all_distinct(rows[role]):
        role = None  # every spell is a life of its own
    rows = _without_clashes(rows, role, ledger) if role else rows
    as_of = end_of_observation(rows.select(pl.coalesce(_REMOVED, _INSTALLED)).to_series(), ledger)
    # An export with no open spell closes those in service on its own date.
    closed = (as_of == _REMOVED) & (_STATUS != "removed") & (_REMOVED.null_count() == 0)
    failed = FAILED & (as_of >= _REMOVED).fill_null(False)
    running = (as_of < _REMOVED).fill_null(True) | _STATUS.is_in(["running", "right"]) | closed
    rows = rows.with_columns(
        ended=pl.min_horizontal(_REMOVED, pl.lit(as_of)), failed=failed, in_service=~failed & running
    )
    rows = _with_ages(rows, role, unit)
    entered = _INSTALLED
    if start := observed_from(ledger):
        rows = ledger.drop(rows, (start >= _ENDED) & (start > _INSTALLED), EARLIER)
        entered = pl.max_horizontal(_INSTALLED, pl.lit(start))
    rows = rows.with_columns(
        entered=entered,
        entry=age(pl.col("before") + (entered - _INSTALLED), unit),
        lower=age(pl.col("before") + (_ENDED - _INSTALLED), unit),
        time_unit=pl.lit(unit),
    )
    if role == "serial":
        rows = rows.with_columns(life=starts("life", "fleet").cum_sum())
        rows = rows.with_columns(**{name: first_in("life", pl.col(name)) for name in ("entry", "entered")})
        rows = rows.filter(ends("life"))
    return rows.with_columns(upper=pl.when("failed").then("lower"))


def _with_status(rows: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    if "status" in rows.columns:
        return rows.with_columns(
            status=pl.when(_REMOVED.is_null()).then(_STATUS.fill_null("running")).otherwise(_STATUS)
        )
    if ledger.source.map.get("status") != () and rows["removed"].is_not_null().any():
        remedy = "Name that column with --map status=COLUMN. If all were, give --map status= with no column."
        raise ledger.error("nothing says which removals were failures", remedy)
    ledger.failure = "every removal"
    return rows.with_columns(
        status=pl.when(_REMOVED.is_null()).then(pl.lit("running", KIND)).otherwise(pl.lit("failure", KIND))
    )


def _without_clashes(rows: pl.DataFrame, role: str, ledger: Ledger) -> pl.DataFrame:
    """Sorted by `part`, the serial or position, with no part in service twice at once."""
    keys = ["component", role] if role == "serial" else [*GROUP, role]
    rows = rows.sort(*keys, "installed", "removed", FAILED, "file", "line")  # of twins, the fullest is last
    rows = rows.with_columns(part=(starts(*keys) | pl.col(role).is_null()).cum_sum())
    if rows["file"].n_unique() > 1:
        rows = rows.with_columns(spell=starts("part", "installed").cum_sum())
        rows = ledger.drop(rows, pl.col("file") != last_in("spell", pl.col("file")), OLDER_EXPORT)
    rows = ledger.check(rows, [never(*DUPLICATE, ~pl.struct("part", "print").is_first_distinct())])
    if twins := rows.select((~starts("part", "installed", "removed")).sum()).item():
        ledger.warn(
            f"Rows with the {role} and dates of another ({twins:,}) differ from it in some column. "
            "If that column tells parts apart, give --map component=COLUMN."
        )
    rows = rows.sort("part", "installed", "removed", ~FAILED, nulls_last=True, maintain_order=True)
    overlaps = pl.lit(_overlapping(rows))
    return ledger.check(
        rows, [never("no_overlap", f"it overlaps another spell of the same {role}", overlaps)]
    )


def _overlapping(rows: pl.DataFrame) -> pl.Series:
    """The spells that start before a sound one ends. One bad spell must not condemn those after it."""
    unclosed = _REMOVED.is_null() & ~ends("part")  # a removal that was never written down
    busy = running_latest("part", _REMOVED.fill_null(datetime.min)).shift()
    spells = rows.select(
        "part", "installed", "removed", unclosed=unclosed, early=~starts("part") & (busy > _INSTALLED)
    )
    doubtful = pl.col("part").is_in(pl.col("part").filter(pl.col("early")).implode()) & ~pl.col("unclosed")
    found = []
    free: dict[int, datetime] = {}
    for row, part, installed, removed, *_ in spells.with_row_index().filter(doubtful).iter_rows():
        if installed < free.get(part, installed):
            found.append(row)
        else:
            free[part] = removed
    return spells["unclosed"].scatter(found, True)


def _with_ages(rows: pl.DataFrame, role: str | None, unit: str) -> pl.DataFrame:
    """Add `before`, the age that a serial brings to a spell; and `unit_age`, if failed units return."""
    rows = rows.with_columns(before=timedelta())
    if role is None:
        return rows
    span, failed = _ENDED - _INSTALLED, pl.col("failed")
    if role == "serial":
        rows = rows.with_columns(life=(starts("part") | failed.shift(fill_value=False)).cum_sum())
        rows = rows.with_columns(before=running_sum("life", span) - span)
    renewed = (failed & ~ends("part")).sum()
    if rows.select(2 * renewed > failed.sum()).item():
        rows = rows.with_columns(unit_age=age(running_sum("part", span), unit))
    return rows
