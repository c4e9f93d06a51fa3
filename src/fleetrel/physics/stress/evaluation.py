"""The study of a stress file: the chance of failure, its check by simulation, and what would change it."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from fleetrel.base.arrays import Array, floats, ignore_float_errors
from fleetrel.base.json_result import finite
from fleetrel.base.units import unit_name
from fleetrel.base.yaml_nodes import Node
from fleetrel.life.laws.exponential import Exponential
from fleetrel.life.laws.normal import Normal
from fleetrel.life.laws.protocol import Law
from fleetrel.life.results import Curve
from fleetrel.physics.interval_parameters import Figures, Point
from fleetrel.physics.interval_search import find_extremes
from fleetrel.physics.results import (
    Belief,
    RequiredStrength,
    Sensitivity,
    Spread,
    StressLife,
    StressResult,
    StressSimulation,
)
from fleetrel.physics.stress.case import MAX_LOADS, StressCase, read_stress_case
from fleetrel.physics.stress.interference import Interference, equivalent_stress
from fleetrel.physics.stress.quantities import Tally, with_moments
from fleetrel.physics.stress.simulation import simulate

MAX_TRIALS = 10_000_000
_KEYS = ("name", "stress_unit", "time_unit", "mission", "target", "simulation")
_CHANGES = (-0.1, 0.1)


class StressFile(NamedTuple):
    case: StressCase
    figures: Figures
    given: dict[str, Node]
    mission: float | None
    target: float
    trials: int
    seed: int


def read_stress(node: Node) -> StressFile:
    if node.mapping().keys() & {"components", "petri_net"}:
        raise node.error("this is a system file, not a stress file", "Evaluate it with `fleetrel system`.")
    figures = Figures()
    case = read_stress_case(node, figures, _KEYS)
    given = {key: entry for key, entry in node.mapping().items() if entry.value is not None}
    mission = _mission(node, case)
    target = given["target"].number(above=0) if "target" in given else 0.999
    if target >= 1:
        raise given["target"].error("target must be a reliability below 1", "Write it like 0.999.")
    settings = given.get("simulation", Node(None)).mapping(("trials", "seed"))
    trials = settings["trials"].integer(at_least=1, at_most=MAX_TRIALS) if "trials" in settings else 100_000
    seed = settings["seed"].integer(at_least=0, at_most=2**53) if "seed" in settings else 0
    return StressFile(case, figures, given, mission, target, trials, seed)


def evaluate_stress(node: Node, confidence: float = 0.9) -> StressResult:
    case, figures, given, mission, target, trials, seed = read_stress(node)
    loads = case.loads({}, mission)
    model = case.interference({}, loads)
    working, failed = np.minimum(model.chances(floats(loads)), 1.0).tolist()
    load, strength = _spread(case.load_words, model.load), _spread(case.strength_words, model.strength)
    exponent = case.figures.get("exponent")
    equivalent = equivalent_stress(model.load, exponent({})) if exponent else None
    factor, margin = _safety(load, strength)
    simulation = simulate(model, loads, trials, seed, confidence)
    bounds, bounds_warnings = _bounds(case, figures, mission)
    return StressResult(
        name=given["name"].text() if "name" in given else Path(node.file or "stress").stem,
        model=case.model,
        failure_probability=failed,
        reliability=1 - failed if failed < 0.5 else working,
        bounds=bounds,
        stress_unit=given["stress_unit"].text() if "stress_unit" in given else None,
        time_unit=unit_name(given["time_unit"].text()) if "time_unit" in given else None,
        loads=loads,
        load_rate=case.figures["load_rate"]({}) if case.timed else None,
        mission=mission,
        load=load,
        strength=strength,
        safety_factor=factor,
        safety_margin=margin,
        equivalent_stress=equivalent,
        simulation=simulation,
        sensitivities=(
            *_sensitivities(model, loads, "load", load),
            *_sensitivities(model, loads, "strength", strength),
        ),
        required_strength=RequiredStrength(
            target, _required_mean(model, loads, strength, 1 - target), failed <= 1 - target
        ),
        life=_life(case.law({}), mission) if mission else None,
        warnings=(*_warnings(case, model, failed, simulation), *bounds_warnings),
    )


def _mission(node: Node, case: StressCase) -> float | None:
    given = node.mapping()
    if not case.timed:
        if "mission" in given:
            raise given["mission"].error("a mission needs a load_rate", "Add load_rate, or remove mission.")
        return None
    if "mission" not in given:
        raise given["load_rate"].error(
            "a load_rate needs a mission", "Add `mission`, the time to be survived."
        )
    mission = given["mission"].number(above=0)
    if case.loads({}, mission) > MAX_LOADS:
        raise given["mission"].error(f"the mission holds more than {MAX_LOADS:g} loads", "Check the units.")
    return mission


@ignore_float_errors
def _spread(description: str, quantity: Law) -> Spread:
    if isinstance(quantity, Tally):
        values, density = _outline(quantity)
    else:
        ends = quantity.quantile([1e-5, 0.5, 0.9, 1 - 1e-5])
        # A long tail is cut, or it would squeeze the rest of the chart into a corner.
        values = np.linspace(ends[0], min(ends[3], ends[1] + 8 * (ends[2] - ends[1])), 201)
        density = quantity.density(values)
        density[0] = min(density[0], 2 * density[1])
    return Spread(
        description,
        finite(quantity.mean()),
        finite(quantity.deviation()),
        tuple(values.tolist()),
        tuple(np.nan_to_num(density).tolist()),
    )


def _outline(tally: Tally) -> tuple[Array, Array]:
    """The corners of a histogram's bars."""
    if not tally.discrete and tally.shares.size <= 200:
        lower, upper, shares = tally.lower, tally.upper, tally.shares
    else:
        middles = (tally.lower + tally.upper) / 2
        pad = 0.0 if middles.size > 1 else abs(middles[0]) / 200 or 0.5
        classes = int(np.clip(2 * middles.size ** (1 / 3), 8, 60)) if middles.size > 1 else 1
        shares, edges = np.histogram(
            middles, classes, (middles[0] - pad, middles[-1] + pad), weights=tally.shares
        )
        lower, upper = edges[:-1], edges[1:]
    heights = shares / (upper - lower)
    corners = np.stack([lower, lower, upper, upper], axis=1).ravel()
    return corners, (heights[:, None] * floats([0, 1, 1, 0])).ravel()


