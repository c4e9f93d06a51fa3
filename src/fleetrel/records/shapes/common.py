"""What several shapes share: identities, the window of observation, and ages from dates."""

from datetime import datetime, timedelta

import polars as pl

from fleetrel.records.ledger import Ledger
from fleetrel.records.rules import Rule, present
from fleetrel.records.source import moment
from fleetrel.units import conversion, is_calendar

AGE_GIVEN = present("age_given", "the age is missing", pl.col("time"))
DATE_GIVEN = present("date_given", "the date is missing", pl.col("date"))
DUPLICATE = ("no_duplicate", "it repeats an earlier row of the same unit")
OLDER_EXPORT = "rows that another file of the source also holds, or brings up to date"
LATER = "rows dated after the end of observation"
EARLIER = "rows that ended before observation began"


def identity(rows: pl.DataFrame, preferred: str) -> str | None:
    """The role that tells one unit from another."""
    return next((role for role in (preferred, "unit", "serial") if role in rows.columns), None)


def unit_given(role: str) -> Rule:
    return present("unit_given", f"the {role} is missing", pl.col(role))


def observed_from(ledger: Ledger) -> datetime | None:
    return moment(ledger.source.observed_from) if ledger.source.observed_from else None


def end_of_observation(dates: pl.Series, ledger: Ledger) -> datetime:
    """--as-of, or else the latest of the dates."""
    if ledger.source.as_of:
        ledger.as_of = moment(ledger.source.as_of)
        return ledger.as_of
    dates = dates.drop_nulls()
    first, last = dates.min(), dates.max()
    if not isinstance(first, datetime) or not isinstance(last, datetime):
        return datetime.min  # every row has been set aside
    before = dates.filter(dates < last).max()
    alone = len(dates) >= 20 and (dates == last).sum() == 1
    if (
        alone
        and isinstance(before, datetime)
        and last - before > max(timedelta(days=365), (before - first) / 2)
    ):
        ledger.warn(
            f"One date, {last:%Y-%m-%d}, lies far beyond all others (the next is {before:%Y-%m-%d}), "
            "and sets the end of observation. If it is mistyped, correct it or give --as-of."
        )
    ledger.as_of = last
    return last


def calendar_unit(ledger: Ledger, default: str = "days") -> str:
    unit = ledger.source.time_unit or default
    if not is_calendar(unit):
        raise ledger.error(
            f"ages from dates cannot be given in {unit}", "Give --time-unit hours, days, months or years."
        )
    ledger.time_unit = unit
    return unit


def age(span: pl.Expr, unit: str) -> pl.Expr:
    """A Duration as an age."""
    return span.dt.total_microseconds() / (3.6e9 * conversion(unit, "hours"))
