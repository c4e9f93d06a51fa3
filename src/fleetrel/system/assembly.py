"""Blocks put together as a circuit over independent leaves, and the law of the whole."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from fleetrel.base.arrays import Array, Indices, floats, ignore_float_errors
from fleetrel.life.laws.protocol import Law
from fleetrel.physics.derived_laws import hazard_from
from fleetrel.system.parts.standby import standby_law
from fleetrel.system.results import Block
from fleetrel.system.solver.logic import Logic, Wiring
from fleetrel.system.solver.module_tree import Circuit, Module
from fleetrel.system.solver.modules import compile_logic
from fleetrel.system.solver.networks import add_network

Laws = Mapping[str, Law]
Causes = Mapping[str, Sequence[str]]  # for a part, the names of its common causes


@dataclass(frozen=True)
class Event:
    """A leaf that is one event: a part's own failure, or a common cause."""

    name: str

    @property
    def events(self) -> tuple[str, ...]:
        return (self.name,)

    def law(self, events: Laws) -> Law:
        return events[self.name]


@dataclass(frozen=True, eq=False)
class Standby:
    """A leaf whose members run one after another, so that it has a law of its own."""

    members: tuple["Assembly", ...]
    switch: float
    dormancy: float

    @cached_property
    def events(self) -> tuple[str, ...]:
        return tuple(name for member in self.members for name in member.leaf_of)

    def law(self, events: Laws) -> Law:
        laws = [m.leaves[0].law(events) if len(m.leaves) == 1 else m.law(events) for m in self.members]
        return standby_law(laws, self.switch, self.dormancy)


Leaf = Event | Standby


@dataclass(frozen=True)
class Assembly:
    leaves: tuple[Leaf, ...]
    circuit: Circuit

    @cached_property
    def leaf_of(self) -> dict[str, int]:
        return {name: index for index, leaf in enumerate(self.leaves) for name in leaf.events}

    def law(self, events: Laws) -> "AssemblyLaw":
        return AssemblyLaw(self.circuit, tuple(leaf.law(events) for leaf in self.leaves))


@dataclass(frozen=True, eq=False)
class AssemblyLaw(Law):
    circuit: Circuit
    laws: tuple[Law, ...]  # of the leaves

    @cached_property
    def _distinct(self) -> tuple[list[Law], Indices]:
        """Copies share one law, which is asked once."""
        laws = {id(law): law for law in self.laws}
        places = {key: place for place, key in enumerate(laws)}
        return list(laws.values()), np.array([places[id(law)] for law in self.laws])

    def leaf_chances(self, age: ArrayLike) -> tuple[Array, Array]:
        """With the leaves on a new first axis."""
        laws, which = self._distinct
        hazards = [law.cumulative_hazard(floats(age)) for law in laws]
        uneven = len({hazard.shape for hazard in hazards}) > 1
        up, down = chances(np.array(np.broadcast_arrays(*hazards) if uneven else hazards))
        return up[which], down[which]

    def chances(self, age: ArrayLike) -> tuple[Array, Array]:
        """Reliability and unreliability."""
        return self.circuit.evaluate(*self.leaf_chances(age))

    def cumulative_hazard(self, age: ArrayLike) -> Array:
        return hazard_from(*self.chances(age))

    @ignore_float_errors
    def log_hazard(self, age: ArrayLike) -> Array:
        working, _, density = self.with_density(age)
        return np.where(working > 0, np.log(density / working), np.inf)

    @ignore_float_errors
    def with_density(self, age: ArrayLike) -> tuple[Array, Array, Array]:
        """Reliability, unreliability and density: each leaf's density, weighted by its importance."""
        working, failed, weights = self.circuit.solve(*self.leaf_chances(age))
        laws, which = self._distinct
        densities = np.array([law.density(age) for law in laws])[which]
        return working, failed, floats((weights * densities).sum(axis=0))


def in_parallel(*laws: Law) -> Law:
    circuit = Circuit(len(laws), (Module("parallel", tuple(range(len(laws)))),))
    return AssemblyLaw(circuit, laws) if len(laws) > 1 else laws[0]


def chances(cumulative_hazard: Array) -> tuple[Array, Array]:
    """Of working, and of having failed."""
    return np.exp(-cumulative_hazard), -np.expm1(-cumulative_hazard)


def blocks_in(top: Block, stop: Callable[[Block], bool] = lambda _: False) -> Iterator[Block]:
    """Each block once, and none inside those that `stop`. A subsystem used twice is one object."""
    stack, seen = [top], set()
    while stack:
        if id(block := stack.pop()) not in seen:
            seen.add(id(block))
            yield block
            stack += () if stop(block) else reversed(block.of)


def parts_in(top: Block) -> list[str]:
    return list(dict.fromkeys(block.name or "" for block in blocks_in(top) if block.kind == "part"))


def is_alone(top: Block, block: Block) -> bool:
    """Whether nothing within a block is used outside it."""
    outside = set(map(identity, blocks_in(top, lambda held: held is block)))
    return not any(identity(inner) in outside for held in blocks_in(block) for inner in held.of)


def identity(block: Block) -> object:
    return block.name if block.kind == "part" else id(block)


def assemble(top: Block, causes: Causes) -> Assembly:
    leaves: dict[object, Leaf] = {}
    for block in blocks_in(top, lambda held: held.kind == "standby"):
        if block.kind == "standby":
            members = tuple(assemble(member, {}) for member in block.of)
            leaves[id(block)] = Standby(members, block.switch or 0.0, block.dormancy or 0.0)
        elif block.kind == "part":
            leaves[block.name] = Event(block.name or "")
    shared = [cause for leaf in leaves.values() for cause in causes.get(leaf.events[0], ())]
    leaves.update({name: Event(name) for name in shared})
    index = {key: place for place, key in enumerate(leaves)}
    logic = Logic(len(leaves))
    nodes: dict[int, int] = {}

    def node_of(block: Block) -> int:
        if id(block) not in nodes:
            if block.kind in ("part", "standby"):
                over = causes.get(leaves[key := identity(block)].events[0])
                node = logic.series([*(index[cause] for cause in over), index[key]]) if over else index[key]
            else:
                node = _gate(logic, block, [node_of(inner) for inner in block.of])
            nodes[id(block)] = node
        return nodes[id(block)]

    return Assembly(tuple(leaves.values()), compile_logic(logic, node_of(top)))


def _gate(logic: Logic, block: Block, inputs: list[int]) -> int:
    if block.kind != "network":
        return logic.vote(len(inputs) if block.kind == "series" else block.k or 1, inputs)
    number = {block.source: 0, block.sink: 1}
    ends = tuple(
        (number.setdefault(link.start, len(number)), number.setdefault(link.end, len(number)))
        for link in block.links
    )
    return add_network(logic, Wiring(ends, bool(block.directed)), inputs)
