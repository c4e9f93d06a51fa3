"""What is said of the spares to hold. A stock is always that of one part."""

from collections.abc import Sequence

from fleetrel.analysis.results import Results
from fleetrel.base.grammar import join_words
from fleetrel.planning.results import BaseForecast, ForecastTotal
from fleetrel.planning.time_units import factor_or_none
from fleetrel.reports.findings.forecast.counts import ForecastedGroup, format_horizon, horizon_of
from fleetrel.reports.formatting import format_count, with_brackets
from fleetrel.reports.words import LISTED_NAME_LENGTH, WHOLE_UNIT, chance_phrase, count_of, shorten

_MAX_STOCKS_NAMED = 4


def chance_of_enough(outlook: BaseForecast) -> str:
    """Word the service level of the spares: "a 95% chance of being enough"."""
    return f"{chance_phrase(outlook.spares.service_level)} of being enough"


def is_one_part(total: ForecastTotal) -> bool:
    """Tell whether a total's fleets are known to use the same part. Unnamed ones may be unlike models."""
    return total.component not in (None, WHOLE_UNIT)


def spares_sentence(outlook: BaseForecast, condition: str = "") -> str:
    """State one stock, and the planned replacements that it covers. `condition` follows the stock."""
    spares = outlook.spares
    if not spares.stock:
        return ""
    verb = "has" if spares.stock == 1 else "have"
    enough = f"{count_of(spares.stock, 'spare')} {verb} {chance_of_enough(outlook)}{condition}"
    planned = round(spares.planned or 0)
    if not planned:
        return enough
    if spares.planned_by == "advice":
        return f"{enough}. That allows about {format_count(planned)} more for replacing at the advised age"
    return f"{enough}. That allows for about {count_of(planned, 'planned replacement')}, at their recent pace"


def total_spares_sentence(total: ForecastTotal, results: Results, groups: Sequence[ForecastedGroup]) -> str:
    """State the spares for a total: one shared stock, or one for each part, the fastest used first."""
    if is_one_part(total):
        return spares_sentence(total, ", if the fleets can share them")

    def pace(outlook: BaseForecast, unit: str | None) -> float:
        return outlook.spares.mean / (_horizon_in(total.time_unit, outlook, unit) or outlook.horizon)

    outlooks = _outlooks_by_part(total, results, groups)
    stocks = []
    for name, (outlook, unit) in sorted(outlooks.items(), key=lambda each: -pace(*each[1])):
        if outlook.spares.stock:
            horizon = format_horizon(outlook, unit)
            own_horizon = f"over {horizon}" if horizon != format_horizon(total, total.time_unit) else ""
            stocks.append(with_brackets(f"{format_count(outlook.spares.stock)} for {name}", own_horizon))
    if len(stocks) > _MAX_STOCKS_NAMED:
        named = stocks[: _MAX_STOCKS_NAMED - 1]
        others = "fleets" if total.component else "parts"
        stocks = [*named, f"stocks for {format_count(len(stocks) - len(named))} other {others}"]
    has_planned = any(round(outlook.spares.planned or 0) for outlook, _ in outlooks.values())
    covers = ", planned replacements included" if has_planned else ""
    return (
        f"Spares, each stock with {chance_of_enough(total)}{covers}: {join_words(stocks)}" if stocks else ""
    )


def _outlooks_by_part(
    total: ForecastTotal, results: Results, groups: Sequence[ForecastedGroup]
) -> dict[str, tuple[BaseForecast, str | None]]:
    """Return the outlook and time unit of each named component, and of each fleet that names none."""
    outlooks: dict[str, tuple[BaseForecast, str | None]] = {}
    # A component that only one fleet has is in no total, so that group's own forecast stands for it.
    for group, forecast in groups:
        is_in_sum = _horizon_in(total.time_unit, forecast, group.time_unit) is not None
        if is_in_sum and total.component in (None, group.component):
            is_named = group.component != WHOLE_UNIT
            name = _the(group.component) if is_named else shorten(group.fleet, LISTED_NAME_LENGTH)
            outlooks[name] = forecast, group.time_unit
    for each in results.forecast_totals:
        if each.component and is_one_part(each) and _the(each.component) in outlooks:
            outlooks[_the(each.component)] = each, each.time_unit
    return outlooks


def _the(component: str) -> str:
    return f"the {shorten(component, LISTED_NAME_LENGTH)}"


def _horizon_in(target: str | None, outlook: BaseForecast, unit: str | None) -> float | None:
    """Return an outlook's horizon in the target unit, or None if it does not convert."""
    horizon, unit = horizon_of(outlook, unit)
    factor = factor_or_none(unit, target)
    return horizon * factor if factor else None
