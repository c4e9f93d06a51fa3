"""A system as its file describes it: its parts, their shared causes, and how they are put together."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

from fleetrel.life.laws.protocol import Law
from fleetrel.physics.acceleration.laws import Proportional, Steps
from fleetrel.physics.derived_laws import Aged, FixedChance
from fleetrel.system.assembly import Assembly, AssemblyLaw, Laws
from fleetrel.system.parts.interaction import Influenced
from fleetrel.system.parts.part_law import PartLaw
from fleetrel.system.results import Block

MAX_COPIES = 100
COPIES = "copies"  # the resource of which every copy takes one

Window = tuple[float, float]


@dataclass(frozen=True)
class Option:
    """A kind of copy that can be bought, and what one takes of each resource."""

    name: str
    spec: PartLaw
    resources: Mapping[str, float]


@dataclass(frozen=True, eq=False)
class Part:
    """A component. One with only options starts empty in a plan; elsewhere its first option stands in."""

    spec: PartLaw
    resources: Mapping[str, float] = field(default_factory=dict)
    options: tuple[Option, ...] = ()
    in_place: bool = True
    max_copies: int | None = None
    repair_time: float | None = None  # the mean


@dataclass(frozen=True)
class Cause:
    """An event that takes the share `beta` of its like parts' cumulative hazard, and fails them all."""

    name: str
    parts: tuple[str, ...]
    beta: float


@dataclass(frozen=True, kw_only=True)
class System:
    name: str
    kind: Literal["diagram", "fault_tree", "petri_net"]
    file: str | None
    time_unit: str | None
    mission: float | None
    parts: Mapping[str, Part]
    assembly: Assembly
    structure: Block
    causes: tuple[Cause, ...] = ()
    budget: Mapping[str, float] = field(default_factory=dict)
    target: float | None = None
    windows: tuple[Window, ...] = ()
    warnings: tuple[str, ...] = ()

    @cached_property
    def specs(self) -> dict[str, PartLaw]:
        return {name: part.spec for name, part in self.parts.items()}

    @cached_property
    def timeless(self) -> bool:
        return all(spec.constant for spec in self.specs.values())

    @property
    def time(self) -> float:
        """When the figures are taken. Only a timeless system may lack a mission."""
        return self.mission or 0.0

    @cached_property
    def shared_shares(self) -> dict[str, float]:
        """For each part under a common cause, the share of its hazard that is not its own."""
        shares: dict[str, float] = {}
        for cause in self.causes:
            shares.update({name: shares.get(name, 0.0) + cause.beta for name in cause.parts})
        return shares

    def own(self, name: str, law: Law) -> Law:
        """What is left of a law in this part's place once the common causes have their shares."""
        return _share(law, 1 - self.shared_shares[name]) if name in self.shared_shares else law

    def events(self, laws: Laws) -> dict[str, Law]:
        """The laws of the independent events that these laws of parts settle."""
        found = {name: self.own(name, law) for name, law in laws.items()}
        for cause in self.causes:
            if cause.parts[0] in laws:
                found[cause.name] = _share(laws[cause.parts[0]], cause.beta)
        return found

    @cached_property
    def midpoint_laws(self) -> dict[str, Law]:
        return {name: spec.law for name, spec in self.specs.items()}

    @cached_property
    def midpoint_events(self) -> dict[str, Law]:
        return self.events(self.midpoint_laws)

    @cached_property
    def law(self) -> AssemblyLaw:
        return self.assembly.law(self.midpoint_events)

    def law_with(self, laws: Laws) -> AssemblyLaw:
        """The system's law with other laws for some of its parts."""
        return self.assembly.law(self.midpoint_events | self.events(laws))


def causes_by_part(causes: Iterable[Cause]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for cause in causes:
        for part in cause.parts:
            found.setdefault(part, []).append(cause.name)
    return found


def shortfall(target: float) -> float:
    """The most unreliability that meets a target. Rounding alone never misses it."""
    return (1 - target) * (1 + 1e-12) + 2e-16


def when_new(law: Law) -> Law:
    """The law of a copy, which has none of the age of the part beside it."""
    if isinstance(law, Influenced):
        return replace(law, base=when_new(law.base))
    return law.base if isinstance(law, Aged) else law


def _share(law: Law, share: float) -> Law:
    return Proportional(law, Steps.constant(share)) if share > 0 else FixedChance(1.0, 0.0)
