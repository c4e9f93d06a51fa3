"""The section of one group in full: its conclusions first, then the evidence."""

from fleetrel.analysis.results import Group, Results
from fleetrel.planning.results import BurnIn, Forecast
from fleetrel.reports.anchors import GroupAnchors
from fleetrel.reports.content import (
    Cautions,
    Column,
    FigureGrid,
    Section,
    Table,
    figure_grid,
    section,
    subsections,
    table,
    text_column,
)
from fleetrel.reports.findings.criteria import MIN_FAILURES_FOR_LAW, best_fit, is_repaired
from fleetrel.reports.findings.forecast.counts import format_horizon
from fleetrel.reports.findings.forecast.outlook import forecast_paragraph
from fleetrel.reports.findings.forecast.track_record import backtest_paragraph, reported_backtest
from fleetrel.reports.findings.life import life_paragraph, without_burn_in_sentence
from fleetrel.reports.findings.populations import likeness_paragraph
from fleetrel.reports.findings.recurrence import recurrence_paragraph
from fleetrel.reports.findings.replacement import advice_scope, oldest_behind_advice, replacement_paragraph
from fleetrel.reports.formatting import format_age, format_number, format_percent, format_share, unit_label
from fleetrel.reports.sections import chosen_ages, life_tables
from fleetrel.reports.sections.acceleration import acceleration_section
from fleetrel.reports.sections.cells import TableRow
from fleetrel.reports.sections.populations import batches_table
from fleetrel.reports.words import count_of, group_name, join_sentences

_MAX_UNITS_AT_RISK = 5


def details_section(results: Results, anchors: GroupAnchors) -> Section | None:
    """Gather the sections of the groups that have one."""
    groups = (_group_section(anchors.anchor(group), group, results) for group in anchors.detailed)
    return section("details", "Groups in detail", sections=subsections(*groups))


def _group_section(anchor: str, group: Group, results: Results) -> Section | None:
    confidence, backtest = results.confidence, reported_backtest(group)
    unit, has_law = group.time_unit, best_fit(group) is not None
    conditions = acceleration_section(f"{anchor}-conditions", group.acceleration, unit, confidence)
    return section(
        anchor,
        group_name(group, 300),
        life_paragraph(group, confidence),
        life_tables.life_facts(group),
        Cautions(group.warnings),
        likeness_paragraph(group),
        forecast_paragraph(group, results),
        backtest_paragraph(backtest) if backtest else None,
        replacement_paragraph(group.replacement, group, advice_scope(group)) if group.replacement else None,
        recurrence_paragraph(group.recurrence, unit) if group.recurrence else None,
        _group_charts(group, confidence),
        life_tables.weibayes_table(group, confidence),
        _burn_in_table(group.burn_in, unit) if group.burn_in and not is_repaired(group) else None,
        chosen_ages.b_lives_table(group),
        chosen_ages.reliability_table(group),
        life_tables.modes_table(group) if len(group.modes) > 1 else None,
        life_tables.laws_table(group, confidence) if has_law and not group.counted else None,
        life_tables.chi_square_table(group),
        None if group.populations else batches_table(group),
        _units_at_risk_table(group.forecast, unit) if group.forecast else None,
        life_tables.order_statistics_table(group) if has_law else None,
        life_tables.other_estimators_table(group) if has_law else None,
        sections=subsections(conditions),
    )


def _group_charts(group: Group, confidence: float) -> FigureGrid:
    from fleetrel.reports.charts.forecast import forecast_chart
    from fleetrel.reports.charts.life import failure_rate_chart, probability_plot, survival_chart
    from fleetrel.reports.charts.planning import mcf_chart, replacement_cost_chart

    # A chart of counted failures would show only the constant rate that was assumed.
    has_charts = group.failures >= MIN_FAILURES_FOR_LAW and not group.counted
    life_charts = (probability_plot, failure_rate_chart, survival_chart)
    return figure_grid(
        *(draw(group, group.curves, confidence) for draw in life_charts if group.curves and has_charts),
        forecast_chart(group.forecast, group.time_unit, confidence) if has_charts else None,
        replacement_cost_chart(group.replacement, group.time_unit, oldest_behind_advice(group)),
        mcf_chart(group.recurrence, group.time_unit, confidence),
    )


def _burn_in_table(burn_in: BurnIn, unit: str | None) -> Table | None:
    rows: list[TableRow] = [
        [
            format_age(trial.age, unit),
            format_percent(trial.lost, 2),
            format_percent(trial.failing, 2),
            format_share(trial.avoided),
            format_number(trial.saving, 2),
        ]
        for trial in burn_in.trials
    ]
    columns = [text_column("Burn-in", 1), Column("Lost in it"), Column("Then fail in service")]
    columns += [Column("Failures avoided"), Column("Saving a unit")]
    note = join_sentences(
        without_burn_in_sentence(burn_in, unit),
        any(trial.saving is not None for trial in burn_in.trials)
        and "The saving is before the cost of the burn-in itself",
    )
    return table("What a burn-in would gain", columns, rows, note)


def _units_at_risk_table(forecast: Forecast, unit: str | None) -> Table | None:
    """List the units likeliest to fail within the horizon, unless a constant rate makes all alike."""
    if forecast.law in (None, "exponential"):
        return None
    at_risk = forecast.most_at_risk[:_MAX_UNITS_AT_RISK]
    chances = [format_percent(each.probability, 2) for each in at_risk]
    rows: list[TableRow] = [
        [
            each.unit if each.unit and each.count == 1 else count_of(each.count, "unit"),
            format_number(each.age, 4),
            chance,
        ]
        for each, chance in zip(at_risk, chances, strict=True)
    ]
    columns = [text_column("Unit"), Column(f"Age ({unit_label(unit)})")]
    columns.append(Column(f"Fails within {format_horizon(forecast, unit)}"))
    all_alike = len(chances) > 1 and len(set(chances)) == 1
    note = "These are at much the same risk, and others may be too." if all_alike else ""
    return table("Units most at risk", columns, rows, note, folded=True)
