"""A row for each unit on each day that it was in service."""

from datetime import datetime, timedelta

import polars as pl

from fleetrel.base.lives import GROUP
from fleetrel.base.units import is_calendar
from fleetrel.records.gate.ledger import LATER, Ledger
from fleetrel.records.gate.rules import never, present
from fleetrel.records.shapes.common import (
    DATE_GIVEN,
    DUPLICATE,
    EARLIER,
    OLDER_EXPORT,
    age,
    calendar_unit,
    identity,
    unit_given,
)
from fleetrel.records.shapes.sorted_groups import ends, first_in, starts
from fleetrel.records.values.statuses import FAILED, KNOWN
from fleetrel.records.values.window import end_of_observation, observed_from

_DAY, _METER, _FAILED, _ENDED = map(pl.col, ("day", "meter", "failed", "ended"))
_ONE_DAY = timedelta(days=1)


def from_snapshots(rows: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    role = identity(rows, "serial") or "unit"
    metered = "meter" in rows.columns
    unit = _meter_unit(ledger) if metered else calendar_unit(ledger)
    rows = ledger.check(rows, [DATE_GIVEN, unit_given(role), KNOWN]).with_columns(
        day=pl.col("date").dt.truncate("1d"), failed=FAILED
    )
    as_of = end_of_observation(rows["day"], ledger)
    rows = _by_life(rows, role, ledger)
    since = age(_DAY - first_in("life", _DAY), unit if is_calendar(unit) else "days")
    if metered:
        rows = _with_metered_age(rows, since, unit, ledger)
    else:
        rows = rows.with_columns(age=since)
        ledger.warn("Each unit is taken to be new on its first row. If it was not, give --map meter=COLUMN.")
    rows = _in_window(rows, as_of, unit, ledger)
    opening = rows.filter(starts("life")).select("entry", "entered")
    lives = rows.filter(ends("life")).with_columns(*opening).with_columns(time_unit=pl.lit(unit))
    if is_calendar(unit):
        lower = pl.col("entry") + age(_ENDED - pl.col("entered"), unit)
    else:
        lower = pl.max_horizontal("age", "entry")
    lives = lives.with_columns(
        lower=lower,
        upper=pl.when(_FAILED).then(lower),
        in_service=~_FAILED & (_ENDED.max() == _ENDED) & (pl.col("status") != "removed"),
    )
    unseen = (pl.col("upper") == pl.col("entry")).fill_null(False) & (pl.col("entry") > 0)
    ledger.leave_out(lives.filter(unseen).height, "failures of units whose meter never moved while watched")
    return lives.filter(~unseen)


def _in_window(rows: pl.DataFrame, as_of: datetime, unit: str, ledger: Ledger) -> pl.DataFrame:
    """Add what each row covers: a life with rows on both sides of an end of the window was open there."""
    start, entered, entry, last = observed_from(ledger), _DAY, pl.col("age"), _DAY
    if is_calendar(unit) and ledger.source.as_of:
        goes_on = ~ends("life") & (_DAY.shift(-1) > as_of)
        last = pl.when(goes_on).then(pl.lit(as_of).dt.truncate("1d")).otherwise(_DAY)
    if is_calendar(unit) and start:
        was_open = ~starts("life") & (pl.col("date").shift() < start)
        entered = pl.when(was_open).then(pl.min_horizontal(_DAY, pl.lit(start))).otherwise(_DAY)
        entry = (entry - age(_DAY - entered, unit)).clip(0)
    rows = rows.with_columns(entry=entry, entered=entered, ended=last + _ONE_DAY)
    rows = ledger.drop(rows, as_of < _DAY, LATER)
    return ledger.drop(rows, pl.col("date") < start, EARLIER) if start else rows


def _meter_unit(ledger: Ledger) -> str:
    if ledger.time_unit is None or " and " in ledger.time_unit:
        raise ledger.error(
            "the meter's unit is not known", "Name it with --time-unit, as in --time-unit hours."
        )
    return ledger.time_unit


def _by_life(rows: pl.DataFrame, role: str, ledger: Ledger) -> pl.DataFrame:
    """Sorted, each instant once, and numbered by `life`."""
    keys = ["component", role] if role == "serial" else [*GROUP, role]
    rows = rows.sort(*keys, "date", ~_FAILED, "file", "line").with_columns(part=starts(*keys).cum_sum())
    if not rows.select(starts("part", "date").all()).item():
        rows = rows.with_columns(instant=starts("part", "date").cum_sum())
        rows = ledger.drop(rows, pl.col("file") != first_in("instant", pl.col("file")), OLDER_EXPORT)
        rows = ledger.check(rows, [never(*DUPLICATE, ~starts("part", "date"))])
    same = ~starts("part")
    if (
        not ledger.source.shape
        and rows.select(2 * (same & (_DAY.diff() <= _ONE_DAY)).sum() <= same.sum()).item()
    ):
        remedy = "For a unit's state on a day give --shape snapshots; for a failure, --shape events."
        raise ledger.error(
            "the rows have a date, a unit and a status, which fits more than one shape", remedy
        )
    still_failed = same & _FAILED & _FAILED.shift(fill_value=False)
    if count := rows.select(still_failed.sum()).item():
        ledger.note(
            f"A unit that stays failed from one row to the next failed once; {count:,} rows were merged so."
        )
        rows = rows.filter(~still_failed)
    return rows.with_columns(life=(~same | _FAILED.shift(fill_value=False)).cum_sum())


def _with_metered_age(rows: pl.DataFrame, since: pl.Expr, unit: str, ledger: Ledger) -> pl.DataFrame:
    """Add each row's `age`. A meter that runs on through a failure counts the next life from there."""
    rows = rows.with_columns(since=since)
    run = pl.col("since")
    read = rows.drop_nulls("meter")
    lives = read.filter(starts("life")).select("life", "part", opening=_METER, unread=run)
    lives = lives.hstack(read.filter(ends("life")).select(closing=_METER, last=run))
    lives = lives.with_columns(watched=pl.col("last") - pl.col("unread"))
    opening, closing = pl.col("opening"), pl.col("closing")
    runs_on = (~starts("part") & (opening >= closing.shift())).fill_null(False)
    if is_calendar(unit):
        _check_pace(lives, unit, ledger)
        start = pl.when(runs_on).then(0.0).otherwise((opening - pl.col("unread")).clip(0))
        own = pl.col("start") + run
    else:
        start = pl.when(runs_on).then(closing.shift()).otherwise(0.0)
        own = (_METER.forward_fill().backward_fill().over("life") - pl.col("start")).clip(0)
    rows = rows.join(lives.select("life", start=start), on="life", how="left", maintain_order="left")
    rules = [present("meter_read", "no row of this unit has a meter reading", pl.col("start"))]
    return ledger.check(rows, rules).with_columns(age=own)


def _check_pace(lives: pl.DataFrame, unit: str, ledger: Ledger) -> None:
    pace = (
        lives.filter(pl.col("watched") > 0)
        .select(((pl.col("closing") - pl.col("opening")) / pl.col("watched")).median())
        .item()
    )
    if pace is not None and not 0.8 < pace < 1.25:
        ledger.warn(
            f"The meters advance at {pace:.2g} times the pace of the calendar, by which ages run on from "
            "the first row. Check --time-unit; to take ages from the meter alone, give "
            f"--time-unit 'operating {unit}'."
        )
