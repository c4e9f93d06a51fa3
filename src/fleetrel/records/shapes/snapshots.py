"""The shape `snapshots`: a row is a unit on one day that it was in service."""

from datetime import datetime, timedelta

import polars as pl

from fleetrel.base.lives import GROUP_COLUMNS
from fleetrel.base.units import measures_time
from fleetrel.records.columns.matching import ColumnMatcher
from fleetrel.records.gate.ledger import AFTER_OBSERVATION, Ledger
from fleetrel.records.gate.rules import required_rule
from fleetrel.records.question import Answer, shape_answer
from fleetrel.records.shapes.spec import ShapeSpec
from fleetrel.records.shapes.steps.common import (
    BEFORE_OBSERVATION,
    DATE_GIVEN,
    OLDER_EXPORT,
    calendar_unit,
    duplicate_rule,
    duration_as_age,
    id_role,
    unit_given_rule,
)
from fleetrel.records.shapes.steps.leaving import MARKED_AS_GONE, take_out_of_service
from fleetrel.records.shapes.steps.sorted_groups import first_in_group, is_group_end, is_group_start
from fleetrel.records.values.statuses import IS_FAILURE, STATUS_KNOWN
from fleetrel.records.values.window import end_of_observation, observed_from
from fleetrel.records.vocabulary.roles import AMOUNT_ROLES

_DAY, _METER, _FAILED, _ENDED = map(pl.col, ("day", "meter", "failed", "ended"))
_ONE_DAY = timedelta(days=1)
_MAX_PACE = 1.25  # a meter that is further from the pace of the calendar draws a warning


