"""All groups in one table, and the fleets side by side."""

from statistics import median

from msgspec.structs import replace

from fleetrel.analysis.results import Group, Results
from fleetrel.base.grammar import listed
from fleetrel.planning.results import Comparison, FleetStanding
from fleetrel.reports import anchors
from fleetrel.reports.anchors import Anchors
from fleetrel.reports.charts.planning import hazard_ratios
from fleetrel.reports.content import (
    Cautions,
    Cell,
    Column,
    Paragraph,
    Section,
    figures,
    section,
    table,
    words,
)
from fleetrel.reports.figures import MISSING, age, amount, p_value, percent, rate_scale, unit_label
from fleetrel.reports.findings.statements import (
    best_fit,
    is_established,
    is_pooled,
    is_rejected,
    own_standings,
    rate_peak,
    stated_forecast,
    weibull_shape,
)
from fleetrel.reports.sections.cells import NOT_ENOUGH, bounded_cell, figure_cell, prediction_cell
from fleetrel.reports.sections.laws import b10_cell
from fleetrel.reports.words import capital, counted, law_title, sentences, short

_MOST_COMPARISONS = 8
_FIRM = {"wear_out": "Wears out", "early_failures": "Fails early"}
_HINTED = {"wear_out": "May wear out", "early_failures": "May fail early"}


def all_groups(results: Results, places: Anchors) -> Section | None:
    groups = sorted(
        results.groups, key=lambda g: (not places.link(g.fleet, g.component), -g.failures, -g.exposure)
    )
    if not groups:
        return None
    units = {group.time_unit for group in groups}
    horizons = {(group.forecast.horizon, group.time_unit) for group in groups if group.forecast}
    scales = {unit: _rate_scale(groups, unit) for unit in units}
    one_unit, one_horizon = len(units) == 1, len(horizons) == 1
    several = any(group.component != "all" for group in groups)

    def row(group: Group) -> list[Cell | str]:
        fit, unit, forecast = best_fit(group), group.time_unit, stated_forecast(group)
        plain = None if is_pooled(group) else fit
        factor, per = scales[unit]
        law = law_title(group.best or "") + ", poor fit" * is_rejected(fit)
        rate = bounded_cell(group.rate, factor=factor) if group.failures else Cell(MISSING)
        return [
            Cell(short(group.fleet, 200), link=places.link(group.fleet, group.component)),
            short(group.component, 200) if several else "",
            figure_cell(group.lives),
            figure_cell(group.failures),
            rate if one_unit or not group.failures else replace(rate, detail=per),
            Cell(_trend(group), law) if fit else capital(NOT_ENOUGH) if group.failures < 2 else "No law fits",
            bounded_cell(weibull_shape(group.fits) if plain else None),
            b10_cell(plain, group, "" if one_unit else unit_label(unit)),
            prediction_cell(forecast),
            figure_cell(forecast.horizon, lambda ahead: age(ahead, unit, 4))
            if forecast and not one_horizon
            else "",
        ]

    unit = groups[0].time_unit
    columns = [
        words("Fleet", 1.5 if several else 2.35),
        words("Component", 1.4),
        Column("Lives", width=0.85),
        Column("Failures", width=0.95),
        Column(f"Rate {scales[unit][1]}" if one_unit else "Rate", width=1.5),
        words("With age", 1.95),
        Column("Weibull shape", width=1.2),
        Column(f"B10 ({unit_label(unit)})" if one_unit else "B10", width=1.5),
        Column(
            f"Failures in the next {age(*min(horizons), 4)}" if one_horizon else "Failures to come", width=1.3
        ),
        Column("Within", width=1.15),
    ]
    rows = list(map(row, groups))
    note = sentences(
        f"Small figures are {percent(results.confidence)} bounds",
        "The rate is an average over the ages seen, so it does not compare fleets of unlike age",
        "B10 is the age by which a tenth have failed",
        "†\xa0Extrapolated beyond the oldest unit seen"
        * any(isinstance(r[7], Cell) and "†" in r[7].text for r in rows),
    )
    charted = len(places.detailed)
    opening = (
        f"Of {counted(len(groups), 'group')}, the {amount(charted)} with a link are charted below. "
        "In a project, fleetrel report --fleet NAME gives any other in full."
    )
    return section(
        anchors.GROUPS,
        "All groups",
        Paragraph(opening if charted < len(groups) else ""),
        table("", columns, rows, note, searchable=len(rows) > 1),
    )


def fleets(results: Results, places: Anchors) -> Section | None:
    components = {group.component for group in results.groups}
    comparisons = sorted(
        (each for each in results.comparisons if each.component in components),
        key=lambda each: (not each.differ, -sum(f.failures for f in each.fleets)),
    )
    if not comparisons:
        return None
    shown = comparisons[:_MOST_COMPARISONS]
    standings = own_standings(results)
    partial = len(standings) < sum(len(each.fleets) for each in comparisons)
    clear = sorted(
        ((c, f) for c, f in standings if f.stands_out or partial),
        key=lambda pair: pair[1].expected - pair[1].failures,
    )

    def row(component: str, fleet: FleetStanding) -> list[Cell | str]:
        return [
            Cell(short(fleet.fleet, 200), link=places.link(fleet.fleet, component)),
            "" if component == "all" else short(component, 200),
            capital(fleet.stands_out or "no clear difference"),
            bounded_cell(fleet.hazard_ratio),
            figure_cell(fleet.failures),
            figure_cell(fleet.expected),
            figure_cell(fleet.q_value, p_value),
        ]

    columns = [words("Fleet", 2), words("Component"), words("Standing", 1), Column("Hazard ratio")]
    columns += [Column("Failures"), Column("If all were alike"), Column("Adjusted p")]
    note = (
        "The hazard ratio sets a fleet against all the others at the same ages. p is "
        "adjusted for false discoveries."
    )
    return section(
        anchors.FLEETS,
        "Fleets side by side",
        Paragraph(_verdicts(comparisons)),
        Cautions(tuple(dict.fromkeys(warning for each in shown for warning in each.warnings))),
        figures(
            *(hazard_ratios(each, results.confidence, {f.fleet for _, f in standings}) for each in shown)
        ),
        table(
            "Against the other fleets" if partial else "Fleets that stand out",
            columns,
            [row(*pair) for pair in clear],
            note,
            searchable=len(clear) > 25,
        ),
    )


def _trend(group: Group) -> str:
    if is_pooled(group):
        return "Mixed temperatures"
    if is_established(group) and rate_peak(group):
        return "Rises, then falls"
    trends = _FIRM if is_established(group) else _HINTED
    return trends.get(group.trend, "No trend shown") if group.trend else "Not known"


def _verdicts(comparisons: list[Comparison]) -> str:
    openings = {
        True: "The fleets differ by more than chance",
        False: "No difference between the fleets is established",
        None: "The records cannot tell whether the fleets differ",
    }
    said = []
    for verdict, opening in openings.items():
        names = [each.component for each in comparisons if each.differ is verdict]
        if names == ["all"] and len(comparisons) == 1:
            said.append(opening)
        elif names:
            said.append(f"{opening} for {listed('whole units' if n == 'all' else short(n) for n in names)}")
    return sentences(
        *said, "A fleet is marked worse or better only after allowing for the many comparisons made"
    )


def _rate_scale(groups: list[Group], unit: str | None) -> tuple[float, str]:
    rates = [group.rate.value or group.rate.upper or 0.0 for group in groups if group.time_unit == unit]
    return rate_scale(median(rates), unit)
