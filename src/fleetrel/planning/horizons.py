"""The choice of how far ahead to forecast, and in how many periods.

A horizon is held in its group's own time unit. Where the group has a usage, the horizon may stand for a span
of the calendar: it is then the age that a unit of average usage gains in that span.
"""

import math
from collections.abc import Iterator

from fleetrel.base.units import CALENDAR_UNITS, measures_time
from fleetrel.life.results import LifeResult
from fleetrel.planning.options import PlanningOptions
from fleetrel.planning.time_units import factor_or_none, format_age

# The spans that people plan by, up to a year.
_CALENDAR_SPANS: dict[str | None, tuple[float, ...]] = {
    "days": (1, 7, 30, 90, 180, 365),
    "weeks": (1, 4, 13, 26, 52),
    "months": (1, 3, 6, 12),
    "years": (0.25, 0.5, 1),
}
_MONTH = 365.25 / 12  # days
_SPANS_WITH_USAGE = (1, 7, _MONTH, 3 * _MONTH, 6 * _MONTH, 12 * _MONTH)  # days
_MONTH_TOLERANCE = 0.02  # relative; it lets 90 days count as 3 months
_PERIOD_COUNTS = (12, 10, 13, 7, 6, 4, 3)  # in order of preference
_FALLBACK_PERIOD_COUNT = 4


def requested_horizon(unit: str | None, options: PlanningOptions) -> float | None:
    """Return the user's horizon in `unit`, or None if none was given or it does not convert."""
    factor = factor_or_none(options.horizon_unit or unit, unit)
    return None if options.horizon is None or factor is None else options.horizon * factor


def calendar_usage(group: LifeResult, options: PlanningOptions) -> float | None:
    """Return the group's usage if its horizon is a span of the calendar, and otherwise None.

    A horizon that is given as an age, such as 1000 or "1000 hours", is what every unit gains.
    """
    is_age = options.horizon_unit not in CALENDAR_UNITS and requested_horizon(group.time_unit, options)
    return None if is_age else group.usage


def horizon_in_days(group: LifeResult, horizon: float, options: PlanningOptions) -> float | None:
    """Return the span of the calendar that a horizon stands for by the group's usage, if it does."""
    usage = calendar_usage(group, options)
    return float(f"{horizon / usage:.12g}") if usage else None


def choose_horizon(group: LifeResult, options: PlanningOptions) -> float:
    """Return the requested horizon, or else a round default, in the group's time unit.

    The default is short against the oldest age, so that the records support it, and against the mean time
    between failures (MTBF), so that few units fail twice. It is a calendar span where one fits.
    """
    if usage := calendar_usage(group, options):
        if options.horizon_unit in CALENDAR_UNITS and (days := requested_horizon("days", options)):
            return days * usage
        return _default_horizon(group, usage, _SPANS_WITH_USAGE, _MONTH) * usage
    if requested := requested_horizon(group.time_unit, options):
        return requested
    month = factor_or_none("months", group.time_unit) or 0.0
    return _default_horizon(group, 1.0, _CALENDAR_SPANS.get(group.time_unit, ()), month)


def _default_horizon(group: LifeResult, age_per_unit: float, spans: tuple[float, ...], month: float) -> float:
    """Return the default in the unit of `spans` and `month`, of which one is `age_per_unit` of age."""
    if not group.exposure:
        return 1.0
    oldest = group.oldest / age_per_unit
    mtbf = group.exposure / group.failures / age_per_unit if group.failures else math.inf
    fitting = [span for span in spans if span <= min(oldest / 2, max(mtbf, month))]
    return float(max(fitting)) if fitting else round_down_125(min(oldest / 4, mtbf))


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


def group_period_count(group: LifeResult, horizon: float, options: PlanningOptions) -> int:
    """Return `choose_period_count` for a group's horizon, by the calendar if it stands for a span of that."""
    if days := horizon_in_days(group, horizon, options):
        return choose_period_count(days, "days", options)
    return choose_period_count(horizon, group.time_unit, options)


def horizon_warnings(
    group: LifeResult, horizon: float, is_dated: bool, options: PlanningOptions
) -> Iterator[str]:
    """Warn where the horizon that was asked for could not be used, or rests on a guess at the usage."""
    unit, is_calendar = group.time_unit, options.horizon_unit in CALENDAR_UNITS
    if not options.horizon or (is_calendar and group.usage):
        return
    if not requested_horizon(unit, options):
        example = f"300 {unit}/month" if unit else "300/month"
        remedy = f" For a calendar, give a usage, as in --usage '{example}'." if is_calendar else ""
        yield (
            f"The horizon is in {options.horizon_unit} and these ages are in {unit or 'an unnamed unit'}, "
            f"so the forecast is for {format_age(horizon, unit)} instead.{remedy}"
        )
    elif is_calendar and not is_dated and measures_time(unit) and unit not in CALENDAR_UNITS:
        yield (
            f"The horizon was taken as {format_age(horizon, unit)}, as if the units ran round the clock. "
            "If they do not, give --usage, as in --usage '8 hours/day'."
        )
