"""One group in full: what it comes to, then the evidence."""

from fleetrel.analysis.results import Group
from fleetrel.planning.results import Backtest, BurnIn, Forecast, Recurrence
from fleetrel.reports.charts import life as life_charts
from fleetrel.reports.charts import planning as planning_charts
from fleetrel.reports.content import (
    Cautions,
    Cell,
    Column,
    Facts,
    Figures,
    Paragraph,
    Section,
    Table,
    figures,
    section,
    subsections,
    table,
    words,
)
from fleetrel.reports.figures import (
    age,
    amount,
    bounded,
    day,
    estimate,
    number,
    p_clause,
    percent,
    rate_scale,
    unit_label,
)
from fleetrel.reports.findings.statements import (
    MOSTLY,
    best_fit,
    count_range,
    failures_to_come,
    is_established,
    is_pooled,
    is_replaced,
    life_in_use,
    rate_bound,
    rate_peak,
    replacement_gain,
    share_with_range,
    spares_needed,
    stated_forecast,
    tenth_fail,
    weibull_shape,
)
from fleetrel.reports.sections import laws
from fleetrel.reports.sections.cells import facts
from fleetrel.reports.sections.physics import acceleration_section
from fleetrel.reports.words import capital, counted, group_name, law_title, sentences

_TRENDS = {
    "wear_out": "It wears out: on the whole, the failure rate rises with age.",
    "early_failures": "It fails early: on the whole, the failure rate falls with age.",
    "none_shown": "No steady rise or fall of the failure rate with age is established.",
    None: "The records cannot show whether the failure rate changes with age.",
}
_HINTS = {"wear_out": "rise", "early_failures": "fall"}
_PATTERNS = {
    "A": "Under Chalabi's law the pattern is A, a rate that rises to a plateau",
    "B": "Under Chalabi's law the pattern is B: no change of rate is shown",
    "C": "Under Chalabi's law the pattern is C, a rate that falls to a plateau",
    None: "",
}
_RECURRENCE = {
    "worsening": "They come faster as a unit ages",
    "improving": "They come more slowly as a unit ages",
    "none_shown": "Laplace's test finds no trend over a unit's whole life",
    None: "They are too few to test for a trend over a unit's whole life",
}
_BACKTESTS = {"within": "It held", "above": "It was too low", "below": "It was too high"}


def group_section(anchor: str, group: Group, confidence: float) -> Section | None:
    unit, fitted = group.time_unit, best_fit(group) is not None
    conditions = acceleration_section(f"{anchor}-conditions", group.acceleration, unit, confidence)
    return section(
        anchor,
        group_name(group.fleet, group.component, 300),
        _verdict(group, confidence),
        _facts(group),
        Cautions(group.warnings),
        _forecast(group),
        _backtest(group.backtest),
        _replacement(group),
        _recurrence(group.recurrence, unit),
        _charts(group, confidence),
        _weibayes(group, confidence),
        _burn_in(group.burn_in, unit),
        laws.reliability_at(group),
        laws.modes(group),
        laws.laws_compared(group, confidence) if fitted else None,
        laws.chi_square(group),
        _most_at_risk(group.forecast, unit),
        laws.order_statistics(group) if fitted else None,
        laws.other_estimates(group) if fitted else None,
        sections=subsections(conditions),
    )


def _verdict(group: Group, confidence: float) -> Paragraph:
    if is_pooled(group):
        use = group.acceleration.use if group.acceleration else None
        text = sentences(
            use and f"Allowing for that, {life_in_use(use, group.time_unit)}: see Operating conditions below",
            "The other figures here lump the temperatures together",
        )
        return Paragraph(text, "These lives ran at several temperatures.")
    if best_fit(group) and group.best:
        law = f"The {law_title(group.best)} law is used"
        lead = _TRENDS[group.trend]
        if group.trend in _HINTS and not is_established(group):
            lead = f"The failure rate may {_HINTS[group.trend]} with age, but the evidence is thin."
        elif peak := rate_peak(group):
            lead = f"The failure rate rises with age at first. {peak}."
        varies = group.trend == "none_shown" and _beats_a_constant_rate(group)
        text = sentences(
            varies and "Even so, a constant rate fits less well than the chosen law",
            tenth_fail(group),
            law,
            group.best_reason,
            _PATTERNS[group.pattern],
        )
        return Paragraph(text, lead)
    if group.failures < 2:
        return Paragraph(rate_bound(group, confidence), "Not enough failures to fit a law.")
    return Paragraph(group.best_reason, "No law can be fitted.")


def _beats_a_constant_rate(group: Group) -> bool:
    chosen, constant = (fit.aicc if fit else None for fit in (best_fit(group), group.fits.get("exponential")))
    return chosen is not None and constant is not None and constant - chosen > laws.CLEAR_GAP


def _facts(group: Group) -> Facts:
    unit, fit = group.time_unit, best_fit(group)
    factor, per = rate_scale(group.rate.value, unit)
    b10 = laws.b10_cell(fit, group)
    extrapolated = ", extrapolated" if "†" in b10.text and ">" not in b10.text else ""
    return facts(
        ("Lives", amount(group.lives), f"up to {age(group.oldest, unit)} old"),
        ("Failures", amount(group.failures), f"in {age(group.exposure, unit)} at risk"),
        (f"Rate {per}", *estimate(group.rate if group.failures else None, factor)),
        (f"B10 ({unit_label(unit)})", b10.text.rstrip("†"), b10.detail + extrapolated),
        ("Weibull shape", *estimate(weibull_shape(group.fits) if fit else None)),
    )


