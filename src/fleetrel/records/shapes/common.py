"""What several shapes share: identities, rules, and ages from dates."""

import polars as pl

from fleetrel.base.units import conversion, is_calendar
from fleetrel.records.gate.ledger import Ledger
from fleetrel.records.gate.rules import Rule, present

AGE_GIVEN = present("age_given", "the age is missing", pl.col("time"))
DATE_GIVEN = present("date_given", "the date is missing", pl.col("date"))
DUPLICATE = ("no_duplicate", "it repeats an earlier row of the same unit")
OLDER_EXPORT = "rows that another file of the source also holds, or brings up to date"
EARLIER = "rows that ended before observation began"


def identity(rows: pl.DataFrame, preferred: str) -> str | None:
    """The role that tells one unit from another."""
    return next((role for role in (preferred, "unit", "serial") if role in rows.columns), None)


def unit_given(role: str) -> Rule:
    return present("unit_given", f"the {role} is missing", pl.col(role))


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
