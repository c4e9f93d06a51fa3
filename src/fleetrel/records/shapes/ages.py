"""The shapes whose rows are lives already: `lives`, `intervals` and `inspections`."""

import polars as pl

from fleetrel.base.lives import GROUP
from fleetrel.records.gate.ledger import Ledger
from fleetrel.records.gate.rules import Rule, never, present
from fleetrel.records.overlap import superseded
from fleetrel.records.shapes.common import AGE_GIVEN, DUPLICATE, OLDER_EXPORT, identity
from fleetrel.records.shapes.sorted_groups import all_distinct
from fleetrel.records.values.statuses import FAILED, KNOWN

_STATUS, _LOWER, _UPPER, _ENTRY = map(pl.col, ("status", "lower", "upper", "entry"))


def from_lives(rows: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    rows = _with_entry(rows)
    time = pl.col("time")
    ranged = never("age_is_exact", "the status says interval, but the row has one age", _STATUS == "interval")
    rows = ledger.check(rows, [AGE_GIVEN, *([KNOWN, ranged] if "status" in rows.columns else [])])
    failed = _failed(rows)
    lower = pl.when(_STATUS == "left").then(_ENTRY).otherwise(time) if "status" in rows.columns else time
    return _lives(rows.with_columns(lower=lower, upper=pl.when(failed).then(time)).drop("time"), ledger)


def from_intervals(rows: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    rows = _with_entry(rows)
    rules = [present("age_given", "the age is missing", pl.coalesce(_LOWER, _UPPER))]
    lower, upper = _LOWER.fill_null(_ENTRY), _UPPER
    if "status" in rows.columns:
        undated = FAILED & _UPPER.is_null() & (_STATUS != "left")
        rules += [
            KNOWN,
            never("failure_has_upper", "the status says failed, but there is no upper age", undated),
        ]
        # A survivor with two ages was still working at the later one, as Weibull++ has it.
        lower = (
            pl.when(_STATUS == "left")
            .then(_ENTRY)
            .when(_STATUS == "right")
            .then(pl.coalesce(_LOWER, _UPPER))
            .when(FAILED)
            .then(lower)
        )
        lower = lower.otherwise(pl.max_horizontal(_LOWER, _UPPER))
        upper = pl.when(_STATUS == "left").then(pl.coalesce(_UPPER, _LOWER)).when(FAILED).then(_UPPER)
    elif "failed" not in rows.columns:
        ledger.failure = "a row with an upper age"
    rows = ledger.check(rows, rules).with_columns(lower=lower, upper=upper)
    rows = ledger.check(
        rows, [Rule("ages_in_order", "the upper age is below the lower", _UPPER - _LOWER, least=0)]
    )
    return _lives(rows, ledger)


def from_inspections(rows: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    inspected, failed, time = map(pl.col, ("inspected", "failed", "time"))
    rules = [
        AGE_GIVEN,
        present("numbers_given", "the number inspected or failed is missing", inspected + failed),
        Rule("failed_within_inspected", "more failed than were inspected", inspected - failed, least=0),
    ]
    rows = ledger.check(rows, rules)
    _check_not_followed(rows, ledger)
    ledger.failure = "the number found failed, at some age before the inspection"
    found = rows.with_columns(lower=0.0, upper=time, count=pl.col("count") * failed.cast(pl.Int64))
    sound = rows.with_columns(
        lower=time,
        upper=pl.lit(None, pl.Float64),
        count=pl.col("count") * (inspected - failed).cast(pl.Int64),
    )
    return pl.concat([found, sound]).with_columns(entry=0.0)


def _check_not_followed(rows: pl.DataFrame, ledger: Ledger) -> None:
    """Where each inspection sees the survivors of the last, the same units would be counted at each."""
    left = (pl.col("inspected") - pl.col("failed")).shift().over(GROUP, order_by="time")
    steps = rows.select(same=pl.col("inspected") == left)["same"].drop_nulls()
    if len(steps) < 2 or not steps.all() or not rows["failed"].sum():
        return
    cause = "each inspection seems to be of the survivors of the one before, so units would count twice"
    remedy = "Write such a follow-up as intervals: lower, upper and count, with a last row for the survivors."
    if not ledger.source.shape:
        raise ledger.error(cause, f"{remedy} If they are different units, give --shape inspections.")
    ledger.warn(f"{cause.capitalize()}. {remedy}")


def _with_entry(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.with_columns(entry=_ENTRY.fill_null(0) if "entry" in rows.columns else 0.0)


def _failed(rows: pl.DataFrame) -> pl.Expr:
    return FAILED if "status" in rows.columns else pl.lit(True)


def _lives(rows: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    if rows["entry"].max():
        late = (_ENTRY > _LOWER) | ((_ENTRY == _UPPER) & (_ENTRY > 0))
        rows = ledger.check(rows, [never("entry_before_end", "it ended before watching began", late)])
    if "failed" in rows.columns or "suspended" in rows.columns:
        return _counted(rows, ledger)
    running = _STATUS != "removed" if "status" in rows.columns else pl.lit(True)
    if (role := identity(rows, "serial")) and not all_distinct(rows[role]):
        rows = _each_once(rows, role, ledger)
        # One life may be cut into rows that each enter where the last one stopped.
        running &= pl.col(role).is_null() | (_ENTRY.max().over(*GROUP, role) < _LOWER) | (_LOWER == _ENTRY)
    return rows.with_columns(in_service=_UPPER.is_null() & running)


def _counted(rows: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    """Rows that say how many failed and how many were suspended; the latter lasted to the row's end."""
    ledger.failure = "the number failed in each row"
    if "failed" in rows.columns:
        undated = _UPPER.is_null() & (pl.col("failed") > 0)
        rows = ledger.check(
            rows, [never("failure_has_upper", "some failed, but there is no upper age", undated)]
        )
    parts = []
    for role in (role for role in ("failed", "suspended") if role in rows.columns):
        part = rows.with_columns(count=pl.col("count") * pl.col(role).fill_null(0).cast(pl.Int64))
        suspended = {"lower": pl.coalesce(_UPPER, _LOWER), "upper": pl.lit(None, pl.Float64)}
        parts.append(part if role == "failed" else part.with_columns(**suspended))
    return pl.concat(parts)


def _each_once(rows: pl.DataFrame, role: str, ledger: Ledger) -> pl.DataFrame:
    named = pl.col(role).is_not_null()
    unit = [*GROUP, role]
    rows = ledger.check(
        rows, [never(*DUPLICATE, named & ~pl.struct("file", *unit, "print").is_first_distinct())]
    )
    if rows["file"].n_unique() > 1:
        older = superseded(rows.with_columns(unit=role), "file")
        rows = ledger.drop(rows, pl.lit(older), OLDER_EXPORT)
        if older.any():
            ledger.warn(
                f"Lives that stand in more than one file ({older.sum():,}) were counted once. "
                f"If the same {role} means different things in each file, give --map {role}= with no column."
            )
    again = rows.filter(named & ~pl.struct("file", *unit).is_first_distinct())
    if again.is_empty():
        return rows
    name, file, line = again.select(role, "file", "line").row(0)
    if not ledger.source.shape and not again["entry"].max():
        remedy = (
            "If the ages are the unit's running total, give --shape recurrent; "
            "if each row is a life of its own, give --shape lives"
            + ("." if "component" in ledger.files[file].columns else ", and any --map component=COLUMN.")
        )
        raise ledger.error(f"{role} '{name}' has more than one row", remedy, file, line)
    if role == "serial":
        ledger.warn(f"Some serials, such as '{name}', have more than one row; each was taken as a life.")
    return rows
