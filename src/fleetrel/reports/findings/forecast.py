"""The finding that spares are bought on: how many failures are coming, and what to hold for them."""

from collections.abc import Iterator, Sequence

from fleetrel.analysis.results import Group, Results
from fleetrel.base.grammar import listed
from fleetrel.planning.results import Forecast, Outlook
from fleetrel.reports import anchors
from fleetrel.reports.anchors import Anchors
from fleetrel.reports.content import Finding
from fleetrel.reports.figures import age, amount
from fleetrel.reports.findings.statements import (
    MOSTLY,
    best_fit,
    failures_to_come,
    is_rejected,
    is_replaced,
    spares_needed,
    stated_forecast,
)
from fleetrel.reports.words import a_chance, counted, group_name, sentences, short

_MOST_STOCKS = 4
Forecasts = Sequence[tuple[Group, Forecast]]


def forecast(results: Results, places: Anchors) -> Iterator[Finding]:
    own = [(group, ahead) for group in results.groups if (ahead := stated_forecast(group))]
    if not own:
        return
    group, largest = max(own, key=lambda pair: (pair[1].expected or 0.0, pair[1].upper))
    total = max(results.forecast_totals, key=lambda each: (each.groups, each.component is None), default=None)
    outlook, unit = (total, total.time_unit) if total else (largest, group.time_unit)
    among = f"That is among the {counted(outlook.in_service, 'unit')} in service"
    if total and total.groups < len(own):
        among += f" in {amount(total.groups)} of the {counted(len(own), 'group')}"
    elif not total and len(results.groups) > 1:
        among += f" in {group_name(group.fleet, group.component)}"
    if total and total.component is None:
        spares = _stocks(results, own, total, unit)
    else:
        spares = spares_needed(outlook)
        spares += ", if the fleets can share them" * bool(spares and total)
    detail = sentences(
        f"{among}, if none is taken out first",
        spares,
        spares and any(is_replaced(g) for g, _ in own) and "Planned replacements need parts of their own",
        _may_hold_retired(results, own)
        and "The records mark no unit as retired, so every survivor counts as in service",
        _doubt(own),
    )
    evidence = anchors.PLANNING if total else places.of(group)
    yield Finding("Forecast", f"Expect {failures_to_come(outlook, unit)}.", detail, "watch", evidence)


def _stocks(results: Results, own: Forecasts, whole: Outlook, unit: str | None) -> str:
    """The spares of each component, the fastest used first. Each may have a horizon of its own."""
    parts: dict[str | None, Outlook] = {g.component: ahead for g, ahead in own if g.time_unit == unit}
    parts |= {total.component: total for total in results.forecast_totals if total.time_unit == unit}
    stocks = [
        f"{amount(part.spares.stock)} for the {short(name, 30)}"
        + f" (over {age(part.horizon, unit, 4)})" * (part.horizon != whole.horizon)
        for name, part in sorted(parts.items(), key=lambda pair: -pair[1].spares.mean / pair[1].horizon)
        if name and name != "all" and part.spares.stock
    ]
    if len(stocks) > _MOST_STOCKS:
        stocks[_MOST_STOCKS - 1 :] = [f"stocks for {amount(len(stocks) - _MOST_STOCKS + 1)} other components"]
    chance = a_chance(whole.spares.service_level)
    return f"Spares, each stock with {chance} of being enough: {listed(stocks)}" if stocks else ""


def _may_hold_retired(results: Results, own: Forecasts) -> bool:
    """Undated records that part only failures from survivors cannot show which survivors have left."""
    undated = not any(source.as_of for source in results.sources)
    return undated and all(ahead.in_service == group.lives - group.failures for group, ahead in own)


def _doubt(own: Forecasts) -> str:
    most = MOSTLY * sum(ahead.expected or 0 for _, ahead in own)
    if sum((ahead.expected or 0) * ahead.extrapolated for _, ahead in own) > most:
        return "The forecast is mostly extrapolated, to ages beyond any yet seen"
    if sum(ahead.expected or 0 for group, ahead in own if is_rejected(best_fit(group))) > most:
        return "The forecast rests mostly on laws that fit poorly, so allow a wider margin"
    return ""
