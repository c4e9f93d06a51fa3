"""A system as its file describes it: its parts, their common causes, and how they are put together.

The solver works on independent *events*. Each part has one event under its own name, and each common cause
has another. A *leaf* of the structure is one event or a whole standby block.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple

from fleetrel.base.arrays import Array
from fleetrel.life.laws.protocol import Law
from fleetrel.physics.acceleration.laws import ProportionalHazards, StepFunction
from fleetrel.physics.simple_laws import FixedReliability, ResidualLife
from fleetrel.system.assembly import Assembly, AssemblyLaw, Laws, Leaf, StandbyLeaf
from fleetrel.system.parts.interaction_law import InteractionLaw
from fleetrel.system.parts.law import PartLaw
from fleetrel.system.parts.upkeep import ServiceTerms, Upkeep
from fleetrel.system.results import Block

DEFAULT_MAX_COPIES = 100  # of one part in a plan, unless its `max_copies` says otherwise
COPIES = "copies"  # the built-in resource of which every copy uses one


class TimeWindow(NamedTuple):
    """A span of time over which centroids are taken. Its end may be infinite."""

    start: float
    end: float


@dataclass(frozen=True)
class Option:
    """A type of copy that can be bought for a part, and how much of each resource one copy uses."""

    name: str
    spec: PartLaw
    resources: Mapping[str, float]


@dataclass(frozen=True, eq=False)
class Part:
    """A component of a system. Copies written as {copies: n, of: NAME} share one `Part` object.

    A component that has options but no law of its own is not `installed`: it starts empty in a redundancy
    plan, and elsewhere its first option stands in for it.
    """

    spec: PartLaw
    resources: Mapping[str, float] = field(default_factory=dict)
    options: tuple[Option, ...] = ()
    installed: bool = True
    max_copies: int | None = None  # counts the installed unit too
    upkeep: Upkeep = field(default_factory=Upkeep)


@dataclass(frozen=True)
class CommonCause:
    """An event that fails several identical parts at once, in the beta-factor model.

    It has the share `beta` of one part's cumulative hazard, and each part keeps the rest.
    """

    name: str
    parts: tuple[str, ...]
    beta: float
    beta_interval: tuple[float, float] | None = None  # if it is given as one; `beta` is then the midpoint


class EventDraws(NamedTuple):
    """Random draws of the probabilities of a fault tree's events at the mission."""

    probabilities: Array  # (leaves, draws)
    clipped_share: float  # the largest share of any one figure's draws that were impossible values