def _safety(load: Spread, strength: Spread) -> tuple[float | None, float | None]:
    if load.mean is None or strength.mean is None:
        return None, None
    factor = strength.mean / load.mean if load.mean > 0 else None
    if load.deviation is None or strength.deviation is None:
        return factor, None
    scatter = math.hypot(load.deviation, strength.deviation)
    return factor, (strength.mean - load.mean) / scatter if scatter else None


def _failure(model: Interference, loads: float, quantity: str, mean: float, deviation: float) -> float:
    moved = with_moments(getattr(model, quantity), mean, deviation)
    changed = replace(model, load=moved) if quantity == "load" else replace(model, strength=moved)
    return min(float(changed.chances(floats(loads))[1]), 1.0)


def _sensitivities(
    model: Interference, loads: float, quantity: Literal["load", "strength"], spread: Spread
) -> Iterator[Sensitivity]:
    mean, deviation = spread.mean, spread.deviation
    if mean is None or deviation is None:
        return
    for change in _CHANGES if mean else ():
        value = mean * (1 + change)
        yield Sensitivity(quantity, "mean", change, value, _failure(model, loads, quantity, value, deviation))
    # An exponential law's deviation is its mean, and cannot change alone.
    for change in _CHANGES if deviation and not isinstance(getattr(model, quantity), Exponential) else ():
        value = deviation * (1 + change)
        yield Sensitivity(quantity, "deviation", change, value, _failure(model, loads, quantity, mean, value))


