"""A stochastic Petri net as a file gives it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fleetrel.base.arrays import Mask
from fleetrel.base.errors import suggest
from fleetrel.base.yaml_nodes import Node
from fleetrel.life.laws import LAWS
from fleetrel.life.laws.protocol import Law
from fleetrel.life.laws.spec import read_law
from fleetrel.physics.acceleration.conditions import Harshness, read_harshness
from fleetrel.physics.interval_parameters import Figure, Figures, Point
from fleetrel.physics.stress.quantities import Tally

MAX_PLACES = MAX_TRANSITIONS = 200
MAX_TOKENS = 10_000

Markings = NDArray[np.int32]  # a row a marking, a column a place
Tokens = dict[int, int]  # by place

_TIMINGS = (*LAWS, "delay", "immediate")
_ARCS = ("from", "to", "needs", "unless")


def holds(markings: Markings, tokens: Tokens) -> Mask:
    """Which markings have at least these tokens."""
    found = np.ones(len(markings), dtype=bool)
    for place, count in tokens.items():
        found &= markings[:, place] >= count
    return found


@dataclass(frozen=True)
class Transition:
    node: Node
    inputs: Tokens
    outputs: Tokens
    needs: Tokens
    unless: Tokens
    exponential: bool = False
    law: Callable[[Point], Law] | None = None  # None: immediate
    weight: Figure | None = None  # of an immediate one
    priority: int = 0  # 0 for a timed one
    servers: int = 1
    memory: bool = False
    speeds: tuple[tuple[Tokens, Harshness], ...] = ()

    def degree(self, markings: Markings) -> Markings:
        """How many times over it is enabled in each marking, up to its servers."""
        degree = np.where(holds(markings, self.needs), self.servers, 0).astype(np.int32)
        for place, count in self.inputs.items():
            degree = np.minimum(degree, markings[:, place] // count)
        for place, count in self.unless.items():
            degree[markings[:, place] >= count] = 0
        return degree

    def speed(self, markings: Markings, point: Point) -> NDArray[np.float64]:
        """How fast its clock runs in each marking."""
        speed = np.ones(len(markings))
        for tokens, harshness in self.speeds:
            speed[holds(markings, tokens)] *= harshness.speed(point) * harshness.factor(point)
        return speed


@dataclass(frozen=True)
class Net:
    node: Node
    places: tuple[str, ...]
    initial: tuple[int, ...]
    transitions: tuple[Transition, ...]
    failed_when: tuple[Tokens, ...]  # any of


def read_net(node: Node, figures: Figures) -> Net:
    keys = ("places", "transitions", "failed_when")
    given = node.mapping(keys, required=keys)
    for key, most in (("places", MAX_PLACES), ("transitions", MAX_TRANSITIONS)):
        if not 0 < len(given[key].mapping()) <= most:
            remedy = "Give at least one; split a larger net into blocks of a diagram."
            raise given[key].error(f"a net has 1 to {most} {key}", remedy)
    entries = given["places"].mapping()
    places = {name: index for index, name in enumerate(entries)}
    failed_when = tuple(_tokens(item, places) for item in given["failed_when"].items())
    if not failed_when or not all(failed_when):
        raise given["failed_when"].error("failed_when names no place", "Write it like {down: 2}.")
    return Net(
        node,
        tuple(places),
        tuple(entry.integer(at_least=0, at_most=MAX_TOKENS) for entry in entries.values()),
        tuple(_transition(entry, places, figures) for entry in given["transitions"].mapping().values()),
        failed_when,
    )


def _tokens(node: Node | None, places: dict[str, int]) -> Tokens:
    tokens = {}
    for name, count in node.mapping().items() if node else ():
        if name not in places:
            raise count.error(f"'{name}' is not a place of this net", suggest(name, places))
        tokens[places[name]] = count.integer(at_least=1, at_most=MAX_TOKENS)
    return tokens


def _transition(node: Node, places: dict[str, int], figures: Figures) -> Transition:
    timed_keys = ("servers", "memory", "speed")
    for key, value in node.mapping().items():
        if key in ("weight", "priority"):
            raise value.error(f"{key} belongs inside `immediate`", f"Write it as immediate: {{{key}: 2}}.")
    given = node.mapping((*_ARCS, *_TIMINGS, *timed_keys))
    inputs, outputs, needs, unless = (_tokens(given.get(key), places) for key in _ARCS)
    if len(timings := [key for key in given if key in _TIMINGS]) != 1:
        remedy = "Give it exactly one: a law such as exponential: {rate: 1e-3}, a delay, or immediate: true."
        raise node.error(f"the transition {node.name} has {len(timings) or 'no'} timings", remedy)
    timing = given[timings[0]]
    if timing.name == "immediate":
        for key in (key for key in timed_keys if key in given):
            raise given[key].error(f"{key} does not apply to an immediate transition", "Remove it.")
        weight, priority = _immediate(timing, figures, node.name)
        return Transition(node, inputs, outputs, needs, unless, weight=weight, priority=priority)
    speeds = []
    for rule in given["speed"].items() if "speed" in given else ():
        when = rule.mapping(("when", "factor", "arrhenius")).get("when")
        speeds.append((_tokens(when, places), read_harshness(rule, figures, node.name)))
    return Transition(
        node,
        inputs,
        outputs,
        needs,
        unless,
        exponential=timing.name == "exponential",
        law=_law(timing, figures, node.name),
        servers=_servers(given["servers"], inputs) if "servers" in given else 1,
        memory="memory" in given and given["memory"].flag(),
        speeds=tuple(speeds),
    )


def _law(timing: Node, figures: Figures, owner: str) -> Callable[[Point], Law]:
    if timing.name != "delay":
        return figures.law(read_law(timing.name, timing), owner)
    delay = figures.number(f"{owner} delay", timing, above=0)
    return lambda point: Tally.of_values(np.array([delay(point)]), np.ones(1))


def _immediate(node: Node, figures: Figures, owner: str) -> tuple[Figure, int]:
    if isinstance(node.value, str):
        if not node.flag():
            raise node.error("immediate: false gives the transition no timing", "Give it a law instead.")
        return lambda _: 1.0, 1
    given = node.mapping(("weight", "priority"))
    weight = figures.number(f"{owner} weight", given.get("weight", Node("1")), above=0)
    return weight, given.get("priority", Node("1")).integer(at_least=1, at_most=1000)


def _servers(node: Node, inputs: Tokens) -> int:
    if not inputs:
        raise node.error("servers needs tokens to serve", "Add `from`, or remove servers.")
    if str(node.value).casefold() == "infinite":
        return np.iinfo(np.int32).max
    if not str(node.value).isdecimal():
        raise node.error("servers must be a whole number or `infinite`", "Correct the value.")
    return node.integer(at_least=1, at_most=MAX_TOKENS)