def _forecast(group: Group) -> Paragraph | None:
    if (forecast := stated_forecast(group)) is None:
        return None
    text = sentences(
        f"Expect {failures_to_come(forecast, group.time_unit)}, among "
        f"{counted(forecast.in_service, 'unit')} in service, if none is taken out first",
        forecast.expected
        and forecast.extrapolated > MOSTLY
        and "That is mostly extrapolated, to ages beyond any yet seen",
        spares_needed(forecast),
        is_replaced(group) and "Planned replacements need parts of their own",
    )
    return Paragraph(text, "Forecast.")


def _backtest(test: Backtest | None) -> Paragraph | None:
    if test is None:
        return None
    removed = f", allowing for {counted(test.removed, 'unit')} taken out" if test.removed else ""
    verb = "was" if test.observed == 1 else "were"
    text = sentences(
        f"The records up to {day(test.as_of)} would have forecast {count_range(test)} "
        f"failures by {day(test.until)}{removed}",
        f"{_BACKTESTS[test.verdict]}: there {verb} {amount(test.observed)}",
    )
    return Paragraph(text, "Back-test.")


def _replacement(group: Group) -> Paragraph | None:
    if (plan := group.replacement) is None:
        return None
    costs = (
        f"A planned replacement costs {number(plan.planned_cost, 6)}, and a failure "
        f"{number(plan.unplanned_cost, 6)}"
    )
    if plan.verdict != "replace":
        return Paragraph(sentences("Replacing by age is not advised", plan.reason, costs), "Replacement.")
    advice = f"Replace at an age of {bounded(plan.age, unit_label(group.time_unit))}"
    return Paragraph(sentences(advice, replacement_gain(plan), costs), "Replacement.")


def _recurrence(repeats: Recurrence | None, unit: str | None) -> Paragraph | None:
    if repeats is None:
        return None
    fit, p = repeats.crow_amsaa, repeats.p_value
    factor, per = rate_scale(fit.rate_now.value if fit else None, unit)
    text = sentences(
        f"There were {counted(repeats.failures, 'failure')} on {counted(repeats.units, 'repairable unit')}",
        _RECURRENCE[repeats.trend] + (f" ({p_clause(p)})" if p is not None else ""),
        repeats.gaps_alike and _alike(repeats),
        fit
        and f"A Crow-AMSAA fit has a shape of {bounded(fit.shape)}; by it, the oldest units fail "
        f"{bounded(fit.rate_now, f'times {per}', factor)}",
    )
    return Paragraph(text, "Repeat failures.")


def _alike(repeats: Recurrence) -> str:
    if repeats.trend in ("worsening", "improving"):
        return (
            "Units that start new can show that even when each repair renews them, and the gaps "
            "between failures show no drift, so they are treated as lives"
        )
    return "The gaps between failures show no drift, so they are treated as lives"


def _charts(group: Group, confidence: float) -> Figures:
    life = (life_charts.probability_plot, life_charts.failure_rates, life_charts.survival)
    return figures(
        *(draw(group, group.curves, confidence) for draw in life if group.curves and group.failures > 1),
        planning_charts.forecast(group.forecast if group.failures > 1 else None, group.time_unit, confidence),
        planning_charts.replacement_cost(group.replacement, group),
        planning_charts.recurrence(group.recurrence, group.time_unit, confidence),
    )


def _weibayes(group: Group, confidence: float) -> Table | None:
    bounds = group.few_failures.weibayes if group.few_failures else ()
    rows: list[list[Cell | str]] = [
        [
            number(each.shape),
            age(each.b10_lower, group.time_unit, 2),
            age(each.scale_lower, group.time_unit, 2),
        ]
        for each in bounds
    ]
    columns = [words("If the Weibull shape is"), Column("B10 is at least"), Column("The scale is at least")]
    return table(
        "What can be said of life", columns, rows, f"Weibayes bounds, one-sided at {percent(confidence)}."
    )


def _burn_in(burn_in: BurnIn | None, unit: str | None) -> Table | None:
    if burn_in is None:
        return None
    rows: list[list[Cell | str]] = [
        [
            age(t.age, unit),
            percent(t.lost, 2),
            percent(t.failing, 2),
            share_with_range(t.avoided),
            number(t.saving, 2),
        ]
        for t in burn_in.trials
    ]
    columns = [
        words("Burn-in", 1),
        Column("Lost in it"),
        Column("Then fail in service"),
        Column("Failures avoided"),
    ]
    note = sentences(
        f"With no burn-in, {percent(burn_in.failing, 2)} of new units fail in their first "
        f"{age(burn_in.mission, unit, 4)}",
        "The saving is before the cost of the burn-in itself"
        * any(t.saving is not None for t in burn_in.trials),
    )
    return table("What a burn-in would gain", [*columns, Column("Saving a unit")], rows, note)


def _most_at_risk(forecast: Forecast | None, unit: str | None) -> Table | None:
    if forecast is None or forecast.law in (None, "exponential"):
        return None
    rows: list[list[Cell | str]] = [
        [
            each.unit if each.unit and each.count == 1 else capital(counted(each.count, "unit")),
            number(each.age, 4),
            percent(each.probability, 2),
        ]
        for each in forecast.most_at_risk[:5]
    ]
    columns = [
        words("Unit"),
        Column(f"Age ({unit_label(unit)})"),
        Column(f"Fails within {age(forecast.horizon, unit, 4)}"),
    ]
    level = len({row[-1] for row in rows}) == 1 < len(rows)
    note = "These are at much the same risk, and others may be too." * level
    return table("Units most at risk", columns, rows, note, folded=True)
