"""The charts of stress against strength, and of life against temperature."""

import numpy as np

from fleetrel.physics.results import Acceleration, StressResult
from fleetrel.reports.charts import axes, style
from fleetrel.reports.charts.axes import Axis
from fleetrel.reports.charts.drawing import plot
from fleetrel.reports.charts.layers import Band, Beyond, Line, Points, Rule, band
from fleetrel.reports.charts.style import Pen
from fleetrel.reports.charts.systems import mission_rule, time_axis
from fleetrel.reports.content import Figure
from fleetrel.reports.figures import amount, percent, unit_label


def densities(stress: StressResult) -> Figure | None:
    load, strength = stress.load, stress.strength
    if not load.values or not strength.values:
        return None
    values = np.union1d(load.values, strength.values)
    both = np.minimum(*(np.interp(values, s.values, s.density, 0, 0) for s in (load, strength)))
    return plot(
        "Load and strength",
        "Failure is possible where the two densities overlap. The overlap's area is "
        "not the chance of failure.",
        axes.linear(_with_unit("Stress", stress), values.tolist(), zero=False),
        axes.linear("Density", [*load.density, *strength.density]),
        Line(load.values, load.density, style.SECOND, "Load"),
        Line(strength.values, strength.density, style.FIRST, "Strength"),
        Band(values.tolist(), [0.0] * len(values), both.tolist(), style.DATA, "Overlap", opacity=0.3),
    )


def scatter(stress: StressResult) -> Figure | None:
    trial = stress.simulation
    if trial is None or not trial.loads:
        return None
    loads, strengths = np.array(trial.loads), np.array(trial.strengths)
    broke = loads > strengths
    across = axes.linear(_with_unit("Strength", stress), [*trial.strengths, max(trial.loads)], zero=False)
    up = axes.linear(_with_unit("Load", stress), [*trial.loads, min(trial.strengths)], zero=False)
    diagonal = [max(across.low, up.low), min(across.high, up.high)]
    failed = Pen(style.SECOND.colour, marker="X")
    return plot(
        "Simulated parts",
        f"{amount(len(loads))} of {amount(trial.trials)} simulated parts, each with the "
        "load that tried it most. "
        "Those above the line fail.",
        across,
        up,
        Points(strengths[~broke].tolist(), loads[~broke].tolist(), style.FIRST, "Holds", 1.9),
        Points(strengths[broke].tolist(), loads[broke].tolist(), failed, "Fails", 4.5)
        if broke.any()
        else None,
        Line(diagonal, diagonal, style.DATA, "Load equals strength"),
    )


def stress_life(stress: StressResult) -> Figure | None:
    if stress.life is None:
        return None
    curve = stress.life.reliability
    return plot(
        "Reliability under repeated loads",
        "The chance that the part has withstood every load so far.",
        time_axis(curve, stress.time_unit),
        axes.shares("Reliability", [*curve.value, *(curve.lower or ())]),
        Line(curve.time, curve.value, style.FIRST),
        band(curve, style.FIRST),
        mission_rule(stress.mission),
    )


def life_against_temperature(fit: Acceleration, unit: str | None, confidence: float) -> Figure | None:
    if fit.curve is None or not fit.levels:
        return None
    degrees, b10, median = fit.curve.temperature, fit.curve.b10, fit.curve.median
    failures = [(level.temperature, age) for level in fit.levels for age in level.failure_ages]
    running = [
        (level.temperature, level.oldest_suspension) for level in fit.levels if level.oldest_suspension
    ]
    across = axes.linear("Temperature (°C)", degrees, zero=False)
    ages = [*(life.value for life in (*b10, *median)), *(age for _, age in (*failures, *running))]
    up = axes.logarithmic(f"Life ({unit_label(unit)})", ages)
    tried = [level.temperature for level in fit.levels]
    use = fit.use.temperature if fit.use else None
    outside = _outside(across, min(tried), max(tried), use)
    return plot(
        "Life against temperature",
        "The Arrhenius law fitted to all temperatures at once.",
        across,
        up,
        Points([t for t, _ in failures], [age for _, age in failures], style.DATA, "Failures", 3.2),
        Points([t for t, _ in running], [age for _, age in running], Pen(style.INK, marker="^", hollow=True),
               "Oldest survivor", 5) if running else None,
        Line(degrees, [life.value for life in median], style.SECOND, "Median life"),
        Line(degrees, [life.value for life in b10], style.FIRST, "B10"),
        Band(degrees, [life.lower for life in b10], [life.upper for life in b10], style.FIRST,
             f"{percent(confidence)} bounds"),
        outside,
        Rule(use, "use", named_at_start=True) if use is not None else None,
    )  # fmt: skip


def _outside(across: Axis, coolest: float, hottest: float, use: float | None) -> Beyond | None:
    if use is None or coolest <= use <= hottest:
        return None
    return Beyond(across.low, coolest) if use < coolest else Beyond(hottest)


def _with_unit(label: str, stress: StressResult) -> str:
    return f"{label} ({stress.stress_unit})" if stress.stress_unit else label
