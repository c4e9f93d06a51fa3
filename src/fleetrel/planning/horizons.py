"""How far ahead to forecast, and in how many periods."""

import math

from fleetrel.base.errors import InputError
from fleetrel.base.units import conversion
from fleetrel.life.results import LifeResult
from fleetrel.planning.options import PlanningOptions

# The spans that people plan by, up to a year.
_CALENDAR: dict[str | None, tuple[float, ...]] = {
    "days": (1, 7, 30, 90, 180, 365),
    "weeks": (1, 4, 13, 26, 52),
    "months": (1, 3, 6, 12),
    "years": (0.25, 0.5, 1),
}


def factor(source: str | None, target: str | None) -> float | None:
    """From one unit to another; None where they do not convert."""
    try:
        return conversion(source, target)
    except InputError:
        return None


def asked_horizon(unit: str | None, options: PlanningOptions) -> float | None:
    """None where no horizon was given, or it cannot be had in this unit."""
    size = factor(options.horizon_unit or unit, unit)
    return None if options.horizon is None or size is None else options.horizon * size


def horizon_of(group: LifeResult, options: PlanningOptions) -> float:
    """Unless one is given, a round span that the records can speak for, and in which few units fail twice."""
    if asked := asked_horizon(group.time_unit, options):
        return asked
    if not group.exposure:
        return 1.0
    typical = group.exposure / group.failures if group.failures else math.inf
    month = factor("months", group.time_unit) or 0.0
    most = min(group.oldest / 2, max(typical, month))
    spans = [span for span in _CALENDAR.get(group.time_unit, ()) if span <= most]
    return float(spans[-1]) if spans else round_down(min(group.oldest / 4, typical))


def round_down(value: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    digit, power = f"{value:.9e}".split("e")
    return float(f"{max(step for step in (1, 2, 5) if step <= float(digit))}e{power}")


def period_count(horizon: float, unit: str | None, options: PlanningOptions) -> int:
    """Unless it is given: months for a span of up to a year, else a number that leaves whole periods."""
    if options.periods:
        return options.periods
    months = horizon * (factor(unit, "months") or 0.0)
    if 3 <= round(months) <= 12 and abs(months / round(months) - 1) < 0.02:
        return round(months)
    return next((n for n in (12, 10, 13, 7, 6, 4, 3) if horizon % n == 0), 4)


def in_words(age: float, unit: str | None) -> str:
    return f"{age:,.0f} {unit or ''}".strip() if 100 <= age < 1e12 else f"{age:.3g} {unit or ''}".strip()
