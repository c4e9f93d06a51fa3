"""Findings on the failures to come, the spares to hold for them, and how earlier forecasts fared."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from msgspec.structs import replace

from fleetrel.analysis.results import Group, Results
from fleetrel.base.grammar import join_words
from fleetrel.planning.results import Backtest, BaseForecast, Forecast, ForecastTotal, Prediction
from fleetrel.reports.anchors import PLANNING_ANCHOR, GroupAnchors
from fleetrel.reports.content import Finding, Paragraph
from fleetrel.reports.findings.criteria import MIN_FAILURES_FOR_LAW, fits_poorly
from fleetrel.reports.formatting import (
    format_age,
    format_count,
    format_date,
    format_percent,
    format_range,
    with_brackets,
)
from fleetrel.reports.maintenance_view import maintenance_leads
from fleetrel.reports.words import (
    LISTED_NAME_LENGTH,
    WHOLE_UNIT,
    chance_phrase,
    count_of,
    group_name,
    join_sentences,
    shorten,
    was_or_were,
)

_MAX_STOCKS_NAMED = 4
_MOSTLY = 0.5  # the share of the expected failures that a caveat must touch to be given
_ABOUT_ONE = 0.95  # below this expected count, only the upper bound is stated
# Failures of the replacements get a count of their own if they raise the forecast by this factor, and by one.
_NOTABLE_RENEWALS = 1.2
_BACKTEST_VERDICTS = {"within": "It held", "above": "It was too low", "below": "It was too high"}
_NO_REMOVALS = "if none is taken out first"
_EXTRAPOLATED = "is mostly extrapolated, to ages beyond any yet seen"
_PLANNED_NEED_PARTS = "Planned replacements need parts of their own"


class ForecastedGroup(NamedTuple):
    """A group that has units in service, with its `reported_forecast`."""

    group: Group
    forecast: Forecast


def reported_forecast(group: Group) -> Forecast | None:
    """Return the group's forecast, with bounds alone if the failures are too few for an estimate."""
    if group.forecast and group.failures < MIN_FAILURES_FOR_LAW:
        return replace(group.forecast, expected=None)
    return group.forecast


def forecasted_groups(results: Results) -> list[ForecastedGroup]:
    forecasts = ((group, reported_forecast(group)) for group in results.groups)
    return [ForecastedGroup(group, forecast) for group, forecast in forecasts if forecast]


def forecast_findings(results: Results, anchors: GroupAnchors) -> Iterator[Finding]:
    """State the failures to expect and the spares to hold, in the widest total or else the largest group."""
    forecasted = forecasted_groups(results)
    if not forecasted:
        return
    outlook: BaseForecast
    if results.forecast_totals:
        total = max(results.forecast_totals, key=lambda total: (total.groups, total.component is None))
        outlook, unit, anchor = total, total.time_unit, PLANNING_ANCHOR
        share = f" in {format_count(total.groups)} of the {count_of(len(forecasted), 'group')}"
        where = share if total.groups < len(forecasted) else ""
        spares = _total_spares_sentence(total, results, forecasted)
    else:
        group, outlook = max(forecasted, key=lambda each: (each.forecast.expected or 0, each.forecast.upper))
        unit, anchor = group.time_unit, anchors.anchor(group)
        where = f" in {group_name(group)}" if len(results.groups) > 1 else ""
        spares = _spares_sentence(outlook, repeats_stated=_leads_with_repeats(outlook, results))
    among = f"among the {count_of(outlook.in_service, 'unit')} in service{where}"
    headline, scope = f"Expect {_failures_to_come(outlook, unit)}.", f"That is {among}, {_NO_REMOVALS}"
    if _leads_with_repeats(outlook, results):
        period = _period(outlook, unit)
        headline = f"Expect {_failures(outlook.spares)} {period}, repeat failures included."
        scope = f"That is {among}; without the repeats it is {_failures(outlook)}"
    detail = join_sentences(
        scope,
        spares,
        spares and any(group.is_replacement_advised for group, _ in forecasted) and _PLANNED_NEED_PARTS,
        _may_count_retired_units(results, forecasted)
        and "The records mark no unit as retired, so every survivor counts as in service",
        _forecast_caveat(forecasted),
    )
    yield Finding("Forecast", headline, detail, "watch", anchor)


