"""Read a stress file: its stress case, and the settings for evaluating it."""

from dataclasses import dataclass

from fleetrel.base.yaml_nodes import Node
from fleetrel.physics.interval_parameters import IntervalRegistry, Intervals
from fleetrel.physics.stress.case import MAX_LOADS, StressCase, read_stress_case
from fleetrel.physics.stress.quantity_reader import GroupLoader

MAX_TRIALS, _DEFAULT_TRIALS = 10_000_000, 100_000
_DEFAULT_TARGET = 0.999
_KEYS = ("name", "stress_unit", "time_unit", "mission", "target", "simulation")


@dataclass(frozen=True)
class StressFile:
    """The checked contents of a stress file."""

    case: StressCase
    intervals: Intervals
    entries: dict[str, Node]  # the top-level keys that have a value
    mission: float | None  # given if and only if the case has a load rate
    target: float  # a reliability
    trials: int
    seed: int


def read_stress(node: Node, load_fits: GroupLoader = tuple) -> StressFile:
    """Read the YAML document of a stress file without evaluating it. A mistake raises `InputError`."""
    if node.mapping().keys() & {"components", "petri_net"}:
        raise node.error("this is a system file, not a stress file", "Evaluate it with `fleetrel system`.")
    registry = IntervalRegistry()
    case = read_stress_case(node, registry, load_fits, _KEYS)
    entries = {key: entry for key, entry in node.mapping().items() if entry.value is not None}
    mission = _read_mission(node.mapping(), case)
    target = entries["target"].number(above=0) if "target" in entries else _DEFAULT_TARGET
    if target >= 1:
        raise entries["target"].error("target must be a reliability below 1", "Write it like 0.999.")
    simulation = entries.get("simulation", Node(None)).mapping(("trials", "seed"))
    trials = simulation.get("trials", Node.from_python(_DEFAULT_TRIALS)).integer(
        at_least=1, at_most=MAX_TRIALS
    )
    seed = simulation.get("seed", Node.from_python(0)).integer(at_least=0, at_most=2**53)  # exact as a float
    return StressFile(case, registry.intervals, entries, mission, target, trials, seed)


def _read_mission(given: dict[str, Node], case: StressCase) -> float | None:
    if not case.has_load_rate:
        if "mission" in given:
            raise given["mission"].error("a mission needs a load_rate", "Add load_rate, or remove mission.")
        return None
    if "mission" not in given:
        remedy = "Add `mission`, the time to be survived."
        raise given["load_rate"].error("a load_rate needs a mission", remedy)
    mission = given["mission"].number(above=0)
    if case.load_count({}, mission) > MAX_LOADS:
        raise given["mission"].error(f"the mission holds more than {MAX_LOADS:g} loads", "Check the units.")
    return mission