@dataclass(frozen=True, kw_only=True)
class System:
    """A block diagram, fault tree or Petri net that is ready to evaluate. Times are in `time_unit`."""

    name: str
    kind: Literal["diagram", "fault_tree", "petri_net"]
    file: str | None
    time_unit: str | None
    mission: float | None
    parts: Mapping[str, Part]
    assembly: Assembly  # the structure compiled for the solver
    structure: Block  # the structure as it was written
    common_causes: tuple[CommonCause, ...] = ()
    # The events of a fault tree's common-cause groups. They are in its logic already, with laws of their own.
    group_causes: Mapping[str, PartLaw] = field(default_factory=dict)
    draw_events: Callable[[int], EventDraws] | None = None  # so many times, where a fault tree has deviates
    budget: Mapping[str, float] = field(default_factory=dict)
    target: float | None = None  # the reliability to reach at the mission
    windows: tuple[TimeWindow, ...] = ()
    service_terms: ServiceTerms = field(default_factory=ServiceTerms)
    warnings: tuple[str, ...] = ()

    @cached_property
    def specs(self) -> dict[str, PartLaw]:
        """Each part's law as the file specifies it, with its intervals, fit and modifiers."""
        return {name: part.spec for name, part in self.parts.items()}

    @cached_property
    def is_static(self) -> bool:
        """Whether every part has a fixed reliability, so that nothing depends on time."""
        return all(spec.is_constant for spec in self.specs.values())

    @property
    def is_coherent(self) -> bool:
        """Whether no failure can make the system work, which only a fault tree's negations allow."""
        return self.assembly.module_tree.is_coherent

    @cached_property
    def is_instantaneous(self) -> bool:
        """Whether the figures give only the system's state at each time, and not how long it lasts."""
        has_life_law = self.is_coherent and all(spec.is_life_law for spec in self.specs.values())
        return not (has_life_law or self.is_static)

    @property
    def has_standby(self) -> bool:
        return any(isinstance(leaf, StandbyLeaf) for leaf in self.assembly.leaves)

    @property
    def plans_service(self) -> bool:
        """Whether the file speaks of crews, spares, inspections or their prices, and not of repair alone."""
        upkeeps = (part.upkeep for part in self.parts.values())
        return self.service_terms != ServiceTerms() or any(each.store or each.inspection for each in upkeeps)

    @property
    def has_fitted_parts(self) -> bool:
        return any(spec.fitted for spec in self.specs.values())

    @property
    def mission_time(self) -> float:
        """The time at which figures are taken: the mission, or 0 for a static system that has none."""
        return self.mission or 0.0

    def leaf_containing(self, event: str) -> Leaf:
        """The leaf that is this event, or the standby block that holds it."""
        return self.assembly.leaves[self.assembly.leaf_index[event]]

    @cached_property
    def total_betas(self) -> dict[str, float]:
        """For each part under a common cause, the share of its hazard that common causes take."""
        totals: dict[str, float] = {}
        for cause in self.common_causes:
            totals.update({name: totals.get(name, 0.0) + cause.beta for name in cause.parts})
        return totals

    def independent_law(self, part: str, law: Law) -> Law:
        """The law of the independent failures of a unit in this part's place: `law` less common causes."""
        return _hazard_share(law, 1 - self.total_betas[part]) if part in self.total_betas else law

    def new_copy_law(self, part: str, law: Law) -> Law:
        """The law of the independent failures of a new copy of this part, whose own law is `law`."""
        return self.independent_law(part, law_when_new(law))

    def event_laws(self, part_laws: Laws) -> dict[str, Law]:
        """Split the laws of some parts into those of their independent failures and their common causes."""
        events = {name: self.independent_law(name, law) for name, law in part_laws.items()}
        for cause in self.common_causes:
            if cause.parts[0] in part_laws:
                events[cause.name] = _hazard_share(part_laws[cause.parts[0]], cause.beta)
        return events

    @cached_property
    def midpoint_laws(self) -> dict[str, Law]:
        """Each part's law at the midpoints of its intervals, or at its fit's estimate."""
        return {name: spec.law for name, spec in self.specs.items()}

    @cached_property
    def midpoint_event_laws(self) -> dict[str, Law]:
        """Each independent event's law, with the parts at their `midpoint_laws`."""
        return self.event_laws(self.midpoint_laws) | {
            name: spec.law for name, spec in self.group_causes.items()
        }

    @cached_property
    def law(self) -> AssemblyLaw:
        """The life law of the whole system, with the parts at their `midpoint_laws`."""
        return self.assembly.law(self.midpoint_event_laws)

    def law_with(self, part_laws: Laws) -> AssemblyLaw:
        """The life law of the whole system, with other laws for some of its parts."""
        return self.assembly.law(self.midpoint_event_laws | self.event_laws(part_laws))


def causes_by_part(causes: Iterable[CommonCause]) -> dict[str, list[str]]:
    """Map each part that is under a common cause to the names of its causes."""
    names: dict[str, list[str]] = {}
    for cause in causes:
        for part in cause.parts:
            names.setdefault(part, []).append(cause.name)
    return names


def law_when_new(law: Law) -> Law:
    """Remove the age that a part has already reached from its law, to give the law of a new copy."""
    if isinstance(law, InteractionLaw):
        return replace(law, base=law_when_new(law.base))
    return law.base if isinstance(law, ResidualLife) else law


def _hazard_share(law: Law, share: float) -> Law:
    """The law whose cumulative hazard is `share` times that of `law`."""
    return ProportionalHazards(law, StepFunction.constant(share)) if share > 0 else FixedReliability(1.0, 0.0)