def forecast_paragraph(group: Group) -> Paragraph | None:
    """State one group's forecast and spares."""
    forecast = reported_forecast(group)
    if forecast is None:
        return None
    text = join_sentences(
        f"Expect {_failures_to_come(forecast, group.time_unit)}, among "
        f"{count_of(forecast.in_service, 'unit')} in service, {_NO_REMOVALS}",
        forecast.expected and forecast.extrapolated > _MOSTLY and f"That {_EXTRAPOLATED}",
        _spares_sentence(forecast),
        group.is_replacement_advised and _PLANNED_NEED_PARTS,
    )
    return Paragraph(text, lead="Forecast.")


def backtest_paragraph(backtest: Backtest) -> Paragraph:
    """Say what the earlier records would have forecast, and what then happened."""
    removed = f", allowing for {count_of(backtest.removed, 'unit')} taken out" if backtest.removed else ""
    observed = f"there {was_or_were(backtest.observed)} {format_count(backtest.observed)}"
    text = join_sentences(
        f"The records up to {format_date(backtest.as_of)} would have forecast {predicted_range(backtest)} "
        f"failures by {format_date(backtest.until)}{removed}",
        f"{_BACKTEST_VERDICTS[backtest.verdict]}: {observed}",
    )
    return Paragraph(text, lead="Back-test.")


def backtest_tally_sentence(backtests: Sequence[Backtest], confidence: float) -> str:
    """Say how many back-tests held, and how many would miss by chance."""
    held = sum(backtest.verdict == "within" for backtest in backtests)
    return (
        f"{format_count(held)} of {format_count(len(backtests))} held; a sound method misses about "
        f"{format_percent(1 - confidence)} by chance"
    )


def predicted_count(prediction: Prediction) -> str:
    """Format a prediction's expected count to the digits that its range supports."""
    return _format_predicted(prediction.expected or 0.0, prediction)


def predicted_range(prediction: Prediction) -> str:
    """Format a prediction's bounds, rounded as its expected count is: "32 to 61"."""
    return format_range(prediction.lower, prediction.upper, lambda end: _format_predicted(end, prediction))


def chance_of_enough(outlook: BaseForecast) -> str:
    """Word the service level of the spares: "a 95% chance of being enough"."""
    return f"{chance_phrase(outlook.spares.service_level)} of being enough"


def _format_predicted(count: float, prediction: Prediction) -> str:
    """Round a count to two digits of the range's width, so that thousands are not forecast to the unit."""
    width_digits = len(str(prediction.upper - prediction.lower))
    dropped_digits = width_digits - 2
    if dropped_digits > 0 and count >= 10 ** (dropped_digits + 1):  # the count keeps two digits at least
        count = round(count, -dropped_digits)
    return format_count(count)


def _failures_to_come(outlook: BaseForecast, unit: str | None) -> str:
    """Word a forecast: "about 46 failures (32 to 61) in the next 90 days"."""
    return f"{_failures(outlook)} {_period(outlook, unit)}"


def _period(outlook: BaseForecast, unit: str | None) -> str:
    return f"in the next {format_age(outlook.horizon, unit, 4).removeprefix('1 ')}"


def _failures(prediction: Prediction) -> str:
    if prediction.upper == 0:
        return "less than one failure"
    if prediction.expected is None or prediction.expected < _ABOUT_ONE:
        return f"at most {count_of(prediction.upper, 'failure')}"
    if prediction.expected < 10:  # `predicted_count` would keep a decimal
        failures = count_of(round(prediction.expected), "failure")
    else:
        failures = f"{predicted_count(prediction)} failures"
    return f"about {failures} ({predicted_range(prediction)})"


