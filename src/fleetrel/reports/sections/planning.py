"""What to plan for across the groups: failures to come, spares, replacement, and what changed."""

from collections import Counter

from fleetrel.analysis.results import Results
from fleetrel.planning.results import Changes, FailureCheck, ForecastTotal, Outlook
from fleetrel.reports import anchors
from fleetrel.reports.anchors import Anchors
from fleetrel.reports.charts.planning import forecast
from fleetrel.reports.content import (
    Cautions,
    Cell,
    Column,
    Paragraph,
    Section,
    Table,
    figures,
    section,
    table,
    words,
)
from fleetrel.reports.figures import MISSING, age, amount, day, p_value, percent, unit_label
from fleetrel.reports.findings.statements import share_with_range, stated_forecast
from fleetrel.reports.sections.cells import bounded_cell, figure_cell, prediction_cell
from fleetrel.reports.words import a_chance, counted, group_name, sentences, short

_MOST_CHARTS = 4
_MOST_ROWS = 60
_NEWS = 0.01  # sound forecasts miss too; a miss stands out only when chance would give it this rarely
_OUTLOOK = tuple(map(Column, ("Within", "First failures", "Spares to hold", "In service")))
_ADVICE = {
    "replace": "Replace",
    "does_not_pay": "Run to failure",
    "not_established": "Wear-out not established",
}
_BACKTESTS = {"above": "More than forecast", "below": "Fewer than forecast", "within": "Within the range"}
_CHECKS = {
    "more": "More than predicted",
    "fewer": "Fewer than predicted",
    "as_predicted": "As predicted",
    "cannot_tell": "Too early to tell",
}


def planning(results: Results, places: Anchors) -> Section | None:
    totals = sorted(results.forecast_totals, key=lambda total: (total.component is not None, -total.upper))
    charts = (
        forecast(total, total.time_unit, results.confidence, f"Forecast: {short(_total_name(total))}")
        for total in totals[:_MOST_CHARTS]
    )
    return section(
        anchors.PLANNING,
        "Failures to come",
        _totals(totals),
        Cautions(
            tuple(dict.fromkeys(warning for total in totals[:_MOST_CHARTS] for warning in total.warnings))
        ),
        figures(*charts),
        _own_stocks(results, places),
        _replacements(results, places),
        _backtests(results, places),
    )


def changes(found: Changes | None, places: Anchors) -> Section | None:
    if found is None:
        return None

    def check_row(check: FailureCheck) -> list[Cell | str]:
        return [
            _group_cell(check.fleet, check.component, places),
            Cell(_CHECKS[check.verdict], strong=check.verdict == "more"),
            figure_cell(check.observed),
            prediction_cell(check),
            age(check.exposure, check.time_unit),
            p_value(check.q_value),
        ]

    columns = [words("Group", 2.2), words("Verdict", 1.6), Column("New failures"), Column("Predicted")]
    columns += [Column("Added time at risk", width=1.4), Column("Adjusted p")]
    note = sentences(
        "The prediction is the last run's fit, applied to the time at risk added since",
        "p is the chance of so many failures or more",
        "Where undated records were revised, all of them are set against it"
        * any(check.basis == "all_records" for check in found.checks),
        _first_of(len(found.checks)),
    )
    others: list[list[Cell | str]] = [[each.system, each.detail] for each in found.systems]
    others += [[_group_cell(c.fleet, c.component, places), c.detail] for c in found.groups if c.firm]
    return section(
        anchors.CHANGES,
        "What changed",
        Paragraph(sentences(found.summary, found.since and f"The comparison is with run {found.since}")),
        table(
            "New failures against the last fit",
            columns,
            list(map(check_row, found.checks[:_MOST_ROWS])),
            note,
        ),
        table(
            "Conclusions and systems",
            [words("Where"), words("What", 4)],
            others[:_MOST_ROWS],
            _first_of(len(others)),
        ),
    )


