"""Spells in service, from an installation to a removal."""

import polars as pl

from fleetrel.lives import GROUP
from fleetrel.records.ledger import Ledger
from fleetrel.records.rules import never, present
from fleetrel.records.shapes.common import (
    DUPLICATE,
    EARLIER,
    LATER,
    OLDER_EXPORT,
    age,
    calendar_unit,
    end_of_observation,
    identity,
    observed_from,
    starts,
)
from fleetrel.records.status_words import KIND
from fleetrel.records.statuses import FAILED, KNOWN
from fleetrel.records.vocabulary import squash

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
        rows = rows.with_columns(pl.col("entry", "entered").first().over("life"))
        rows = rows.filter(pl.col("life").ne_missing(pl.col("life").shift(-1)))
    return rows.with_columns(upper=pl.when("failed").then("lower"))


def _with_status(rows: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    if "status" in rows.columns:
        return rows.with_columns(
            status=pl.when(_REMOVED.is_null()).then(_STATUS.fill_null("running")).otherwise(_STATUS)
        )
    header = ledger.files[0].columns["removed"]
    if (
        "fail" not in squash(header)
        and ledger.source.map.get("status") != ()
        and rows["removed"].is_not_null().any()
    ):
        remedy = "Name the column that does with --map status=COLUMN. If every removal was a failure, give --map status="
        raise ledger.error("nothing says which removals were failures", remedy)
    ledger.failure = f"a date under {header}"
    return rows.with_columns(
        status=pl.when(_REMOVED.is_null()).then(pl.lit("running", KIND)).otherwise(pl.lit("failure", KIND))
    )


def _without_clashes(rows: pl.DataFrame, role: str, ledger: Ledger) -> pl.DataFrame:
    """Sorted by `part`, the serial or position, with no part in service twice at once."""
    keys = ["component", role] if role == "serial" else [*GROUP, role]
    rows = rows.sort(*keys, "installed", "removed", "file", "line", nulls_last=True)
    rows = rows.with_columns(part=(starts(*keys) | pl.col(role).is_null()).cum_sum())
    if rows["file"].n_unique() > 1:
        fullest = pl.col("file").sort_by(_REMOVED, "file").last().over("part", "installed")
        rows = ledger.drop(rows, pl.col("file") != fullest, OLDER_EXPORT)
    rows = ledger.check(rows, [never(*DUPLICATE, ~starts("part", "installed", "removed", "status"))])
    # A removal that was never written down must not condemn every later spell.
    unclosed = _REMOVED.is_null() & (_INSTALLED.max().over("part") > _INSTALLED)
    busy = pl.when(~unclosed).then(_REMOVED.fill_null(pl.datetime(9999, 1, 1))).shift()
    busy = pl.when(~starts("part")).then(busy)
    rows = rows.with_columns(unclosed=unclosed, busy=busy)
    overlaps = pl.col("unclosed") | (pl.col("busy").cum_max().forward_fill().over("part") > _INSTALLED)
    reason = f"it overlaps another spell of the same {role}"
    return ledger.check(rows, [never("no_overlap", reason, overlaps)]).drop("unclosed", "busy")


def _with_ages(rows: pl.DataFrame, role: str | None, unit: str) -> pl.DataFrame:
    """Add `before`, the age that a serial brings to a spell, and `unit_age` where failed units go back to work."""
    rows = rows.with_columns(before=pl.duration(microseconds=0), span=_ENDED - _INSTALLED)
    if role is None:
        return rows
    span, failed = pl.col("span"), pl.col("failed")
    if role == "serial":
        rows = rows.with_columns(life=(starts("part") | failed.shift(fill_value=False)).cum_sum())
        rows = rows.with_columns(before=span.cum_sum().over("life") - span)
    renewed = (failed & ~starts("part").shift(-1, fill_value=True)).sum()
    if rows.select(2 * renewed > failed.sum()).item():
        rows = rows.with_columns(unit_age=age(span.cum_sum().over("part"), unit))
    return rows