def _renewals_matter(outlook: BaseForecast) -> bool:
    """Tell whether the failures of the replacements add notably to the first failures."""
    return bool(
        outlook.expected and (outlook.spares.expected or 0) > _NOTABLE_RENEWALS * outlook.expected + 1
    )


def _spares_sentence(outlook: BaseForecast, *, repeats_stated: bool = False) -> str:
    spares = outlook.spares
    if not spares.stock:
        return ""
    verb = "has" if spares.stock == 1 else "have"
    enough = f"{count_of(spares.stock, 'spare')} {verb} {chance_of_enough(outlook)}"
    if repeats_stated:
        return enough
    if _renewals_matter(outlook):
        return f"Replacements fail too, which makes about {predicted_count(spares)} in all; {enough}"
    return f"Allowing for replacements that fail too, {enough}"


def _leads_with_repeats(outlook: BaseForecast, results: Results) -> bool:
    """Tell whether to count repeat failures too: beside a log's MTBF, the first would be taken for all."""
    raises_the_bound = outlook.expected and outlook.spares.upper > _NOTABLE_RENEWALS * outlook.upper
    return maintenance_leads(results) and bool(raises_the_bound or _renewals_matter(outlook))


def _total_spares_sentence(total: ForecastTotal, results: Results, groups: Sequence[ForecastedGroup]) -> str:
    """State the spares for a total: one shared stock, or one for each component, the fastest used first."""
    if total.component is not None:
        spares = _spares_sentence(total, repeats_stated=_leads_with_repeats(total, results))
        return f"{spares}, if the fleets can share them" if spares else ""
    unit = total.time_unit
    # A component that only one fleet has is in no total, so that group's own forecast stands for it.
    outlooks: dict[str | None, BaseForecast] = {g.component: own for g, own in groups if g.time_unit == unit}
    outlooks |= {each.component: each for each in results.forecast_totals if each.time_unit == unit}
    stocks = []
    for component in sorted(outlooks, key=lambda name: -outlooks[name].spares.mean / outlooks[name].horizon):
        outlook = outlooks[component]
        if component and component != WHOLE_UNIT and outlook.spares.stock:
            stock = f"{format_count(outlook.spares.stock)} for the {shorten(component, LISTED_NAME_LENGTH)}"
            horizon = f"over {format_age(outlook.horizon, unit, 4)}"
            stocks.append(with_brackets(stock, horizon if outlook.horizon != total.horizon else ""))
    if len(stocks) > _MAX_STOCKS_NAMED:
        named = stocks[: _MAX_STOCKS_NAMED - 1]
        stocks = [*named, f"stocks for {format_count(len(stocks) - len(named))} other components"]
    return f"Spares, each stock with {chance_of_enough(total)}: {join_words(stocks)}" if stocks else ""


def _may_count_retired_units(results: Results, groups: Sequence[ForecastedGroup]) -> bool:
    """Tell whether the records cannot show which survivors have left: no dates, and none marked removed."""
    undated = not any(source.as_of for source in results.sources)
    return undated and all(forecast.in_service == group.lives - group.failures for group, forecast in groups)


def _forecast_caveat(groups: Sequence[ForecastedGroup]) -> str:
    """Warn if most of the expected failures are extrapolated, or come from laws that fit poorly."""
    threshold = _MOSTLY * sum(forecast.expected or 0 for _, forecast in groups)
    if sum((forecast.expected or 0) * forecast.extrapolated for _, forecast in groups) > threshold:
        return f"The forecast {_EXTRAPOLATED}"
    if sum(forecast.expected or 0 for group, forecast in groups if fits_poorly(group)) > threshold:
        return "The forecast rests mostly on laws that fit poorly, so allow a wider margin"
    return ""