def _totals(totals: list[ForecastTotal]) -> Table | None:
    rows = [
        _outlook_row(
            Cell(_total_name(total), counted(total.groups, "group"), strong=total.component is None),
            total,
            total.time_unit,
            stocked=total.component is not None,
        )
        for total in totals[:_MOST_ROWS]
    ]
    stocked = next((total for total in totals if total.component), None)
    note = sentences(
        stocked and f"The fleets are taken to share one stock. {_on_spares(stocked)}",
        len({(total.horizon, total.time_unit) for total in totals}) > 1
        and "The rows cover different times, so they do not add up",
        _first_of(len(totals)),
    )
    return table("Summed over the fleets", [words("Component", 2), *_OUTLOOK], rows, note)


def _own_stocks(results: Results, places: Anchors) -> Table | None:
    own = [(group, ahead) for group in results.groups if (ahead := stated_forecast(group))]
    if len(own) < 2:
        return None
    own.sort(key=lambda pair: -pair[1].spares.stock)
    rows = [
        _outlook_row(_group_cell(group.fleet, group.component, places), ahead, group.time_unit)
        for group, ahead in own[:_MOST_ROWS]
    ]
    note = sentences(_on_spares(own[0][1]), _first_of(len(own)))
    return table("Each group with a stock of its own", [words("Group", 2), *_OUTLOOK], rows, note)


def _outlook_row(name: Cell, outlook: Outlook, unit: str | None, *, stocked: bool = True) -> list[Cell | str]:
    stock = amount(outlook.spares.stock) if stocked else MISSING
    return [name, age(outlook.horizon, unit, 4), prediction_cell(outlook), stock, amount(outlook.in_service)]


def _on_spares(outlook: Outlook) -> str:
    return (
        f"A stock has {a_chance(outlook.spares.service_level)} of being enough. It covers failures, "
        "those of the replacements too, but no planned replacements"
    )


def _replacements(results: Results, places: Anchors) -> Table | None:
    plans = [(group, group.replacement) for group in results.groups if group.replacement]
    plans.sort(key=lambda pair: (pair[1].verdict != "replace", -pair[0].failures))
    rows: list[list[Cell | str]] = [
        [
            _group_cell(group.fleet, group.component, places),
            Cell(_ADVICE[plan.verdict], strong=plan.verdict == "replace"),
            bounded_cell(plan.age, unit_label(group.time_unit)),
            share_with_range(plan.saving) if plan.saving else MISSING,
            amount(plan.overdue),
        ]
        for group, plan in plans[:_MOST_ROWS]
    ]
    columns = [
        words("Group", 2),
        words("Advice", 1.7),
        Column("At age", width=1.2),
        Column("Cost saved", width=1.3),
    ]
    return table("Planned replacement", [*columns, Column("Already past it")], rows, _first_of(len(plans)))


def _backtests(results: Results, places: Anchors) -> Table | None:
    tests = [(group, group.backtest) for group in results.groups if group.backtest]
    tests.sort(key=lambda pair: (pair[1].verdict == "within", -pair[1].observed))
    rows: list[list[Cell | str]] = [
        [
            _group_cell(group.fleet, group.component, places),
            prediction_cell(test),
            figure_cell(test.observed),
            Cell(_BACKTESTS[test.verdict], strong=test.p_value < _NEWS),
            f"{day(test.as_of, '%b')} to {day(test.until, '%b')}",
        ]
        for group, test in tests[:_MOST_ROWS]
    ]
    held = Counter(test.verdict for _, test in tests)["within"]
    note = sentences(
        "Each group was fitted again to the records before the period, and its forecast "
        "allows for the units removed",
        f"{amount(held)} of {amount(len(tests))} held; a sound method misses about "
        f"{percent(1 - results.confidence)} by chance",
        _first_of(len(tests)),
    )
    columns = [
        words("Group", 2),
        Column("Forecast"),
        Column("Happened"),
        words("Verdict", 1.6),
        words("Period", 2.5),
    ]
    return table("Back-test: earlier forecasts against what happened", columns, rows, note)


def _total_name(total: ForecastTotal) -> str:
    return {None: "All components", "all": "All fleets"}.get(total.component, total.component or "")


def _group_cell(fleet: str, component: str, places: Anchors) -> Cell:
    return Cell(group_name(fleet, component), link=places.link(fleet, component))


def _first_of(rows: int) -> str:
    return f"These are the first {_MOST_ROWS} of {rows:,}; results.json has all." if rows > _MOST_ROWS else ""