def from_snapshots(rows: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    """Make a life of each run of a unit's rows, up to a failure or its last row."""
    role = id_role(rows, "serial") or "unit"
    has_meter = "meter" in rows.columns
    unit = _meter_unit(ledger) if has_meter else calendar_unit(ledger)
    rows = ledger.check(rows, [DATE_GIVEN, unit_given_rule(role), STATUS_KNOWN]).with_columns(
        day=pl.col("date").dt.truncate("1d"), failed=IS_FAILURE
    )
    as_of = end_of_observation(rows["day"], ledger)
    rows = _number_lives(rows, role, ledger)
    since_first_row = duration_as_age(
        _DAY - first_in_group("life", _DAY), unit if measures_time(unit) else "days"
    )
    if has_meter:
        rows = _with_metered_age(rows, since_first_row, unit, ledger)
    else:
        rows = rows.with_columns(age=since_first_row)
        ledger.warn("Each unit is taken to be new on its first row. If it was not, give --map meter=COLUMN.")
    rows = _in_window(rows, as_of, unit, ledger)
    if amounts := [name for name in ("cost", "downtime_hours") if name in rows.columns]:
        # What was spent on a day with no failure is planned work, which the lives do not show.
        ledger.planned_work = rows.filter(~_FAILED, pl.any_horizontal(pl.col(amounts) != 0)).with_columns(
            start=_DAY
        )
        rows = rows.with_columns(pl.when(_FAILED).then(pl.col(amounts)))
    opening = rows.filter(is_group_start("life")).select("entry", "entered")
    lives = rows.filter(is_group_end("life")).with_columns(*opening).with_columns(time_unit=pl.lit(unit))
    if measures_time(unit):
        lower = pl.col("entry") + duration_as_age(_ENDED - pl.col("entered"), unit)
    else:
        lower = pl.max_horizontal("age", "entry")
    lives = lives.with_columns(
        lower=lower,
        upper=pl.when(_FAILED).then(lower),
        in_service=~_FAILED,
    )
    lives = take_out_of_service(lives, pl.col("status") == "removed", MARKED_AS_GONE, ledger)
    lives = take_out_of_service(
        lives, _has_vanished(rows, lives), "units missing from the last snapshots", ledger
    )
    never_at_risk = (pl.col("upper") == pl.col("entry")).fill_null(False) & (pl.col("entry") > 0)
    ledger.leave_out(
        lives.filter(never_at_risk).height, "failures of units whose meter never moved while watched"
    )
    return lives.filter(~never_at_risk)


def _has_vanished(rows: pl.DataFrame, lives: pl.DataFrame) -> pl.Expr:
    """Whether a life has been missing for so long that such units have mostly not come back.

    Absences are counted in days that have any row, so that a hole in the records is nobody's absence.
    """
    days = rows["ended"].unique().sort()
    steps = rows.select(
        pl.when(~is_group_start("life")).then(pl.lit(days).search_sorted(_ENDED).cast(int).diff())
    )
    returns_after = (steps.to_series().filter(steps.to_series() > 1) - 1).sort(descending=True)
    absence = len(days) - 1 - pl.lit(days).search_sorted(_ENDED).cast(int)
    gone = lives.select((~_FAILED & (absence > (returns_after.first() or 0))).sum()).item()
    # More units have come back from an absence this long than have gone for good.
    return absence > (returns_after[gone] if gone < len(returns_after) else 0)


def _in_window(rows: pl.DataFrame, as_of: datetime, unit: str, ledger: Ledger) -> pl.DataFrame:
    """Add the `entry`, `entered` and `ended` of each row, and drop the rows outside the window.

    A life with rows on both sides of an end of the window was in service at that end.
    """
    start, entered, entry, last = observed_from(ledger), _DAY, pl.col("age"), _DAY
    if measures_time(unit) and ledger.source.as_of:
        goes_on = ~is_group_end("life") & (_DAY.shift(-1) > as_of)
        last = pl.when(goes_on).then(pl.lit(as_of).dt.truncate("1d")).otherwise(_DAY)
    if measures_time(unit) and start:
        was_open = ~is_group_start("life") & (pl.col("date").shift() < start)
        entered = pl.when(was_open).then(pl.min_horizontal(_DAY, pl.lit(start))).otherwise(_DAY)
        entry = (entry - duration_as_age(_DAY - entered, unit)).clip(0)
    rows = rows.with_columns(entry=entry, entered=entered, ended=last + _ONE_DAY)
    rows = ledger.drop(rows, as_of < _DAY, AFTER_OBSERVATION)
    return ledger.drop(rows, pl.col("date") < start, BEFORE_OBSERVATION) if start else rows


def _meter_unit(ledger: Ledger) -> str:
    if ledger.time_unit is None or " and " in ledger.time_unit:
        answers = [
            Answer(f"the meter is in {unit}", {"time_unit": unit}) for unit in ("hours", "km", "cycles")
        ]
        raise ledger.ask(
            "the meter's unit is not known", "Name it with --time-unit, as in --time-unit hours.", answers
        )
    return ledger.time_unit


def _number_lives(rows: pl.DataFrame, role: str, ledger: Ledger) -> pl.DataFrame:
    """Sort the rows, keep each instant of a unit once, and number them by `life`."""
    keys = ["component", role] if role == "serial" else [*GROUP_COLUMNS, role]
    rows = rows.sort(*keys, "date", ~_FAILED, "file", "line").with_columns(
        part=is_group_start(*keys).cum_sum()
    )
    if not rows.select(is_group_start("part", "date").all()).item():
        rows = rows.with_columns(instant=is_group_start("part", "date").cum_sum())
        rows = ledger.drop(rows, pl.col("file") != first_in_group("instant", pl.col("file")), OLDER_EXPORT)
        rows = ledger.check(rows, [duplicate_rule(~is_group_start("part", "date"))])
    same_unit = ~is_group_start("part")
    mostly_daily = 2 * (same_unit & (_DAY.diff() <= _ONE_DAY)).sum() > same_unit.sum()
    if not ledger.source.shape and not rows.select(mostly_daily).item():
        remedy = "For a unit's state on a day give --shape snapshots; for a failure, --shape events."
        cause = "the rows have a date, a unit and a status, which fits more than one shape"
        raise ledger.ask(cause, remedy, [shape_answer("events"), shape_answer("snapshots")])
    still_failed = same_unit & _FAILED & _FAILED.shift(fill_value=False)
    if count := rows.select(still_failed.sum()).item():
        ledger.note(
            f"A unit that stays failed from one row to the next failed once; {count:,} rows were merged so."
        )
        rows = rows.filter(~still_failed)
    return rows.with_columns(life=(~same_unit | _FAILED.shift(fill_value=False)).cum_sum())


def _with_metered_age(
    rows: pl.DataFrame, since_first_row: pl.Expr, unit: str, ledger: Ledger
) -> pl.DataFrame:
    """Add each row's `age`. A meter that runs on through a failure counts the next life from there."""
    rows = rows.with_columns(since=since_first_row)
    elapsed = pl.col("since")
    # For each life: its first and last readings, and how long after its first row they were taken.
    read = rows.drop_nulls("meter")
    lives = read.filter(is_group_start("life")).select("life", "part", opening=_METER, first=elapsed)
    lives = lives.hstack(read.filter(is_group_end("life")).select(closing=_METER, last=elapsed))
    lives = lives.with_columns(watched=pl.col("last") - pl.col("first"))
    opening, closing = pl.col("opening"), pl.col("closing")
    runs_on = (~is_group_start("part") & (opening >= closing.shift())).fill_null(False)
    if measures_time(unit):
        _warn_of_meter_pace(lives, unit, ledger)
        start = pl.when(runs_on).then(0.0).otherwise((opening - pl.col("first")).clip(0))
        age = pl.col("start") + elapsed
    else:
        start = pl.when(runs_on).then(closing.shift()).otherwise(0.0)
        age = (_METER.forward_fill().backward_fill().over("life") - pl.col("start")).clip(0)
    rows = rows.join(lives.select("life", start=start), on="life", how="left", maintain_order="left")
    rules = [required_rule("meter_read", "no row of this unit has a meter reading", pl.col("start"))]
    return ledger.check(rows, rules).with_columns(age=age)


def _warn_of_meter_pace(lives: pl.DataFrame, unit: str, ledger: Ledger) -> None:
    paces = (pl.col("closing") - pl.col("opening")) / pl.col("watched")
    pace = lives.filter(pl.col("watched") > 0).select(paces.median()).item()
    if pace is not None and not 1 / _MAX_PACE < pace < _MAX_PACE:
        ledger.warn(
            f"The meters advance at {pace:.2g} times the pace of the calendar, by which ages run on from "
            "the first row. Check --time-unit; to take ages from the meter alone, give "
            f"--time-unit 'operating {unit}'."
        )


def shows_daily_states(columns: ColumnMatcher) -> bool:
    """Whether dated rows with a status give the states of units, as a meter or words for running suggest."""
    has_states = columns.has("meter") or bool(columns.status_meanings() & {"running", "other"})
    return has_states and not columns.source.register


SNAPSHOTS = ShapeSpec(
    name="snapshots",
    summary="a row is a unit on one day",
    roles=("date", "status", "meter", *AMOUNT_ROLES),
    required=("date", "status"),
    needs_unit=True,
    is_daily=True,
    fits=ColumnMatcher.names_units,
    yields_to_rival=lambda columns, rivals: (
        bool({"dated", "lives", "outages"} & set(rivals)) or not shows_daily_states(columns)
    ),
    to_lives=from_snapshots,
)
