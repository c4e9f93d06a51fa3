"""Expand a common-cause group into independent events, one for each set of members that fail together.

Each of a group's n members fails with the probability Q. The event that fails just k given members has:

    beta-factor    (1 - β) Q for k = 1, and β Q for k = n
    MGL            ρ₂ ⋯ ρₖ (1 - ρₖ₊₁) Q / C(n - 1, k - 1)
    alpha-factor   k αₖ Q / (C(n - 1, k - 1) Σ i αᵢ), which is the form for tests that are not staggered
    phi-factor     φₖ Q
"""

import math
from collections.abc import Callable
from functools import partial
from itertools import combinations
from typing import NamedTuple

from fleetrel.base.arrays import Array, floats
from fleetrel.system.files.open_psa.definitions import Definition
from fleetrel.system.files.open_psa.expressions import Expression, ExpressionReader
from fleetrel.system.files.open_psa.operations import PROBABILITY, Operation
from fleetrel.system.files.open_psa.xml_elements import XmlElement
from fleetrel.system.wording import list_names

MAX_GROUP_EVENTS = 5000  # enough for every set of 12 members

_SUM_TOLERANCE = 1e-3  # of factors that should add up to 1

_Factors = dict[int, Array]  # by level, which is a number of members


class GroupEvent(NamedTuple):
    """The event that fails just these members of a group."""

    name: str  # the member's own, if there is only one
    members: tuple[str, ...]
    probability: Expression
    description: str


def _beta_share(level: int, size: int, factors: _Factors) -> Array:
    [beta] = factors.values()
    return floats(1 - beta if level == 1 else beta * (level == size))


def _greek_letter_share(level: int, size: int, factors: _Factors) -> Array:
    at_least = math.prod(factors.get(lower, 0.0) for lower in range(2, level + 1))
    return floats(at_least * (1 - factors.get(level + 1, 0.0)) / math.comb(size - 1, level - 1))


def _alpha_share(level: int, size: int, factors: _Factors) -> Array:
    mean_level = sum(other * alpha for other, alpha in factors.items())
    return floats(level * factors.get(level, 0.0) / floats(mean_level) / math.comb(size - 1, level - 1))


def _phi_share(level: int, _size: int, factors: _Factors) -> Array:
    return floats(factors.get(level, 0.0))


class _CcfModel(NamedTuple):
    first_level: int  # that has a factor
    share: Callable[[int, int, _Factors], Array]  # of Q, for one set at a level in a group of a size


_MODELS = {
    "beta-factor": _CcfModel(2, _beta_share),
    "MGL": _CcfModel(2, _greek_letter_share),
    "alpha-factor": _CcfModel(1, _alpha_share),
    "phi-factor": _CcfModel(1, _phi_share),
}


def expand_group(
    group: Definition, members: list[Definition], reader: ExpressionReader, warnings: list[str]
) -> list[GroupEvent]:
    """List a group's events. Those that cannot occur are left out, but for each member's own."""
    element, names = group.element, [member.name for member in members]
    model = element.required_attribute("model")
    if model not in _MODELS:
        raise element.error(
            f"'{model[:60]}' is not a common-cause model", f"Use one of: {', '.join(_MODELS)}."
        )
    if len(names) < 2:
        raise element.error(f"the group {group.name} needs at least two members", "List them in <members>.")
    total = reader.read(element.child("distribution").only_child("expression"), group.scope)
    factors = _read_factors(group, model, len(names), reader)
    warnings += _group_warnings(group, model, members, factors)

    def level_share(level: int, *values: Array) -> Array:
        return _MODELS[model].share(level, len(names), dict(zip(factors, values, strict=True)))

    events: list[GroupEvent] = []
    for level in (1, len(names)) if model == "beta-factor" else range(1, max(factors) + 1):
        operation = Operation(partial(level_share, level), (PROBABILITY,) * len(factors))
        share = Expression.applying(element, operation, list(factors.values()))
        if level > 1 and share.value == 0 and not share.uses_time:
            continue
        if len(events) + math.comb(len(names), level) > MAX_GROUP_EVENTS:
            cause = f"the group {group.name} has more than {MAX_GROUP_EVENTS:,} sets of members to fail"
            raise element.error(cause, "Use the beta-factor model, or give fewer levels.")
        product = Operation(lambda one, other: one * other, (PROBABILITY, PROBABILITY))
        probability = Expression.applying(element, product, [share, total])
        kind = "own failures" if level == 1 else "common cause"
        description = f"{kind} in {group.name} ({model}), {share.value:.4g} of a member's probability"
        for subset in combinations(names, level):
            name = subset[0] if level == 1 else f"{group.name} [{', '.join(subset)}]"
            events.append(GroupEvent(name, subset, probability, description))
    return events


def _read_factors(
    group: Definition, model: str, size: int, reader: ExpressionReader
) -> dict[int, Expression]:
    """Read the factors by level. One that states no level has the one after the last."""
    elements: list[XmlElement] = []
    for child in group.element.children:
        if child.tag not in ("members", "distribution"):
            elements += child.children if child.tag == "factors" else [child]
    if not elements or (model == "beta-factor" and len(elements) > 1):
        remedy = "Give it one <factor>." if model == "beta-factor" else "Give it a <factor> for each level."
        raise group.element.error(f"the {model} group {group.name} has {len(elements)} factors", remedy)
    factors: dict[int, Expression] = {}
    first_level = _MODELS[model].first_level
    level = first_level - 1
    for element in elements:
        if element.tag != "factor":
            raise element.error(f"<{element.tag}> is not a factor", "Write <factor level=...>.")
        element.attributes.setdefault("level", str(level + 1))
        level = element.whole_number("level", first_level, size, f"the {model} group has {size} members")
        if level in factors:
            raise element.error(f"level {level} has two factors", "Keep one.")
        factors[level] = reader.read(element.only_child("expression"), group.scope)
    if model == "MGL" and (missing := set(range(first_level, max(factors))) - factors.keys()):
        raise group.element.error(f"the group {group.name} has no factor for level {min(missing)}", "Add it.")
    return factors


def _group_warnings(
    group: Definition, model: str, members: list[Definition], factors: dict[int, Expression]
) -> list[str]:
    warnings = []
    total = sum(factor.value for factor in factors.values())
    if _MODELS[model].first_level == 1 and abs(total - 1) > _SUM_TOLERANCE:
        warnings.append(f"The factors of the {model} group {group.name} add up to {total:.4g}, not to 1.")
    if stated := [member.name for member in members if member.element.children]:
        warnings.append(f"The distribution of the group {group.name} replaces that of {list_names(stated)}.")
    return warnings
