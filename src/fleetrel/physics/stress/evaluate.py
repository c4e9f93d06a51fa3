"""Evaluate a stress file: the probability of failure, its check by simulation, and what would change it."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from fleetrel.base.arrays import Array, floats
from fleetrel.base.json_result import finite_or_none
from fleetrel.base.units import canonical_unit
from fleetrel.base.yaml_nodes import Node
from fleetrel.life.laws.normal import Normal
from fleetrel.life.laws.protocol import Law
from fleetrel.life.results import Curve
from fleetrel.life.targets import allowed_unreliability
from fleetrel.physics import results
from fleetrel.physics.interval_parameters import Point
from fleetrel.physics.interval_search import find_extremes
from fleetrel.physics.stress.empirical import EmpiricalDistribution
from fleetrel.physics.stress.fit_error import failure_interval
from fleetrel.physics.stress.interference import Interference, equivalent_stress
from fleetrel.physics.stress.quantity_reader import GroupLoader
from fleetrel.physics.stress.quantity_summary import summarise_quantity
from fleetrel.physics.stress.sensitivity import required_mean_strength, sensitivities
from fleetrel.physics.stress.simulation import simulate
from fleetrel.physics.stress.stress_file import StressFile, read_stress

# A sample's unseen tail matters when the probability of failure is below both of these: so many times the
# share of its outermost value, and a fixed probability. Higher limits would warn more often.
_TAIL_SHARE_MULTIPLE, _TAIL_PROBABILITY = 10, 0.05


def evaluate_stress(
    node: Node, confidence: float = 0.9, load_fits: GroupLoader = tuple
) -> results.StressResult:
    """Read and evaluate the YAML document of a stress file.

    `confidence` is for the bounds of the simulation and of any fit. `load_fits` returns the fitted groups of
    records, and is called only if the load or the strength is `fitted`.
    """
    file = read_stress(node, load_fits)
    case, entries = file.case, file.entries
    loads = case.load_count({}, file.mission)
    model = case.interference({}, loads)
    working, failed = np.minimum(model.probabilities(floats(loads)), 1.0).tolist()
    load = summarise_quantity(case.load_description, model.load)
    strength = summarise_quantity(case.strength_description, model.strength)
    safety_factor, safety_margin = _safety_factor_and_margin(load, strength)
    exponent = case.parameters.get("exponent")
    simulation = simulate(model, loads, file.trials, file.seed, confidence)
    bounds, bounds_warnings = _belief_bounds(file)
    required_mean = required_mean_strength(model, loads, strength, file.target)
    return results.StressResult(
        name=entries["name"].text() if "name" in entries else Path(node.file or "stress").stem,
        model=case.kind,
        failure_probability=failed,
        reliability=1 - failed if failed < 0.5 else working,  # the smaller of the two is the more precise
        bounds=bounds,
        failure_interval=failure_interval(case, loads, failed, confidence),
        stress_unit=entries["stress_unit"].text() if "stress_unit" in entries else None,
        time_unit=canonical_unit(entries["time_unit"].text()) if "time_unit" in entries else None,
        loads=loads,
        load_rate=case.parameters["load_rate"]({}) if case.has_load_rate else None,
        mission=file.mission,
        load=load,
        strength=strength,
        safety_factor=safety_factor,
        safety_margin=safety_margin,
        equivalent_stress=equivalent_stress(model.load, exponent({})) if exponent else None,
        simulation=simulation,
        sensitivities=(
            *sensitivities(model, loads, "load", load),
            *sensitivities(model, loads, "strength", strength),
        ),
        required_strength=results.RequiredStrength(
            file.target, required_mean, met=failed <= allowed_unreliability(file.target)
        ),
        life=_summarise_life(case.law({}), file.mission) if file.mission else None,
        warnings=(
            *(warning for fit in case.fits.values() for warning in fit.warnings),
            *_tail_warnings(model, failed, repeated=case.kind in ("repeated", "degrading")),
            *_simulation_warnings(simulation, failed),
            *bounds_warnings,
        ),
    )


def _safety_factor_and_margin(
    load: results.QuantitySummary, strength: results.QuantitySummary
) -> tuple[float | None, float | None]:
    """Return the ratio of the means, and their difference over √(sd² + sd²). Either may not exist."""
    if load.mean is None or strength.mean is None:
        return None, None
    factor = strength.mean / load.mean if load.mean > 0 else None
    if load.deviation is None or strength.deviation is None:
        return factor, None
    deviation = math.hypot(load.deviation, strength.deviation)
    return factor, (strength.mean - load.mean) / deviation if deviation else None


def _belief_bounds(file: StressFile) -> tuple[results.BeliefInterval | None, list[str]]:
    """Return the least and greatest reliability inside the file's intervals, if it has any, and warnings."""
    if not file.intervals:
        return None, []

    def failure_probability(point: Point) -> Array:
        loads = file.case.load_count(point, file.mission)
        return floats([file.case.interference(point, loads).failure_probability(loads)])

    extremes = find_extremes(failure_probability, file.intervals, file.case.search_budget)
    bounds = results.BeliefInterval(1 - extremes.maxima.item(), 1 - extremes.minima.item())
    warning = "The search of the intervals stopped at its work limit, so the bounds may be too narrow."
    return bounds, [] if all(extremes.converged) else [warning]


def _summarise_life(law: Law, mission: float) -> results.StressLife:
    """Return the B10 life, the median life, and the reliability up to twice the mission."""
    b10, median = (finite_or_none(age) for age in law.quantile([0.1, 0.5]))
    times = np.linspace(0.0, 2 * mission, 101)
    curve = Curve(tuple(times.tolist()), tuple(law.reliability(times).tolist()))
    return results.StressLife(b10, median, curve)


def _tail_warnings(model: Interference, failed: float, *, repeated: bool) -> Iterator[str]:
    """Warn if the probability of failure rests on a tail that was not measured, or that cannot be real."""
    for name, quantity, outermost_bin, extreme, always_matters in (
        ("load", model.load, -1, "largest", repeated),
        ("strength", model.strength, 0, "smallest", False),
    ):
        if not isinstance(quantity, EmpiricalDistribution) or not quantity.measured:
            continue
        limit = min(_TAIL_SHARE_MULTIPLE * quantity.shares[outermost_bin], _TAIL_PROBABILITY)
        if always_matters or failed < limit:
            yield (
                f"The {name} has nothing beyond the {extreme} value measured, so the chance of failure may "
                f"be too low. Fit a law to the {name} to take its tail into account."
            )
    is_positive_normal = isinstance(model.strength, Normal) and float(model.strength.mu) > 0
    if is_positive_normal and float(model.strength.unreliability(0.0)) > failed / 10:
        yield "Strengths below zero, which a normal law allows, cause over a tenth of the failures."


def _simulation_warnings(simulation: results.StressSimulation | None, failed: float) -> Iterator[str]:
    """Warn if there is no simulation, or if it disagrees with the quadrature's probability `failed`."""
    if simulation is None:
        yield "Each part meets too many damaging loads to simulate, so only the quadrature is given."
        return
    expected = failed * simulation.trials
    # Five standard errors, and three failures more for counts too small to be nearly normal.
    if abs(simulation.failures - expected) > 5 * math.sqrt(expected * (1 - failed)) + 3:
        yield "The simulation and the quadrature differ by more than chance: trust the simulation."
