"""Usage: how much age a unit gains in a calendar day, from --usage, a column, or a meter with dates."""

from datetime import timedelta

import polars as pl

from fleetrel.base.errors import InputError
from fleetrel.base.lives import GROUP_COLUMNS
from fleetrel.base.units import CALENDAR_UNITS, SPELLINGS, conversion_factor, measures_time
from fleetrel.records.gate.ledger import Ledger
from fleetrel.records.values.numbers import read_numbers, suffix_column, unreadable_column
from fleetrel.records.vocabulary.cells import is_missing
from fleetrel.records.vocabulary.usage_rates import UsageUnit, plain_unit, read_usage, usage_unit

MIN_USAGE, MAX_USAGE = 1e-9, 1e15  # in a day
_MAX_SHARE_OF_DAY = 1.02  # more than 1, since a month may have 744 hours
_MIN_METERED = timedelta(days=7)  # a meter that was watched for less says too little of a unit's usage
_NUMBER_AND_REST = r"^([-+]?[\d.,'’\s:]*\d(?:[eE][-+]?\d+)?)\s*(.*)$"
_USAGE, _USAGE_UNIT, _TIME_UNIT = map(pl.col, ("usage", "usage_unit", "time_unit"))


def most_in_a_day(age_unit: str) -> float:
    """The greatest possible usage in a day. Nothing runs for longer than the day lasts."""
    return _MAX_SHARE_OF_DAY * conversion_factor("days", age_unit) if measures_time(age_unit) else MAX_USAGE


