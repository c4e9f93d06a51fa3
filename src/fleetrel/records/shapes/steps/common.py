"""What several shapes share: identities, rules, and ages from dates."""

import polars as pl

from fleetrel.base.units import conversion_factor, measures_time
from fleetrel.records.gate.ledger import Ledger
from fleetrel.records.gate.rules import Rule, forbidden_rule, required_rule

_MICROSECONDS_IN_HOUR = 3.6e9
AGE_GIVEN = required_rule("age_given", "the age is missing", pl.col("time"))
DATE_GIVEN = required_rule("date_given", "the date is missing", pl.col("date"))
OLDER_EXPORT = "rows that another file of the source also holds, or brings up to date"
BEFORE_OBSERVATION = "rows that ended before observation began"


def id_role(rows: pl.DataFrame, preferred: str) -> str | None:
    """The role that tells one unit from another: the preferred one if the rows have both."""
    return next((role for role in (preferred, "unit", "serial") if role in rows.columns), None)


def unit_given_rule(role: str) -> Rule:
    return required_rule("unit_given", f"the {role} is missing", pl.col(role))


def duplicate_rule(repeats: pl.Expr) -> Rule:
    return forbidden_rule("no_duplicate", "it repeats an earlier row of the same unit", repeats)


def calendar_unit(ledger: Ledger, default: str = "days") -> str:
    """The unit for ages that come from dates, which is also entered in the ledger."""
    unit = ledger.source.time_unit or default
    if not measures_time(unit):
        raise ledger.error(
            f"ages from dates cannot be given in {unit}", "Give --time-unit hours, days, months or years."
        )
    ledger.time_unit = unit
    return unit


def duration_as_age(span: pl.Expr, unit: str) -> pl.Expr:
    """A Duration as a number of the given unit of time."""
    return span.dt.total_microseconds() / (_MICROSECONDS_IN_HOUR * conversion_factor(unit, "hours"))
