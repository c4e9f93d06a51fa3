"""A stress file, or the `stress` entry of a part, as a model at any point of its intervals."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Literal

import numpy as np

from fleetrel.base.arrays import floats
from fleetrel.base.yaml_nodes import Node
from fleetrel.life.laws.protocol import Law
from fleetrel.physics.derived_laws import FixedChance
from fleetrel.physics.interval_parameters import Figure, Figures, Point
from fleetrel.physics.stress.degradation import Degradation
from fleetrel.physics.stress.interference import Fatigue, Interference, Overload, StressLaw, equivalent_stress
from fleetrel.physics.stress.quantities import read_quantity
from fleetrel.physics.stress.tail_averages import DEEP, SHALLOW

MAX_LOADS = 10**15
_KEYS = ("load", "strength", "loads", "load_rate", "degradation", "fatigue")


@dataclass(frozen=True)
class StressCase:
    load_words: str
    strength_words: str
    load: Callable[[Point], Law]
    strength: Callable[[Point], Law]
    figures: dict[str, Figure]  # those given of: loads, load_rate, threshold, loss, exponent, cycles

    @property
    def model(self) -> Literal["single", "repeated", "degrading", "fatigue"]:
        if "cycles" in self.figures:
            return "fatigue"
        if "loss" in self.figures:
            return "degrading"
        return "repeated" if self.figures.keys() & {"loads", "load_rate"} else "single"

    @property
    def description(self) -> str:
        return f"a load of {self.load_words} on a strength of {self.strength_words}"

    @property
    def budget(self) -> int:
        """How many points a search of the intervals can afford."""
        return 80 if self.model == "degrading" else 600

    @property
    def timed(self) -> bool:
        return "load_rate" in self.figures

    def loads(self, point: Point, mission: float | None = None) -> float:
        if self.timed:
            return self.figures["load_rate"](point) * (mission or 0.0)
        return float(round(self.figures["loads"](point))) if "loads" in self.figures else 1.0

    def interference(self, point: Point, most_loads: float = np.inf) -> Interference:
        """The model; a finite `most_loads` asks for single figures, and infinity for whole curves."""
        given = {name: figure(point) for name, figure in self.figures.items()}
        common = self.load(point), self.strength(point), self.timed
        if self.model == "fatigue":
            return Fatigue(*common, given["exponent"], given["cycles"])
        if self.model == "degrading" and common[0].reliability(given["threshold"]) > 0:
            return Degradation(*common, given["threshold"], given["loss"], most_loads)
        return Overload(*common, DEEP if most_loads < np.inf else SHALLOW)

    def law(self, point: Point) -> Law:
        if self.timed:
            return StressLaw(self.interference(point), self.figures["load_rate"](point))
        loads = self.loads(point)
        return FixedChance(*self.interference(point, loads).chances(floats(loads)).tolist())


def read_stress_case(node: Node, figures: Figures, other_keys: Collection[str] = ()) -> StressCase:
    given = node.mapping((*_KEYS, *other_keys), required=("load", "strength"))
    for first, second in (("loads", "load_rate"), ("degradation", "fatigue")):
        if first in given and second in given:
            raise given[second].error(f"{first} and {second} cannot both be given", "Keep one.")
    load_words, load = read_quantity(given["load"], figures)
    strength_words, strength = read_quantity(given["strength"], figures)
    numbers = {}
    if "loads" in given:
        for end in given["loads"].items():
            end.integer(at_least=1, at_most=MAX_LOADS)
        numbers["loads"] = figures.number("loads", given["loads"])
    if "load_rate" in given:
        numbers["load_rate"] = figures.number("load_rate", given["load_rate"], above=0)
    if "degradation" in given:
        entry = given["degradation"].mapping(("threshold", "loss"), required=("threshold", "loss"))
        numbers["threshold"] = figures.number("threshold", entry["threshold"])
        numbers["loss"] = figures.number("loss", entry["loss"], above=0)
    if "fatigue" in given:
        entry = given["fatigue"].mapping(("exponent", "cycles"), required=("exponent",))
        numbers |= {key: figures.number(key, value, above=0) for key, value in entry.items()}
        if equivalent_stress(load({}), entry["exponent"].interval()[1]) == np.inf:
            cause = "the load's tail is too long to have an equivalent stress at this exponent"
            raise entry["exponent"].error(cause, "Give the load a law with a shorter tail, or a spectrum.")
    repeated = bool(numbers.keys() & {"loads", "load_rate"})
    if not repeated and numbers.keys() & {"loss", "cycles"}:
        entry_node = given.get("degradation") or given["fatigue"]
        raise entry_node.error(f"{entry_node.name} needs repeated loads", "Add `loads` or `load_rate`.")
    return StressCase(load_words, strength_words, load, strength, numbers)
