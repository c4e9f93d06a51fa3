"""The `components` and `common_cause` entries of a system file."""

import math
from collections.abc import Collection, Mapping
from difflib import get_close_matches

import numpy as np

from fleetrel.base.errors import InputError, suggest
from fleetrel.base.yaml_nodes import Node
from fleetrel.life.laws import LAWS
from fleetrel.life.laws.spec import find_law
from fleetrel.system.model import COPIES, Cause, Option, Part
from fleetrel.system.parts.age_integrals import ladder
from fleetrel.system.parts.part_law import LAW_KEYS, PartLaw, PartReader

MOST_COPIES = 1000  # that `max_copies` may allow
USUAL_RESOURCES = ("cost", "weight")

_OPTION_KEYS = frozenset(LAW_KEYS)
_PART_KEYS = _OPTION_KEYS | {"repair", "options", "max_copies"}
# Numbers that would otherwise pass for resources, though they are meant to change the answer.
_MISPLACED = {
    **dict.fromkeys(("count", "copies", "quantity", "n"), "In the structure, write {copies: 3, of: NAME}."),
    **dict.fromkeys(("rate", "failure_rate", "lambda"), "Write exponential: {rate: ...}."),
    **dict.fromkeys(("mean", "mttf", "mtbf"), "Write exponential: {mean: ...}."),
    **dict.fromkeys(("shape", "scale", "location", "mu", "sigma", "sd"), "Put it inside the law's braces."),
    **dict.fromkeys(("switch", "dormancy"), "Give it in the standby block."),
    **dict.fromkeys(("probability", "unreliability"), "Write reliability: ..., the chance of working."),
    "mttr": "Write repair: {exponential: {mean: ...}}.",
    "beta": "Write common_cause: [{of: [...], beta: ...}] at the top level.",
    "temperature": "Write arrhenius: {activation_energy: ..., reference: ..., temperature: ...}.",
}


class ComponentReader:
    """Any key of a component that is a plain number, and no slip for another key, is a resource."""

    def __init__(self, laws: PartReader, budgeted: Collection[str]) -> None:
        self.laws = laws
        self.known = {*USUAL_RESOURCES, *budgeted} - {COPIES}
        self.unbudgeted: dict[str, None] = {}

    def read(self, node: Node) -> Part:
        given = node.mapping()
        resources = self._resources(node, _PART_KEYS)
        spec = self.laws.read(node)
        listed = given["options"].mapping() if "options" in given else {}
        options = tuple(self._option(name, option) for name, option in listed.items())
        if spec is None and not options:
            raise _no_law(node)
        if spec is None and resources:
            key = next(iter(resources))
            raise given[key].error(f"{node.name} has {key} but no law of its own", "Give it in each option.")
        return Part(
            spec or options[0].spec,
            resources if spec else options[0].resources,
            options,
            in_place=spec is not None,
            max_copies=given["max_copies"].integer(at_least=1, at_most=MOST_COPIES)
            if "max_copies" in given
            else None,
            repair_time=_repair_time(given["repair"]) if "repair" in given else None,
        )

    def _option(self, name: str, node: Node) -> Option:
        resources = self._resources(node, _OPTION_KEYS)
        if (spec := self.laws.read(node)) is None:
            raise _no_law(node)
        return Option(name, spec, resources)

    def _resources(self, node: Node, keys: frozenset[str]) -> dict[str, float]:
        found = {}
        for key, value in node.mapping().items():
            if key in keys:
                continue
            if key not in self.known and key not in self.unbudgeted:
                self._check_new(key, value, node.name, sorted(keys | self.known))
                self.unbudgeted[key] = None
            found[key] = value.number(at_least=0)
        return found

    @staticmethod
    def _check_new(key: str, value: Node, owner: str, keys: list[str]) -> None:
        remedy = _MISPLACED.get(key.casefold()) or suggest(key, keys)
        error = value.error(f"'{key}' is not a key of {owner}", remedy)
        if key.casefold() in _MISPLACED:
            raise error
        if get_close_matches(key.casefold(), keys, cutoff=0.75):
            raise value.error(error.cause, f"{remedy} If it is a resource, name it under budget.")
        try:
            value.number()
        except InputError:
            raise error from None


def read_causes(node: Node, parts: Mapping[str, Part], copies: Mapping[str, list[str]]) -> tuple[Cause, ...]:
    """`copies` gives, for each component, the parts in the structure that its name stands for."""
    causes: dict[str, Cause] = {}
    taken: dict[str, float] = {}
    for entry in node.items():
        given = entry.mapping(("of", "beta", "name"), required=("of", "beta"))
        members: dict[str, None] = {}
        for item in given["of"].items():
            if (name := item.text()) not in copies and name not in parts:
                raise item.error(f"'{name}' is not a part in the structure", suggest(name, copies))
            members.update(dict.fromkeys(copies.get(name, [name])))
        if len(members) < 2:
            raise entry.error("a common cause needs at least two parts", "List them under `of`.")
        if chosen := [name for name in members if parts[name].options]:
            cause = f"{chosen[0]} has options, so its law is not settled and cannot be shared"
            raise entry.error(cause, "Give it one law, or put the cause in series as a part.")
        first, *others = members
        for other in others:
            if not _alike(parts[first].spec, parts[other].spec):
                cause = f"{first} and {other} have unlike laws, so they have no common hazard to share"
                raise entry.error(cause, "Give them one law and age, or put the cause in series as a part.")
        beta = given["beta"].number(at_least=0, at_most=1)
        for member in members:
            taken[member] = taken.get(member, 0.0) + beta
            if taken[member] > 1 + 1e-12:
                raise given["beta"].error(f"the betas of {member} add up to more than 1", "Lower them.")
        label = f"common cause of {first} and {others[0] if len(others) == 1 else f'{len(others)} others'}"
        name = given["name"].text() if "name" in given else label
        while "name" not in given and name in causes:
            name += "′"
        if name in causes or name in parts:
            raise entry.error(f"the name '{name}' is taken", "Give this common cause another name.")
        causes[name] = Cause(name, tuple(members), beta)
    return tuple(cause for cause in causes.values() if cause.beta > 0)


def _alike(one: PartLaw, other: PartLaw) -> bool:
    """One law may be spelt in several ways, as by its rate or by its mean."""
    if one.signature == other.signature:
        return True
    if any(spec.intervals or spec.fitted or spec.net for spec in (one, other)):
        return False
    ages = np.r_[0.0, ladder(one.law, 1.0, 1e-3), ladder(other.law, 1.0, 1e-3)]
    return np.allclose(one.law.cumulative_hazard(ages), other.law.cumulative_hazard(ages), rtol=1e-8, atol=0)


def _repair_time(node: Node) -> float:
    spec = find_law(node) if isinstance(node.value, dict) and node.mapping(LAWS) else None
    mean = float(spec.law().mean()) if spec else math.nan
    if not 0 < mean < math.inf:
        raise node.error("repair needs a law with a mean", "Write it like repair: {exponential: {mean: 24}}.")
    return mean


def _no_law(node: Node) -> InputError:
    remedy = "Give it one, such as weibull: {shape: 2, scale: 5000} or reliability: 0.99."
    return node.error(f"{node.name} has no law", remedy)
