"""Stress against strength, and life against temperature and covariates."""

from fleetrel.physics.results import Acceleration, Sensitivity, StressResult
from fleetrel.reports.charts import physics as charts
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
from fleetrel.reports.figures import age, amount, bounded, number, percent, span, survival, unit_label
from fleetrel.reports.findings.statements import life_in_use, stress_remedy, stress_standing
from fleetrel.reports.sections.cells import bounded_cell, facts
from fleetrel.reports.words import capital, law_title, sentences

_MODELS = {
    "single": "",
    "repeated": "One strength meets every load, so the loads are not independent trials",
    "degrading": "Strength falls with each load above the threshold",
    "fatigue": "The load spectrum is reduced to the one stress that does the same fatigue damage",
}


def stress_section(anchor: str, stress: StressResult) -> Section | None:
    bounds, trial, unit = stress.bounds, stress.simulation, stress.stress_unit or ""
    text = sentences(
        stress_remedy(stress),
        f"The load is {stress.load.description}; the strength is {stress.strength.description}",
        _MODELS[stress.model],
        bounds
        and "Within the intervals given, reliability may be "
        f"{span(bounds.belief, bounds.plausibility, percent)}",
        trial
        and f"As a check, {amount(trial.failures)} of {amount(trial.trials)} simulated "
        "parts failed, which puts the "
        f"chance at {span(trial.failure_probability.lower, trial.failure_probability.upper, percent)}",
    )
    equivalent = f"{number(stress.equivalent_stress)} {unit}".rstrip() if stress.equivalent_stress else ""
    return section(
        anchor,
        stress.name,
        Paragraph(text, lead=stress_standing(stress, "It")),
        facts(
            ("Reliability", percent(survival(stress.reliability, stress.failure_probability))),
            ("Safety factor", number(stress.safety_factor), "mean strength over mean load"),
            ("Safety margin", number(stress.safety_margin), "deviations between the means"),
            ("Equivalent stress", equivalent),
            ("B10 life", age(stress.life.b10 if stress.life else None, stress.time_unit)),
        ),
        Cautions(stress.warnings),
        figures(charts.densities(stress), charts.scatter(stress), charts.stress_life(stress)),
        _sensitivities(stress),
    )


def acceleration_section(
    anchor: str, fit: Acceleration | None, unit: str | None, confidence: float
) -> Section | None:
    if fit is None:
        return None
    title = "Operating conditions"
    if fit.status == "no_estimate":
        return section(anchor, title, Paragraph(sentences(f"Their effect cannot be estimated: {fit.reason}")))
    use = fit.use
    lead = sentences(use and capital(life_in_use(use, unit)))
    text = sentences(
        use and f"Half fail by {bounded(use.median, unit_label(unit))}",
        fit.activation_energy_bounds
        and f"The activation energy is {bounded(fit.activation_energy_bounds, 'eV')}",
        fit.law and f"Lives are taken as {law_title(fit.law)}",
    )
    levels: list[list[Cell | str]] = [
        [
            f"{number(level.temperature, 4)} °C",
            amount(level.lives),
            amount(level.failures),
            number(level.acceleration_factor),
        ]
        for level in fit.levels
    ]
    ratios: list[list[Cell | str]] = [
        [name, bounded_cell(ratio), bounded_cell(fit.coefficient_bounds.get(name))]
        for name, ratio in fit.hazard_ratios.items()
    ]
    return section(
        anchor,
        title,
        Paragraph(text, lead),
        Cautions(fit.warnings),
        table(
            "",
            [words("Temperature"), Column("Lives"), Column("Failures"), Column("Times faster than in use")],
            levels,
        ),
        table(
            "Covariates",
            [words("Covariate"), Column("Hazard ratio"), Column("Coefficient")],
            ratios,
            "One more unit of a covariate multiplies the failure rate by its ratio. Bounds "
            "that hold 1 leave its effect unproven.",
        ),
        figures(charts.life_against_temperature(fit, unit, confidence)),
    )


def _sensitivities(stress: StressResult) -> Table | None:
    def cell(change: Sensitivity) -> Cell:
        return Cell(
            percent(change.failure_probability),
            f"at {number(change.value)} {stress.stress_unit or ''}".rstrip(),
        )

    pairs: dict[str, dict[bool, Cell]] = {}
    for change in stress.sensitivities:
        pairs.setdefault(f"The {change.quantity}'s {change.figure}", {})[change.change > 0] = cell(change)
    rows: list[list[Cell | str]] = [
        [name, pair.get(False, ""), pair.get(True, "")] for name, pair in pairs.items()
    ]
    columns = [words("Figure changed"), Column("10% lower"), Column("10% higher")]
    return table("The chance of failure with one figure changed", columns, rows)
