"""The report's tables as CSV files that are safe to open in a spreadsheet."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import polars as pl

from fleetrel.analysis.results import Group, Results, RunResults
from fleetrel.life.results import Bounded
from fleetrel.planning.results import Forecast
from fleetrel.reports.findings.statements import best_fit, weibull_shape

Row = dict[str, Any]

# A spreadsheet runs a cell that starts like a formula; a leading apostrophe keeps it text.
_FORMULA = r"^(\s*[-+=@]|[\t\r])"


def write_csv(frame: pl.DataFrame, path: Path) -> None:
    inert = frame.lazy().with_columns(pl.col(pl.Categorical, pl.Enum).cast(pl.String))
    inert = inert.with_columns(
        pl.col(pl.String).str.replace(_FORMULA, "'$1"), pl.col(pl.Float32, pl.Float64).fill_nan(None)
    )
    inert.sink_csv(path, include_bom=True)  # Excel needs the mark to see UTF-8


def result_tables(results: Results) -> Iterator[tuple[str, pl.DataFrame]]:
    """Each table that has any rows, with its figures in full."""
    groups = results.groups
    run = results if isinstance(results, RunResults) else None
    systems, changes = (run.systems, run.changes) if run else ((), None)
    tables: dict[str, Iterable[Row]] = {
        "groups": map(_group, groups),
        "fits": (row for group in groups for row in _fits(group)),
        "forecasts": (_keys(g) | _forecast(g.forecast) for g in groups if g.forecast),
        "forecast_periods": (
            _keys(g) | _pick(period, "start end expected lower upper")
            for g in groups
            for period in (g.forecast.periods if g.forecast else ())
        ),
        "units_at_risk": (
            _keys(g) | _pick(unit, "unit age count probability")
            for g in groups
            for unit in (g.forecast.most_at_risk if g.forecast and g.forecast.law != "exponential" else ())
        ),
        "backtests": (
            _keys(g) | _pick(g.backtest, "as_of until expected lower upper observed verdict")
            for g in groups
            if g.backtest
        ),
        "replacement": (
            _keys(g)
            | _pick(plan, "verdict reason overdue")
            | _bounded("age", plan.age)
            | _bounded("saving", plan.saving)
            for g in groups
            if (plan := g.replacement)
        ),
        "fleet_comparison": (
            {"component": each.component}
            | _pick(fleet, "fleet failures expected q_value stands_out")
            | _bounded("hazard_ratio", fleet.hazard_ratio)
            for each in results.comparisons
            for fleet in each.fleets
        ),
        "changes": (
            _pick(check, "fleet component time_unit exposure observed expected lower upper q_value verdict")
            for check in (changes.checks if changes else ())
        ),
        "systems": (
            _pick(s, "name time_unit mission reliability unreliability mttf b10 availability target")
            for s in systems
        ),
        "system_parts": (
            {"system": s.name} | _pick(part, "name law reliability birnbaum criticality risk_achievement")
            for s in systems
            for part in (*s.components, *s.common_causes)
        ),
        "redundancy": (
            {"system": s.name}
            | _pick(gain, "name reliability_gain uptime_gain standby_reliability_gain cost chance_best")
            for s in systems
            for gain in (s.recommendation.exact.components if s.recommendation else ())
        ),
    }
    for name, rows in tables.items():
        if filled := list(rows):
            yield name, pl.DataFrame(filled, infer_schema_length=None)


def _pick(result: object, fields: str) -> Row:
    return {field: getattr(result, field) for field in fields.split()}


def _bounded(name: str, figure: Bounded | None) -> Row:
    value, lower, upper = (figure.value, figure.lower, figure.upper) if figure else (None, None, None)
    return {name: value, f"{name}_lower": lower, f"{name}_upper": upper}


def _keys(group: Group) -> Row:
    return {"fleet": group.fleet, "component": group.component, "time_unit": group.time_unit}


def _group(group: Group) -> Row:
    fit = best_fit(group)
    return (
        _keys(group)
        | _pick(group, "lives failures exposure oldest best trend pattern")
        | _bounded("rate", group.rate)
        | _bounded("weibull_shape", weibull_shape(group.fits))
        | _bounded("b10", fit.b10 if fit else None)
        | {"warnings": " ".join(group.warnings) or None}
    )


def _fits(group: Group) -> Iterator[Row]:
    for mode, fits in ((None, group.fits), *((mode.name, mode.fits) for mode in group.modes)):
        for law, fit in fits.items():
            yield (
                _keys(group)
                | {"mode": mode, "law": law}
                | _pick(fit, "status reason log_likelihood aicc mean")
                | {"chi_square_p": fit.chi_square.p_value if fit.chi_square else None}
                | _bounded("b10", fit.b10)
                | (fit.parameters or {})
            )


def _forecast(forecast: Forecast) -> Row:
    figures = _pick(forecast, "horizon in_service expected lower upper extrapolated")
    return figures | {"spares": forecast.spares.stock, "service_level": forecast.spares.service_level}
