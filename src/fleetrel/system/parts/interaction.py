"""Read a part's interactions: from a random onset, such as a bearing's wear, its conditions are harsher."""

from collections.abc import Callable
from dataclasses import dataclass

from fleetrel.base.yaml_nodes import Node
from fleetrel.life.laws import LAWS
from fleetrel.life.laws.protocol import Law
from fleetrel.life.laws.spec import find_law
from fleetrel.physics.acceleration.conditions import ConditionFactors, read_condition_factors
from fleetrel.physics.interval_parameters import IntervalRegistry, Point, describe_law
from fleetrel.system.parts.interaction_law import InteractionLaw, OnsetEffect

MAX_INTERACTIONS = 2  # on one part; each multiplies the work by about a hundred


@dataclass(frozen=True)
class InteractionSpec:
    """One of a part's interactions."""

    cause: str  # a label
    description: str
    onset: Callable[[Point], Law]  # the law of the time at which it sets in, at a point of the intervals
    harshness: ConditionFactors

    def at(self, point: Point) -> OnsetEffect:
        return OnsetEffect(
            self.onset(point), self.harshness.speed_profile(point), self.harshness.factor(point)
        )


@dataclass(frozen=True)
class InteractionModifier:
    """A part's `interaction` entry. Calling it on the part's law gives the affected law."""

    specs: tuple[InteractionSpec, ...]

    def __call__(self, law: Law, point: Point) -> Law:
        return InteractionLaw(law, tuple(spec.at(point) for spec in self.specs))


def read_interactions(node: Node, parameters: IntervalRegistry) -> InteractionModifier:
    """Read an `interaction` entry, which may be a list of them, and add its intervals to `parameters`."""
    entries = node.value if isinstance(node.value, list) else [node]
    if not 1 <= len(entries) <= MAX_INTERACTIONS:
        cause = f"a part takes 1 or {MAX_INTERACTIONS} interactions, but this has {len(entries)}"
        raise node.error(cause, "Keep those that matter most, or write the part as a petri_net.")
    specs = tuple(_read_interaction(entry, parameters, is_alone=len(entries) == 1) for entry in entries)
    if sum(spec.harshness.speed_profile({}).values.size > 1 for spec in specs) > 1:
        raise node.error(
            "only one of a part's interactions can follow a profile", "Give the other one value."
        )
    return InteractionModifier(specs)


def _read_interaction(node: Node, parameters: IntervalRegistry, *, is_alone: bool) -> InteractionSpec:
    given = node.mapping(("cause", "onset", *ConditionFactors.KEYS), required=("cause", "onset"))
    given["onset"].mapping(LAWS)  # refuses any key that is not a law
    onset = find_law(given["onset"])
    if onset is None:
        raise given["onset"].error("onset has no law", "Give one, such as {exponential: {mean: 10000}}.")
    cause = given["cause"].text()
    effect_label, onset_label = ("interaction", "onset") if is_alone else (cause, f"{cause} onset")
    harshness = read_condition_factors(node, parameters, effect_label, speed_may_vary=True)
    description = f"{harshness.description} after an onset that is {describe_law(onset)}"
    return InteractionSpec(cause, description, parameters.add_law(onset, onset_label), harshness)
