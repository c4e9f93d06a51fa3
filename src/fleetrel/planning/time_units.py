"""Conversion between the groups' time units, and ages written with their unit."""

import math
from functools import cache

from fleetrel.base.errors import InputError
from fleetrel.base.units import conversion_factor


@cache
def factor_or_none(source: str | None, target: str | None) -> float | None:
    """Return what to multiply an age in `source` by to have it in `target`; None if they do not convert."""
    try:
        return conversion_factor(source, target)
    except InputError:
        return None


def calendar_span(days: float) -> tuple[float, str]:
    """Return so many days in the longest of years, months and weeks of which they are a whole number."""
    for unit in ("years", "months", "weeks"):
        number = days * conversion_factor("days", unit)
        if math.isclose(number, round(number)):
            return float(round(number)), unit
    return days, "days"


def format_age(age: float, unit: str | None) -> str:
    """Write an age for a sentence, such as "1,250 hours" or "0.25 years"."""
    number = f"{age:,.0f}" if 100 <= age < 1e12 else f"{age:.3g}"
    return f"{number} {unit or ''}".strip()