def _required_mean(model: Interference, loads: float, strength: Spread, allowed: float) -> float | None:
    """The least mean strength, at the same deviation, whose chance of failure is the one allowed."""
    if strength.mean is None or strength.deviation is None:
        return None
    deviation = strength.deviation
    positive = strength.mean > 0 and not isinstance(model.strength, Normal | Tally)
    origin, unit = strength.mean, abs(strength.mean) or deviation or 1.0

    def mean_at(x: float) -> float:
        return origin * math.exp(x) if positive else origin + unit * math.sinh(x)

    def excess(x: float) -> float:
        return math.log(max(_failure(model, loads, "strength", mean_at(x), deviation), 1e-300) / allowed)

    near, at_near = 0.0, excess(0.0)
    side = 1 if at_near > 0 else -1
    for step in 0.125 * 2.0 ** np.arange(9):
        far, at_far = side * float(step), excess(side * float(step))
        if (at_far > 0) != (at_near > 0):
            break
        near, at_near = far, at_far
    else:
        return None
    # The Illinois method; SciPy's root finders take longer to import than this takes to run.
    for _ in range(80):
        middle = (near * at_far - far * at_near) / (at_far - at_near)
        if not 0.02 < (middle - near) / (far - near) < 0.98 and max(abs(at_near), abs(at_far)) > 1:
            middle = (near + far) / 2
        if abs(at_middle := excess(middle)) < 1e-9 or abs(far - near) < 1e-10:
            break
        near, at_near = (near, at_near / 2) if (at_middle > 0) == (at_far > 0) else (far, at_far)
        far, at_far = middle, at_middle
    return mean_at(middle)


def _bounds(case: StressCase, figures: Figures, mission: float | None) -> tuple[Belief | None, list[str]]:
    if not figures.intervals:
        return None, []

    def failure(point: Point) -> Array:
        loads = case.loads(point, mission)
        return floats(np.minimum(case.interference(point, loads).chances(floats([loads]))[1], 1.0))

    found = find_extremes(failure, figures.intervals, case.budget)
    cut_short = "The search of the intervals stopped at its work limit, so the bounds may be too narrow."
    bounds = Belief(1 - float(found.greatest[0]), 1 - float(found.least[0]))
    return bounds, [] if found.settled[0] else [cut_short]


def _life(law: Law, mission: float) -> StressLife:
    b10, median = (finite(age) for age in law.quantile([0.1, 0.5]))
    times = np.linspace(0.0, 2 * mission, 101)
    return StressLife(b10, median, Curve(tuple(times.tolist()), tuple(law.reliability(times).tolist())))


def _warnings(
    case: StressCase, model: Interference, failed: float, simulation: StressSimulation | None
) -> Iterator[str]:
    for name, edge, rarest in (("load", -1, "largest"), ("strength", 0, "smallest")):
        quantity = getattr(model, name)
        if not isinstance(quantity, Tally) or not quantity.measured:
            continue
        repeated = name == "load" and case.model in ("repeated", "degrading")
        if repeated or failed < min(10 * quantity.shares[edge], 0.05):
            yield (
                f"The {name} has nothing beyond the {rarest} value measured, so the chance of failure may be "
                f"too low. Fit a law to the {name} to take its tail into account."
            )
    weak = isinstance(model.strength, Normal) and float(model.strength.mu) > 0
    if weak and float(model.strength.unreliability(0.0)) > failed / 10:
        yield "Strengths below zero, which a normal law allows, cause over a tenth of the failures."
    if simulation is None:
        yield "Each part meets too many damaging loads to simulate, so only the quadrature is given."
    else:
        expected = failed * simulation.trials
        if abs(simulation.failures - expected) > 5 * math.sqrt(expected * (1 - failed)) + 3:
            yield "The simulation and the quadrature differ by more than chance: trust the simulation."
