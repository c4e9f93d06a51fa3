"""The keys of a component's entry that change its base law: temperature, covariates, age and interaction."""

from dataclasses import replace

import numpy as np

from fleetrel.base.yaml_nodes import Node
from fleetrel.physics.acceleration.conditions import read_arrhenius, read_cox
from fleetrel.physics.acceleration.laws import AcceleratedLife, ProportionalHazards, StepFunction
from fleetrel.physics.interval_parameters import IntervalRegistry, describe_range
from fleetrel.physics.simple_laws import ResidualLife
from fleetrel.system.parts.interaction import read_interactions
from fleetrel.system.parts.law import Modifier, PartLaw

MODIFIER_KEYS = ("arrhenius", "cox", "age", "interaction")  # in the order that they apply

_PAIR_SEARCH_BUDGET = 150  # laws to try for a part with two interactions, each a double integral


def add_modifiers(part: PartLaw, entry: Node, parameters: IntervalRegistry) -> PartLaw:
    """Return the part with the modifiers that its entry names, and add their intervals to `parameters`."""
    given = entry.mapping()
    for key in MODIFIER_KEYS:
        if key not in given:
            continue
        if part.is_constant:
            cause = f"{key} needs a life law, but {entry.name} has the same reliability at every time"
            raise given[key].error(cause, f"Give it a life law, or remove {key}.")
        if part.net_summary:
            cause = f"{key} cannot be put on a whole Petri net"
            raise given[key].error(cause, "Write it inside the net, as a `speed` of its transitions.")
        phrase, modifier = _read_modifier(part, key, given[key], parameters)
        part = replace(
            part,
            description=f"{part.description}, {phrase}",
            modifiers={**part.modifiers, key: modifier},
            is_numerical=part.is_numerical or key == "interaction",
        )
    interactions = given["interaction"].sequence() if "interaction" in given else []
    has_own_profile = any(_has_profile(node) for key, node in given.items() if key != "interaction")
    if has_own_profile and any("arrhenius" in each.mapping() for each in interactions):
        cause = "an interaction that speeds up age cannot be joined to a profile over age"
        raise given["interaction"].error(cause, "Give the interaction a `factor` in place of arrhenius.")
    if len(interactions) > 1:
        return replace(part, search_budget=min(part.search_budget, _PAIR_SEARCH_BUDGET))
    return part


def _read_modifier(part: PartLaw, key: str, node: Node, parameters: IntervalRegistry) -> tuple[str, Modifier]:
    """Read the value of one key. Returns a phrase for the part's description, and the modifier."""
    if key == "arrhenius":
        speed = read_arrhenius(node, parameters)
        phrase = f"ageing {_describe_factor(speed({}))} as fast"
        return phrase, lambda law, point: AcceleratedLife(law, speed(point))
    if key == "cox":
        factor = read_cox(node, parameters)
        phrase = f"at {_describe_factor(factor({}))} the hazard"
        return phrase, lambda law, point: ProportionalHazards(law, factor(point))
    if key == "interaction":
        modifier = read_interactions(node, parameters)
        return f"affected by {' and '.join(spec.cause for spec in modifier.specs)}", modifier
    youngest, oldest = node.interval(at_least=0)
    age = parameters.add(key, youngest, oldest)
    if not np.isfinite(part.law.cumulative_hazard(oldest)):
        raise node.error(f"no part of this law lives to an age of {oldest:g}", "Check the age's unit.")
    return f"aged {describe_range(youngest, oldest)}", lambda law, point: ResidualLife(law, age(point))


def _has_profile(node: Node) -> bool:
    """Whether any mapping within the node has the key `profile`."""
    entries = node.value if isinstance(node.value, dict) else {}
    return "profile" in entries or any(_has_profile(entry) for entry in entries.values())


def _describe_factor(factor: StepFunction) -> str:
    """Describe the range of a factor over age to three digits, such as "1 to 26 times"."""
    low, high = (float(f"{end:.3g}") for end in (factor.values.min(), factor.values.max()))
    return f"{describe_range(low, high)} times"
