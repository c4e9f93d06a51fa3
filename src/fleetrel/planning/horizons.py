"""How far ahead to forecast, and in how many periods."""

import math

from fleetrel.errors import InputError
from fleetrel.life.results import LifeResult
from fleetrel.planning.options import PlanningOptions
from fleetrel.units import conversion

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
    """Unless one is given, a round span that the records can speak for, and no more than a typical life."""
    if asked := asked_horizon(group.time_unit, options):
        return asked
    if not group.exposure:
        return 1.0
    typical = group.exposure / group.failures if group.failures else math.inf
    spans = [span for span in _CALENDAR.get(group.time_unit, ()) if span <= min(group.oldest / 2, typical)]
    return float(spans[-1]) if spans else round_down(min(group.oldest / 4, typical))


def round_down(value: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    digit, power = f"{value:.9e}".split("e")
    return float(f"{max(step for step in (1, 2, 5) if step <= float(digit))}e{power}")


def period_count(horizon: float, options: PlanningOptions) -> int:
    if options.periods:
        return options.periods
    if horizon in (0.25, 0.5, 1):
        return round(12 * horizon)
    return 12 if horizon == 365 else next((n for n in (12, 10, 13, 7, 6, 4, 3) if horizon % n == 0), 10)


def in_words(age: float, unit: str | None) -> str:
    return f"{age:,.0f} {unit or ''}".strip() if 100 <= age < 1e12 else f"{age:.3g} {unit or ''}".strip()
