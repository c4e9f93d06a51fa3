"""Read the `common_cause` entry of a system file."""

from collections import defaultdict
from collections.abc import Collection, Mapping

import numpy as np

from fleetrel.base.errors import suggest
from fleetrel.base.yaml_nodes import Node
from fleetrel.system.model import CommonCause, Part
from fleetrel.system.parts.age_grid import age_grid
from fleetrel.system.parts.law import PartLaw


def read_common_causes(
    node: Node, parts: Mapping[str, Part], instances: Mapping[str, list[str]]
) -> tuple[CommonCause, ...]:
    """Read a list of common causes, and leave out those whose beta is 0.

    `instances` gives, for each component, the parts in the structure that its name stands for.
    """
    causes: dict[str, CommonCause] = {}
    total_betas: dict[str, float] = defaultdict(float)
    for item in node.sequence():
        entries = item.mapping(("of", "beta", "name"), required=("of", "beta"))
        members = _read_members(entries["of"], parts, instances)
        _check_members(item, members, parts)
        low, high = entries["beta"].interval(at_least=0, at_most=1)
        for member in members:
            total_betas[member] += high
            if total_betas[member] > 1 + 1e-12:  # with a margin for rounding
                raise entries["beta"].error(f"the betas of {member} add up to more than 1", "Lower them.")
        name = entries["name"].text() if "name" in entries else _default_name(members, causes)
        if name in causes or name in parts:
            raise item.error(f"the name '{name}' is taken", "Give this common cause another name.")
        causes[name] = CommonCause(name, members, (low + high) / 2, (low, high) if low < high else None)
    return tuple(cause for cause in causes.values() if cause.beta > 0)


def _read_members(node: Node, parts: Collection[str], instances: Mapping[str, list[str]]) -> tuple[str, ...]:
    """Read the parts that a cause strikes. A component's name stands for all of its copies."""
    members: list[str] = []
    for item in node.sequence():
        name = item.text()
        if name not in instances and name not in parts:
            raise item.error(f"'{name}' is not a part in the structure", suggest(name, instances))
        members += instances.get(name, [name])
    return tuple(dict.fromkeys(members))


def _check_members(node: Node, members: tuple[str, ...], parts: Mapping[str, Part]) -> None:
    """Refuse a common cause unless it has at least two parts, all with one known law."""
    if len(members) < 2:
        raise node.error("a common cause needs at least two parts", "List them under `of`.")
    for member in members:
        if parts[member].options:
            cause = f"{member} has options, so its law is not settled and cannot be shared"
            raise node.error(cause, "Give it one law, or put the cause in series as a part.")
    first, *others = members
    for other in others:
        if not _is_same_law(parts[first].spec, parts[other].spec):
            cause = f"{first} and {other} have unlike laws, so they have no common hazard to share"
            raise node.error(cause, "Give them one law and age, or put the cause in series as a part.")


def _is_same_law(one: PartLaw, other: PartLaw) -> bool:
    """Whether two parts have the same law, which may be written in several ways, as by rate or by mean."""
    if one.signature == other.signature:
        return True
    if any(spec.intervals or spec.fitted or spec.net_summary for spec in (one, other)):
        return False
    ages = np.r_[0.0, age_grid(one.law, 1.0, 1e-3), age_grid(other.law, 1.0, 1e-3)]  # where either one fails
    return np.allclose(one.law.cumulative_hazard(ages), other.law.cumulative_hazard(ages), rtol=1e-8, atol=0)


def _default_name(members: tuple[str, ...], taken: Collection[str]) -> str:
    """Name a cause after its parts, with as many primes as it takes to be unique."""
    first, *others = members
    name = f"common cause of {first} and {others[0] if len(others) == 1 else f'{len(others)} others'}"
    while name in taken:
        name += "′"
    return name
