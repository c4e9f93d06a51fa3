"""Named subsystems as units of redundancy: their laws, and the gain from a copy of a whole one."""

from collections.abc import Callable

import numpy as np
from msgspec.structs import replace

from fleetrel.base.arrays import Array, floats
from fleetrel.life.laws.protocol import Law
from fleetrel.system.assembly import assemble, blocks_in, is_alone, parts_in
from fleetrel.system.model import System, causes_by_part, when_new
from fleetrel.system.redundancy.centroids import Unit
from fleetrel.system.redundancy.gains import priced, rise, uptime_gains
from fleetrel.system.results import Block, Gain

MAX_SUBSYSTEMS = 50
MAX_SIZE = 50_000  # of the circuit, which is built again for each subsystem

_COPY = "\0copy"  # ends the names of a copy's parts; no file's name does


def named_subsystems(system: System) -> list[Block]:
    """A fault tree's gates are named, but are not things to buy."""
    return list(filter(_is_named, blocks_in(system.structure))) if system.kind == "diagram" else []


def are_affordable(system: System) -> bool:
    return len(named_subsystems(system)) <= MAX_SUBSYSTEMS and system.assembly.circuit.size <= MAX_SIZE


def subsystem_units(system: System) -> dict[str, Unit]:
    """The outermost named subsystems, and the parts outside them."""
    top, causes = system.structure, causes_by_part(system.causes)
    new = system.events({name: when_new(law) for name, law in system.midpoint_laws.items()})
    units: dict[str, Unit] = {}
    for block in blocks_in(top, lambda held: _is_named(held) and held is not top):
        if block.name is not None and block is not top:
            assembly = assemble(block, causes)
            units[block.name] = assembly.law(system.midpoint_events), assembly.law(new)
    return units


def subsystem_gains(system: System) -> tuple[Gain, ...]:
    gains = (_gain(system, block) for block in named_subsystems(system))
    return tuple(sorted(gains, key=lambda gain: -gain.reliability_gain))


def _gain(system: System, block: Block) -> Gain:
    parts, causes = parts_in(block), causes_by_part(system.causes)
    copy = _rebuilt(
        block, lambda held: replace(held, name=f"{held.name}{_COPY}") if held.kind == "part" else None
    )
    events = system.midpoint_events | {
        name + _COPY: system.own(name, when_new(system.midpoint_laws[name])) for name in parts
    }
    struck = {name + _COPY: causes[name] for name in parts if name in causes}

    def law_with(pair: Block) -> Law:
        top = _rebuilt(system.structure, lambda held: pair if held is block else None)
        return assemble(top, causes | struck).law(events)

    laws = [law_with(Block(kind="parallel", of=(block, copy)))]
    if not struck and is_alone(system.structure, block):
        laws.append(law_with(Block(kind="standby", of=(block, copy), switch=1.0)))

    def rises(ages: Array) -> Array:
        return np.stack([rise(system.law, law, ages) for law in laws])

    now, uptime = [*rises(floats([system.time]))[:, 0].tolist(), None], [*uptime_gains(system, rises), None]
    costs = [system.parts[name].resources.get("cost") for name in parts]
    cost = None if None in costs else sum(filter(None, costs))
    return priced(block.name or "", cost, (now[0] or 0.0, uptime[0], now[1], uptime[1]))


def _rebuilt(top: Block, swap: Callable[[Block], Block | None]) -> Block:
    done: dict[int, Block] = {}

    def visit(block: Block) -> Block:
        if id(block) not in done:
            done[id(block)] = swap(block) or replace(block, of=tuple(map(visit, block.of)))
        return done[id(block)]

    return visit(top)


def _is_named(block: Block) -> bool:
    return block.name is not None and block.kind != "part"
