"""Named subsystems as units of redundancy: their laws, and the gain from a copy of a whole one."""

from collections.abc import Callable

import numpy as np
from msgspec.structs import replace

from fleetrel.base.arrays import Array, floats
from fleetrel.life.laws.protocol import Law
from fleetrel.system.assembly import assemble
from fleetrel.system.blocks import blocks_in, is_self_contained, parts_in
from fleetrel.system.model import System, causes_by_part, law_when_new
from fleetrel.system.redundancy.centroids import CentroidUnit
from fleetrel.system.redundancy.gains import reliability_gain, uptime_gains
from fleetrel.system.results import Block, Gain

MAX_SUBSYSTEMS = 50
MAX_SOLVER_STEPS = 50_000  # of the whole system, which is compiled again for each subsystem

_COPY_SUFFIX = "\0copy"  # ends the names of a copy's parts; no name in a file does


def named_subsystems(system: System) -> list[Block]:
    """The subsystems of a block diagram. A fault tree's gates have names too, but cannot be bought."""
    return list(filter(_is_subsystem, blocks_in(system.structure))) if system.kind == "diagram" else []


def can_afford_copies(system: System, subsystems: list[Block]) -> bool:
    """Whether trying a copy of each subsystem is within the work limits."""
    return len(subsystems) <= MAX_SUBSYSTEMS and system.assembly.module_tree.size <= MAX_SOLVER_STEPS


def subsystem_units(system: System) -> dict[str, CentroidUnit]:
    """The outermost named subsystems and the parts outside them, as units for the centroid method."""
    top, causes = system.structure, causes_by_part(system.common_causes)
    new_laws = system.event_laws({name: law_when_new(law) for name, law in system.midpoint_laws.items()})
    units = {}
    for block in blocks_in(top, lambda inner: _is_subsystem(inner) and inner is not top):
        if block.name is not None and block is not top:
            assembly = assemble(block, causes)
            units[block.name] = CentroidUnit(assembly.law(system.midpoint_event_laws), assembly.law(new_laws))
    return units


def subsystem_gains(system: System, subsystems: list[Block]) -> tuple[Gain, ...]:
    """Compute the gain from a new copy of each whole subsystem, the largest first."""
    gains = (_subsystem_gain(system, block) for block in subsystems)
    return tuple(sorted(gains, key=lambda gain: -gain.reliability_gain))


def _subsystem_gain(system: System, subsystem: Block) -> Gain:
    """Compute the gains from a copy of one subsystem. It has a cost only if all of its parts do."""
    laws = _laws_with_copy(system, subsystem)
    has_cold_spare = len(laws) > 1

    def gains_at(ages: Array) -> Array:
        return np.stack([reliability_gain(system.law, law, ages) for law in laws])

    gains, uptimes = gains_at(floats([system.mission_time]))[:, 0].tolist(), uptime_gains(system, gains_at)
    costs = [system.parts[name].resources.get("cost") for name in parts_in(subsystem)]
    cost = None if None in costs else sum(filter(None, costs))
    return Gain(
        name=subsystem.name or "",
        reliability_gain=gains[0],
        uptime_gain=uptimes[0],
        standby_reliability_gain=gains[1] if has_cold_spare else None,
        standby_uptime_gain=uptimes[1] if has_cold_spare else None,
        cost=cost,
        gain_per_cost=gains[0] / cost if cost else None,
        chance_best=None,
    )


def _laws_with_copy(system: System, subsystem: Block) -> list[Law]:
    """The system's law with a new copy of a subsystem in active parallel, then with it as a cold spare.

    The second is left out if the subsystem shares a part or a common cause, which a standby block cannot.
    """
    parts, causes = parts_in(subsystem), causes_by_part(system.common_causes)
    copy_causes = {name + _COPY_SUFFIX: causes[name] for name in parts if name in causes}
    event_laws = system.midpoint_event_laws | {
        name + _COPY_SUFFIX: system.new_copy_law(name, system.midpoint_laws[name]) for name in parts
    }

    def rename_part(block: Block) -> Block | None:
        return replace(block, name=f"{block.name}{_COPY_SUFFIX}") if block.kind == "part" else None

    def law_with(pair: Block) -> Law:
        top = _substitute(system.structure, lambda block: pair if block is subsystem else None)
        return assemble(top, causes | copy_causes).law(event_laws)

    copy = _substitute(subsystem, rename_part)
    laws = [law_with(Block(kind="parallel", of=(subsystem, copy)))]
    if not copy_causes and is_self_contained(system.structure, subsystem):
        laws.append(law_with(Block(kind="standby", of=(subsystem, copy), switch=1.0)))
    return laws


def _substitute(top: Block, replacement_for: Callable[[Block], Block | None]) -> Block:
    """Rebuild a structure, replacing each block that has a replacement. Shared blocks stay shared."""
    rebuilt: dict[int, Block] = {}

    def rebuild(block: Block) -> Block:
        if id(block) not in rebuilt:
            rebuilt[id(block)] = replacement_for(block) or replace(block, of=tuple(map(rebuild, block.of)))
        return rebuilt[id(block)]

    return rebuild(top)


def _is_subsystem(block: Block) -> bool:
    return block.name is not None and block.kind != "part"
