"""Reading the `petri_net` entry of a system file."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fleetrel.base.errors import suggest
from fleetrel.base.yaml_nodes import Node
from fleetrel.life.laws import LAWS
from fleetrel.life.laws.protocol import Law
from fleetrel.life.laws.spec import read_law
from fleetrel.physics.acceleration.conditions import read_condition_factors
from fleetrel.physics.interval_parameters import IntervalRegistry, Parameter, Point
from fleetrel.physics.stress.empirical import EmpiricalDistribution
from fleetrel.system.petri.net import PetriNet, Tokens, Transition

MAX_PLACES = MAX_TRANSITIONS = 200
MAX_TOKENS = 10_000
MAX_PRIORITY = 1000

_ARC_KEYS = ("from", "to", "needs", "unless")  # inputs, outputs, read arcs and inhibitor arcs
_TIMING_KEYS = (*LAWS, "delay", "immediate")  # a transition has one of these
_TIMED_ONLY_KEYS = ("servers", "memory", "speed")


def read_net(node: Node, parameters: IntervalRegistry) -> PetriNet:
    """Read a net, and add the intervals among its figures to `parameters`."""
    keys = ("places", "transitions", "failed_when")
    given = node.mapping(keys, required=keys)
    for key, limit in (("places", MAX_PLACES), ("transitions", MAX_TRANSITIONS)):
        if not 0 < len(given[key].mapping()) <= limit:
            remedy = "Give at least one; split a larger net into blocks of a diagram."
            raise given[key].error(f"a net has 1 to {limit} {key}", remedy)
    places, transitions = given["places"].mapping(), given["transitions"].mapping()
    place_index = {name: index for index, name in enumerate(places)}
    failed_when = tuple(_read_tokens(item, place_index) for item in given["failed_when"].sequence())
    if not failed_when or not all(failed_when):
        raise given["failed_when"].error("failed_when names no place", "Write it like {down: 2}.")
    return PetriNet(
        node,
        tuple(places),
        tuple(entry.integer(at_least=0, at_most=MAX_TOKENS) for entry in places.values()),
        tuple(_read_transition(entry, place_index, parameters) for entry in transitions.values()),
        failed_when,
    )


def _read_tokens(node: Node | None, place_index: dict[str, int]) -> Tokens:
    """Read a mapping such as {down: 2}. A missing one means no tokens."""
    tokens = {}
    for name, count in node.mapping().items() if node else ():
        if name not in place_index:
            raise count.error(f"'{name}' is not a place of this net", suggest(name, place_index))
        tokens[place_index[name]] = count.integer(at_least=1, at_most=MAX_TOKENS)
    return tokens


def _read_transition(node: Node, place_index: dict[str, int], parameters: IntervalRegistry) -> Transition:
    for key, value in node.mapping().items():
        if key in ("weight", "priority"):
            raise value.error(f"{key} belongs inside `immediate`", f"Write it as immediate: {{{key}: 2}}.")
    given = node.mapping((*_ARC_KEYS, *_TIMING_KEYS, *_TIMED_ONLY_KEYS))
    inputs, outputs, read_arcs, inhibitors = (_read_tokens(given.get(key), place_index) for key in _ARC_KEYS)
    untimed = Transition(node, inputs, outputs, read_arcs, inhibitors)
    timings = [value for key, value in given.items() if key in _TIMING_KEYS]
    if len(timings) != 1:
        remedy = "Give it exactly one: a law such as exponential: {rate: 1e-3}, a delay, or immediate: true."
        raise node.error(f"the transition {node.name} has {len(timings) or 'no'} timings", remedy)
    [timing] = timings

    if timing.name == "immediate":
        for key in _TIMED_ONLY_KEYS:
            if key in given:
                raise given[key].error(f"{key} does not apply to an immediate transition", "Remove it.")
        weight, priority = _read_weight_and_priority(timing, parameters, node.name)
        return replace(untimed, weight=weight, priority=priority)

    speed_rules = []
    for rule in given["speed"].sequence() if "speed" in given else ():
        when = rule.mapping(("when", "factor", "arrhenius")).get("when")
        speed_rules.append(
            (_read_tokens(when, place_index), read_condition_factors(rule, parameters, node.name))
        )
    return replace(
        untimed,
        is_exponential=timing.name == "exponential",
        law=_read_firing_law(timing, parameters, node.name),
        servers=_read_servers(given["servers"], inputs) if "servers" in given else 1,
        memory="memory" in given and given["memory"].boolean(),
        speed_rules=tuple(speed_rules),
    )


def _read_firing_law(
    timing: Node, parameters: IntervalRegistry, transition_name: str
) -> Callable[[Point], Law]:
    """Read a named law, or a fixed `delay` as a law with only that value."""
    if timing.name != "delay":
        return parameters.add_law(read_law(timing.name, timing), transition_name)
    delay = parameters.read_parameter(f"{transition_name} delay", timing, above=0)
    return lambda point: EmpiricalDistribution.from_values(np.array([delay(point)]), np.ones(1))


def _read_weight_and_priority(
    node: Node, parameters: IntervalRegistry, transition_name: str
) -> tuple[Parameter, int]:
    """Read `immediate: true` or `immediate: {weight, priority}`. Both are 1 by default."""
    if isinstance(node.value, str):
        if not node.boolean():
            raise node.error("immediate: false gives the transition no timing", "Give it a law instead.")
        return lambda _: 1.0, 1
    given = node.mapping(("weight", "priority"))
    weight = parameters.read_parameter(f"{transition_name} weight", given.get("weight", Node("1")), above=0)
    return weight, given.get("priority", Node("1")).integer(at_least=1, at_most=MAX_PRIORITY)


def _read_servers(node: Node, inputs: Tokens) -> int:
    if not inputs:
        raise node.error("servers needs tokens to serve", "Add `from`, or remove servers.")
    if str(node.value).casefold() == "infinite":
        return np.iinfo(np.int32).max
    if not str(node.value).isdecimal():
        raise node.error("servers must be a whole number or `infinite`", "Correct the value.")
    return node.integer(at_least=1, at_most=MAX_TOKENS)