def read_usage_column(rows: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    """Parse `usage` into an amount a day of `usage_unit`. A bad cell is left empty, and its row is kept."""
    if "usage" not in rows.columns:
        return rows
    typed = rows["usage"]
    parts = _USAGE.str.extract_groups(_NUMBER_AND_REST).struct
    rows = read_numbers(rows.with_columns(usage=parts[0], rest=parts[1]), ["usage"], ledger)
    spellings = rows.drop_nulls("usage").select("file", "rest").unique(maintain_order=True).rows()
    units = [(file, rest, _unit_of_cells(rest, file, ledger)) for file, rest in spellings]
    found = pl.DataFrame(
        [(file, rest, *unit, most_in_a_day(unit.age_unit)) for file, rest, unit in units if unit],
        {"file": pl.UInt32, "rest": pl.String, "usage_unit": pl.String, "days": float, "most": float},
        orient="row",
    )
    found = rows.select("file", "rest", "usage").join(found, ["file", "rest"], "left", maintain_order="left")
    a_day = _USAGE / pl.col("days")
    usable = found.select(
        pl.when(a_day.is_between(0, "most")).then(pl.struct(a_day, _USAGE_UNIT)).struct.unnest()
    )
    rows = rows.with_columns(usable).drop(
        "rest", unreadable_column("usage"), suffix_column("usage"), strict=False
    )
    if len(bad := rows.with_columns(typed=typed).filter(_USAGE.is_null(), ~is_missing(pl.col("typed")))):
        first = f"'{bad['typed'][0][:40]}' on line {bad['line'][0]}"
        ledger.warn(
            f"The usage of some rows ({len(bad):,}) cannot be used, such as {first}, and is left out."
        )
    return rows


def _unit_of_cells(rest: str, file: int, ledger: Ledger) -> UsageUnit | None:
    """The unit of the cells that have `rest` after their number: their own, --usage's, or the header's."""
    if own := usage_unit(rest):
        return own
    header, given = ledger.files[file].columns["usage"], list(map(read_usage, ledger.source.usage))
    named = [unit for amount, unit in given if amount is None]
    unit = next(filter(None, [*named, usage_unit(header)]), given[0][1] if len(given) == 1 else None)
    if unit is None:
        cause = f"column '{header}' does not say whether the usage is for a day, a week, a month or a year"
        raise ledger.error(cause, "Name its unit, as in --usage hours/month or --usage km/year.", file)
    if not named and not usage_unit(header):
        ledger.note(f"Column '{header}' states no unit, and was read in that of --usage.")
    if plain_unit(rest) in SPELLINGS:  # as in "300 h" under "Monthly usage"
        return unit._replace(age_unit=plain_unit(rest))
    return unit if not rest or plain_unit(rest) == plain_unit(unit.age_unit) else None


def with_usage(rows: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    """Give a shape's rows their `usage`, as age in their own time unit for each calendar day."""
    stated = [
        (amount / unit.days, unit.age_unit) for amount, unit in map(read_usage, ledger.source.usage) if amount
    ]
    if "usage" in rows.columns:
        own = rows.select(_USAGE_UNIT.drop_nulls().unique().sort()).to_series().to_list()
    else:
        own = []
        if len(stated) < len(ledger.source.usage):
            cause = "--usage has no number, and no column was recognised as the usage"
            raise ledger.error(cause, "Give one, as in --usage '300 hours/month', or --map usage=COLUMN.")
    if not stated and not own:
        return _with_metered_usage(rows, ledger) if ledger.shape.is_daily else rows

    usage, unmatched, matched = pl.lit(None, pl.Float64), [], False
    for unit in rows["time_unit"].unique().sort():
        choices: list[pl.Expr] = [
            pl.when(name == _USAGE_UNIT).then(_USAGE * f)
            for name in own
            if (f := _factor(name, unit, ledger))
        ]
        choices += [pl.lit(amount * f) for amount, name in stated if (f := _factor(name, unit, ledger))]
        if choices:
            usage, matched = (
                pl.when(_TIME_UNIT.eq_missing(unit)).then(pl.coalesce(choices)).otherwise(usage),
                True,
            )
        elif not _has_calendar(unit, ledger):
            unmatched.append(unit)
    _report_unused([*own, *(name for _, name in stated)], unmatched, matched, ledger)
    for _, name in stated if matched else ():
        if not any(_factor(name, unit, ledger) for unit in rows["time_unit"].unique()):
            ledger.warn(f"The --usage in {name} applies to none of these ages, and is not used.")
    rows = rows.with_columns(usage=usage)
    is_missed = _USAGE.is_null() & _USAGE.is_not_null().any().over(GROUP_COLUMNS) & _is_in_service(rows)
    if missed := rows.select(pl.col("count").filter(is_missed).sum()).item():
        ledger.note(f"Units in service with no usage ({missed:,}) take the mean of their group.")
    return rows


def _is_in_service(rows: pl.DataFrame) -> pl.Expr:
    return pl.col("in_service") if "in_service" in rows.columns else pl.col("upper").is_null()


def _has_calendar(age_unit: str | None, ledger: Ledger) -> bool:
    return age_unit in CALENDAR_UNITS or (ledger.shape.is_dated and measures_time(age_unit))


def _factor(source: str, age_unit: str | None, ledger: Ledger) -> float | None:
    """What turns a usage in `source` into `age_unit`, or None if it is no usage of such ages."""
    if ledger.shape.is_dated and measures_time(age_unit):
        return None
    if age_unit in CALENDAR_UNITS and source not in CALENDAR_UNITS:  # only "200 days/year" makes days of use
        return None
    if age_unit is None and source:
        ledger.warn(
            f"The ages name no unit, and were taken to be in {source}, as the usage is. See --time-unit."
        )
    if age_unit is None or not source:
        return 1.0
    try:
        return conversion_factor(plain_unit(source), plain_unit(age_unit))
    except InputError:
        return None


def _report_unused(usage_units: list[str], unmatched: list[str], matched: bool, ledger: Ledger) -> None:
    """Say which ages the usage does not fit. If it was asked for and fits none that need it, stop."""
    if unmatched:
        cause = f"the usage is in {usage_units[0]}, but ages are in {unmatched[0]}"
        remedy = f"Give their usage too, as in --usage '300 {unmatched[0]}/month'."
        if not matched and (ledger.source.usage or "usage" in ledger.source.map):
            raise ledger.error(cause, remedy)
        ledger.warn(f"Some ages have no calendar: {cause}. {remedy}")
    elif not matched:
        ledger.note("These ages are calendar time already, so the usage does not apply to them.")


def _with_metered_usage(rows: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    """Where a meter that is no clock was read on known days, its advance over those days is the usage."""
    if measures_time(ledger.time_unit):
        return rows
    watched = pl.col("ended") - pl.col("entered") - timedelta(days=1)  # a life ends after its last day
    advance = (pl.col("lower") - pl.col("entry")) / watched.dt.total_days()
    rows = rows.with_columns(usage=pl.when(watched >= _MIN_METERED).then(advance))
    if rows["usage"].max():
        ledger.note("Each unit's usage is the advance of its meter over the days on which it was watched.")
    return rows
