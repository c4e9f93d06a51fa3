"""A system in service, as the solvers of this package see it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from fleetrel.base.errors import InputError
from fleetrel.physics.simple_laws import FixedReliability
from fleetrel.system.blocks import parts_in
from fleetrel.system.model import System, law_when_new
from fleetrel.system.parts.law import PartLaw
from fleetrel.system.parts.upkeep import Duration, SpareStore, Upkeep
from fleetrel.system.results import Block
from fleetrel.system.service.diagram import Diagram

_NEVER_FAILS = Duration(math.inf, FixedReliability(1.0, 0.0))


class ServiceLimitError(InputError):
    """A plant is past what can be solved or simulated."""


class Shock(NamedTuple):
    """A common cause, which fails all of its parts that work. It ages with the first of them."""

    name: str
    life: Duration
    first_life: Duration


class ServicedPart(NamedTuple):
    """One physical part. Its lives are those of its own failures, without the common causes."""

    upkeep: Upkeep
    life: Duration = _NEVER_FAILS  # after a repair
    first_life: Duration = _NEVER_FAILS  # from the age that it has now
    shocks: tuple[Shock, ...] = ()
    fixed: FixedReliability | None = None  # for a part that either works for ever or never does

    @property
    def key(self) -> object:
        """Equal for parts that behave alike, given that they have the same store and common causes."""
        repair, store = self.upkeep.repair, self.upkeep.store
        lives = [life.key for life in self._lives]
        supply = store and (store.stock, store.lead_time.key)
        return *lives, repair and repair.key, supply, self.upkeep.inspection, self.upkeep.capacity, self.fixed

    @property
    def durations(self) -> list[Duration]:
        """Every length of time that bears on it, but for the inspection interval."""
        repair, store = self.upkeep.repair, self.upkeep.store
        return [*self._lives, *([repair] if repair else []), *([store.lead_time] if store else [])]

    @property
    def _lives(self) -> list[Duration]:
        of_shocks = (life for shock in self.shocks for life in (shock.life, shock.first_life))
        return [self.life, self.first_life, *of_shocks]


@dataclass(frozen=True, eq=False)
class Plant:
    """A block diagram with the upkeep of its parts. The parts are numbered in the order of `names`."""

    structure: Block
    by_name: Mapping[str, ServicedPart]  # may hold parts that are not in the structure
    crews: int | None = None  # None: one for each part

    @cached_property
    def names(self) -> list[str]:
        return parts_in(self.structure)

    @cached_property
    def parts(self) -> list[ServicedPart]:
        return [self.by_name[name] for name in self.names]

    @cached_property
    def diagram(self) -> Diagram:
        return Diagram(self.structure, self.names, [part.upkeep.capacity for part in self.parts])

    @cached_property
    def repaired(self) -> list[int]:
        """The parts that need a crew."""
        return [index for index, part in enumerate(self.parts) if part.upkeep.repair]

    @property
    def shared_crews(self) -> int | None:
        """The number of crews if a repair may have to wait for one; otherwise None."""
        return self.crews if self.crews is not None and self.crews < len(self.repaired) else None

    @property
    def crew_count(self) -> int:
        return len(self.repaired) if self.crews is None else self.crews

    @cached_property
    def copies(self) -> dict[str, list[int]]:
        """The parts that each component stands for."""
        copies: dict[str, list[int]] = {}
        for index, part in enumerate(self.parts):
            copies.setdefault(part.upkeep.component, []).append(index)
        return copies

    @cached_property
    def upkeep(self) -> dict[str, Upkeep]:
        return {component: self.parts[copies[0]].upkeep for component, copies in self.copies.items()}

    @cached_property
    def stores(self) -> dict[str, SpareStore]:
        return {component: upkeep.store for component, upkeep in self.upkeep.items() if upkeep.store}

    @cached_property
    def store_of(self) -> list[int]:
        """For each part, the place of its store among `stores`, or -1 if it has none."""
        places = {component: place for place, component in enumerate(self.stores)}
        return [places.get(part.upkeep.component, -1) for part in self.parts]

    @cached_property
    def intervals(self) -> dict[str, float]:
        """The inspection interval of each component that has one."""
        return {name: upkeep.inspection for name, upkeep in self.upkeep.items() if upkeep.inspection}

    @cached_property
    def shocks(self) -> dict[Shock, list[int]]:
        """The parts that each common cause strikes."""
        struck: dict[Shock, list[int]] = {}
        for index, part in enumerate(self.parts):
            for shock in part.shocks:
                struck.setdefault(shock, []).append(index)
        return struck

    @property
    def is_independent(self) -> bool:
        """Whether no part ever waits for another, or fails with it."""
        return not (self.shared_crews or self.stores or self.shocks or self.diagram.standbys)

    @cached_property
    def is_markov(self) -> bool:
        return all(duration.rate is not None for part in self.parts for duration in part.durations)

    @cached_property
    def key(self) -> object:
        """Equal for plants that differ only in their names, and so have the same figures."""
        ties = self.shared_crews, tuple(self.store_of), tuple(map(tuple, self.shocks.values()))
        return tuple(self.diagram.nodes), tuple(part.key for part in self.parts), ties

    def without_capacities(self) -> "Plant":
        if not self.diagram.has_capacity:
            return self
        return self.with_upkeep({name: each._replace(capacity=None) for name, each in self.upkeep.items()})

    def with_upkeep(self, changes: Mapping[str, Upkeep]) -> "Plant":
        """Return the plant with another upkeep for some of its components."""
        changed = {
            self.names[index]: self.parts[index]._replace(upkeep=upkeep)
            for component, upkeep in changes.items()
            for index in self.copies[component]
        }
        return replace(self, by_name={**self.by_name, **changed})


def plant_of(system: System) -> Plant:
    """Describe a system for the solvers, with its laws at their midpoints. A net stands as a fixed chance."""
    lives: dict[object, tuple[Duration, Duration]] = {}

    def lives_of(part: str, event: str, share: object) -> tuple[Duration, Duration]:
        """The lives of an event when new and as it is now. Like parts share the same objects."""
        spec = system.specs[part]
        if (key := (spec.signature or spec, share)) not in lives:
            now = Duration.of(system.midpoint_event_laws[event])
            new_law = law_when_new(spec.law)
            new = now if new_law is spec.law else Duration.of(system.event_laws({part: new_law})[event])
            lives[key] = new, now
        return lives[key]

    shocks: dict[str, list[Shock]] = {}
    for cause in system.common_causes:
        shock = Shock(cause.name, *lives_of(cause.parts[0], cause.name, cause.name))
        for name in cause.parts:
            shocks.setdefault(name, []).append(shock)

    parts = {}
    for name, part in system.parts.items():
        if fixed := fixed_chances(part.spec):
            if name in shocks:
                cause_text = f"a common cause strikes {name}, which has no life law to repair"
                raise ServiceLimitError(cause_text, "Give its parts a law and a repair.", system.file)
            upkeep = Upkeep(part.upkeep.component, capacity=part.upkeep.capacity)
            parts[name] = ServicedPart(upkeep, fixed=fixed)
        else:
            life, first_life = lives_of(name, name, system.total_betas.get(name))
            parts[name] = ServicedPart(part.upkeep, life, first_life, tuple(shocks.get(name, ())))
    return Plant(system.structure, parts, system.service_terms.crews)


def mended_parts(system: System) -> list[str]:
    """List the parts that age, and are repaired or inspected."""
    return [
        name for name, part in system.parts.items() if part.upkeep.is_mended and not fixed_chances(part.spec)
    ]


def unmended_parts(system: System) -> list[str]:
    """List the parts that age and are never mended, and so leave the system with no long run."""
    return [
        name for name, part in system.parts.items() if not (part.upkeep.is_mended or fixed_chances(part.spec))
    ]


def fixed_chances(spec: PartLaw) -> FixedReliability | None:
    """Return the long-run chances of a part that needs no repair: a fixed reliability, or a Petri net's."""
    if isinstance(spec.law, FixedReliability):
        return spec.law
    availability = spec.net_summary().availability if spec.net_summary else None
    return None if availability is None else FixedReliability(availability, 1 - availability)
