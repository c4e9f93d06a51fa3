"""The choice of how far ahead to forecast, and in how many periods."""

import math

from fleetrel.life.results import LifeResult
from fleetrel.planning.options import PlanningOptions
from fleetrel.planning.time_units import factor_or_none

# The spans that people plan by, up to a year.
_CALENDAR_SPANS: dict[str | None, tuple[float, ...]] = {
    "days": (1, 7, 30, 90, 180, 365),
    "weeks": (1, 4, 13, 26, 52),
    "months": (1, 3, 6, 12),
    "years": (0.25, 0.5, 1),
}
_MONTH_TOLERANCE = 0.02  # relative; it lets 90 days count as 3 months
_PERIOD_COUNTS = (12, 10, 13, 7, 6, 4, 3)  # in order of preference
_FALLBACK_PERIOD_COUNT = 4


def requested_horizon(unit: str | None, options: PlanningOptions) -> float | None:
    """Return the user's horizon in `unit`, or None if none was given or it does not convert."""
    factor = factor_or_none(options.horizon_unit or unit, unit)
    return None if options.horizon is None or factor is None else options.horizon * factor


def choose_horizon(group: LifeResult, options: PlanningOptions) -> float:
    """Return the requested horizon, or else a round default, in the group's time unit.

    The default is short against the oldest age, so that the records support it, and against the mean time
    between failures (MTBF), so that few units fail twice. It is a calendar span where one fits.
    """
    if requested := requested_horizon(group.time_unit, options):
        return requested
    if not group.exposure:
        return 1.0
    mtbf = group.exposure / group.failures if group.failures else math.inf
    month = factor_or_none("months", group.time_unit) or 0.0
    longest = min(group.oldest / 2, max(mtbf, month))
    spans = [span for span in _CALENDAR_SPANS.get(group.time_unit, ()) if span <= longest]
    return float(max(spans)) if spans else round_down_125(min(group.oldest / 4, mtbf))


def round_down_125(value: float) -> float:
    """Round down to 1, 2 or 5 times a power of ten. Decimal text keeps binary rounding out of the result."""
    mantissa, exponent = f"{value:.9e}".split("e")
    digit = max(step for step in (1, 2, 5) if step <= float(mantissa))
    return float(f"{digit}e{exponent}")


def choose_period_count(horizon: float, unit: str | None, options: PlanningOptions) -> int:
    """Return the requested number of periods, else one a month, else a number that divides the horizon."""
    if options.periods:
        return options.periods
    months = horizon * (factor_or_none(unit, "months") or 0.0)
    if 3 <= round(months) <= 12 and abs(months / round(months) - 1) < _MONTH_TOLERANCE:
        return round(months)
    return next((count for count in _PERIOD_COUNTS if horizon % count == 0), _FALLBACK_PERIOD_COUNT)
