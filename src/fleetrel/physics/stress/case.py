"""A stress case: the load, strength and failure model in a stress file, or in a part's `stress` entry."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Literal

import numpy as np

from fleetrel.base.arrays import floats
from fleetrel.base.yaml_nodes import Node
from fleetrel.life.laws.protocol import Law
from fleetrel.physics.chosen_fit import ChosenFit
from fleetrel.physics.interval_parameters import IntervalRegistry, Parameter, Point
from fleetrel.physics.simple_laws import FixedReliability
from fleetrel.physics.stress.degradation import Degradation
from fleetrel.physics.stress.interference import (
    Fatigue,
    Interference,
    Overload,
    StressStrengthLife,
    equivalent_stress,
)
from fleetrel.physics.stress.quantity_reader import GroupLoader, read_quantity
from fleetrel.physics.stress.tail_quadrature import FAST_QUADRATURE, PRECISE_QUADRATURE

MAX_LOADS = 10**15
_KEYS = ("load", "strength", "loads", "load_rate", "degradation", "fatigue")


@dataclass(frozen=True)
class StressCase:
    """A load against a strength, from which the model can be built at any point of its intervals."""

    load_description: str
    strength_description: str
    load: Callable[[Point], Law]
    strength: Callable[[Point], Law]
    parameters: dict[str, Parameter]  # those given of: loads, load_rate, threshold, loss, exponent, cycles
    fits: dict[str, ChosenFit]  # of the "load" and the "strength", where they are fitted

    @property
    def kind(self) -> Literal["single", "repeated", "degrading", "fatigue"]:
        if "cycles" in self.parameters:
            return "fatigue"
        if "loss" in self.parameters:
            return "degrading"
        return "repeated" if self.parameters.keys() & {"loads", "load_rate"} else "single"

    @property
    def description(self) -> str:
        return f"a load of {self.load_description} on a strength of {self.strength_description}"

    @property
    def search_budget(self) -> int:
        """The number of points that a search of the intervals may try. Degradation is slow to evaluate."""
        return 80 if self.kind == "degrading" else 600

    @property
    def has_load_rate(self) -> bool:
        return "load_rate" in self.parameters

    def load_count(self, point: Point, mission: float | None = None) -> float:
        """Return the number of loads. With a load rate, it is the number expected within the mission."""
        if self.has_load_rate:
            return self.parameters["load_rate"](point) * (mission or 0.0)
        return float(round(self.parameters["loads"](point))) if "loads" in self.parameters else 1.0

    def interference(self, point: Point, max_loads: float = np.inf) -> Interference:
        """Build the model at a point, for questions about at most `max_loads` loads.

        A finite `max_loads` gives a precise model for single figures, and infinity a faster one for curves.
        """
        values = {name: parameter(point) for name, parameter in self.parameters.items()}
        load, strength, poisson = self.load(point), self.strength(point), self.has_load_rate
        if self.kind == "fatigue":
            return Fatigue(load, strength, poisson, values["exponent"], values["cycles"])
        if self.kind == "degrading" and load.reliability(values["threshold"]) > 0:
            return Degradation(load, strength, poisson, values["threshold"], values["loss"], max_loads)
        quadrature = PRECISE_QUADRATURE if max_loads < np.inf else FAST_QUADRATURE
        return Overload(load, strength, poisson, quadrature)

    def law(self, point: Point) -> Law:
        """Return the part's life law at a point. Without a load rate, its reliability is fixed."""
        if self.has_load_rate:
            return StressStrengthLife(self.interference(point), self.parameters["load_rate"](point))
        loads = self.load_count(point)
        return FixedReliability(*self.interference(point, loads).probabilities(floats(loads)).tolist())


def read_stress_case(
    node: Node, registry: IntervalRegistry, load_fits: GroupLoader, other_keys: Collection[str] = ()
) -> StressCase:
    """Read a stress case, and add its intervals to `registry`. `other_keys` are left to the caller."""
    given = node.mapping((*_KEYS, *other_keys), required=("load", "strength"))
    for first, second in (("loads", "load_rate"), ("degradation", "fatigue")):
        if first in given and second in given:
            raise given[second].error(f"{first} and {second} cannot both be given", "Keep one.")
    load, strength = (read_quantity(given[key], registry, load_fits) for key in ("load", "strength"))
    parameters = {}
    if "loads" in given:
        for end in given["loads"].sequence():
            end.integer(at_least=1, at_most=MAX_LOADS)  # only checks it
        parameters["loads"] = registry.read_parameter("loads", given["loads"])
    if "load_rate" in given:
        parameters["load_rate"] = registry.read_parameter("load_rate", given["load_rate"], above=0)
    if "degradation" in given:
        degradation = given["degradation"].mapping(("threshold", "loss"), required=("threshold", "loss"))
        parameters["threshold"] = registry.read_parameter("threshold", degradation["threshold"])
        parameters["loss"] = registry.read_parameter("loss", degradation["loss"], above=0)
    if "fatigue" in given:
        parameters |= _read_fatigue(given["fatigue"], registry, load.law({}))
    if parameters.keys() & {"loss", "cycles"} and not parameters.keys() & {"loads", "load_rate"}:
        entry = given.get("degradation") or given["fatigue"]
        raise entry.error(f"{entry.name} needs repeated loads", "Add `loads` or `load_rate`.")
    fits = {name: fit for name, fit in (("load", load.fit), ("strength", strength.fit)) if fit}
    return StressCase(load.description, strength.description, load.law, strength.law, parameters, fits)


def _read_fatigue(node: Node, registry: IntervalRegistry, load: Law) -> dict[str, Parameter]:
    """Read `exponent` and `cycles`. An exponent alone asks only for the load's equivalent stress."""
    given = node.mapping(("exponent", "cycles"), required=("exponent",))
    parameters = {key: registry.read_parameter(key, entry, above=0) for key, entry in given.items()}
    if equivalent_stress(load, max(given["exponent"].interval())) == np.inf:
        cause = "the load's tail is too long to have an equivalent stress at this exponent"
        raise given["exponent"].error(cause, "Give the load a law with a shorter tail, or a spectrum.")
    return parameters
