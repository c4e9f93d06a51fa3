"""A block diagram as a module tree over independent leaves, and the life law of the whole.

An event is a part's own failure or a common cause, and is known by its name. A leaf is what the solver takes
as independent: one event, or a whole standby block, whose members depend on one another.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from fleetrel.base.arrays import Array, Indices, floats, ignore_float_errors
from fleetrel.life.laws.protocol import Law
from fleetrel.physics.numerical_laws import cumulative_hazard_from
from fleetrel.system.blocks import block_key, blocks_in
from fleetrel.system.parts.standby import standby_law
from fleetrel.system.results import Block
from fleetrel.system.solver.decomposition import build_module_tree
from fleetrel.system.solver.logic import Logic, Topology
from fleetrel.system.solver.module_tree import Module, ModuleTree
from fleetrel.system.solver.networks import add_network

Laws = Mapping[str, Law]  # by the name of an event or a part
Causes = Mapping[str, Sequence[str]]  # for a part, the names of its common causes


@dataclass(frozen=True)
class EventLeaf:
    """A leaf that is one event: a part's own failure, or a common cause."""

    name: str

    @property
    def events(self) -> tuple[str, ...]:
        """The names of the events within the leaf."""
        return (self.name,)

    def law(self, event_laws: Laws) -> Law:
        """Pick the leaf's life law from those of the events."""
        return event_laws[self.name]


@dataclass(frozen=True, eq=False)
class StandbyLeaf:
    """A leaf whose members run one after another, so that it has a law of its own."""

    members: tuple["Assembly", ...]
    switch: float  # the chance that a changeover succeeds
    dormancy: float  # how fast a waiting spare ages: 0 is cold, 1 is hot
    switch_interval: tuple[float, float] | None = None

    @cached_property
    def events(self) -> tuple[str, ...]:
        """The names of the events within the leaf."""
        return tuple(name for member in self.members for name in member.leaf_index)

    def law(self, event_laws: Laws) -> Law:
        """Build the leaf's life law from those of the events."""
        units = [member.leaves[0] if len(member.leaves) == 1 else member for member in self.members]
        return standby_law([unit.law(event_laws) for unit in units], self.switch, self.dormancy)


Leaf = EventLeaf | StandbyLeaf


@dataclass(frozen=True)
class Assembly:
    """A system's structure, ready to be evaluated with any laws for its events."""

    leaves: tuple[Leaf, ...]  # in the order of the module tree's
    module_tree: ModuleTree

    @cached_property
    def leaf_index(self) -> dict[str, int]:
        """For the name of each event, the index of the leaf that holds it."""
        return {name: index for index, leaf in enumerate(self.leaves) for name in leaf.events}

    def law(self, event_laws: Laws) -> "AssemblyLaw":
        """Build the life law of the whole from those of the events."""
        return AssemblyLaw(self.module_tree, tuple(leaf.law(event_laws) for leaf in self.leaves))


@dataclass(frozen=True, eq=False)
class AssemblyLaw(Law):
    """The life law of a system that is not repaired, given those of its leaves."""

    module_tree: ModuleTree
    leaf_laws: tuple[Law, ...]

    @cached_property
    def _distinct_laws(self) -> tuple[list[Law], Indices]:
        """The distinct laws, and each leaf's index among them. Copies share a law, evaluated only once."""
        laws = {id(law): law for law in self.leaf_laws}
        index_of = {key: index for index, key in enumerate(laws)}
        return list(laws.values()), np.array([index_of[id(law)] for law in self.leaf_laws])

    def leaf_chances(self, age: ArrayLike) -> tuple[Array, Array]:
        """Return the reliability and the unreliability of every leaf, each as (leaves, *shape of `age`)."""
        laws, law_of_leaf = self._distinct_laws
        hazards = [law.cumulative_hazard(floats(age)) for law in laws]
        shapes_differ = len({hazard.shape for hazard in hazards}) > 1  # some laws have array parameters
        up, down = chances_from_hazard(np.array(np.broadcast_arrays(*hazards) if shapes_differ else hazards))
        return up[law_of_leaf], down[law_of_leaf]

    def chances(self, age: ArrayLike) -> tuple[Array, Array]:
        """Return the system's reliability and unreliability, each in the shape of `age`."""
        return self.module_tree.evaluate(*self.leaf_chances(age))

    def cumulative_hazard(self, age: ArrayLike) -> Array:
        return cumulative_hazard_from(*self.chances(age))

    @ignore_float_errors
    def log_hazard(self, age: ArrayLike) -> Array:
        working, _, density = self.chances_and_density(age)
        return np.where(working > 0, np.log(density / working), np.inf)

    @ignore_float_errors
    def chances_and_density(self, age: ArrayLike) -> tuple[Array, Array, Array]:
        """Return the system's reliability, unreliability and failure density, each in the shape of `age`.

        The density is Σ B f over the leaves, where B is a leaf's Birnbaum importance and f its density.
        """
        working, failed, importances = self.module_tree.solve(*self.leaf_chances(age))
        laws, law_of_leaf = self._distinct_laws
        densities = np.array([law.density(age) for law in laws])[law_of_leaf]
        return working, failed, floats((importances * densities).sum(axis=0))


def in_parallel(*laws: Law) -> Law:
    """Return the life law of independent units in active parallel."""
    tree = ModuleTree(len(laws), (Module("parallel", tuple(range(len(laws)))),))
    return AssemblyLaw(tree, laws) if len(laws) > 1 else laws[0]


def chances_from_hazard(cumulative_hazard: Array) -> tuple[Array, Array]:
    """Return the reliability exp(-H) and the unreliability 1 - exp(-H), each with its small digits."""
    return np.exp(-cumulative_hazard), -np.expm1(-cumulative_hazard)


def assemble(top: Block, causes: Causes) -> Assembly:
    """Build the `Assembly` of a block diagram. A part's common causes are put in series with it.

    Raises `WorkLimitError` if the diagram is too large to solve exactly.
    """
    leaves = _find_leaves(top, causes)
    leaf_index = {key: index for index, key in enumerate(leaves)}
    logic = Logic(len(leaves))
    built: dict[int, int] = {}

    def leaf_node(key: object) -> int:
        # A common cause strikes all the parts of a standby block or none, so its first event tells.
        struck_by = [leaf_index[cause] for cause in causes.get(leaves[key].events[0], ())]
        return logic.series([*struck_by, leaf_index[key]]) if struck_by else leaf_index[key]

    def node_of(block: Block) -> int:
        if id(block) not in built:
            if block.kind in ("part", "standby"):
                built[id(block)] = leaf_node(block_key(block))
            else:
                built[id(block)] = _add_gate(logic, block, [node_of(inner) for inner in block.of])
        return built[id(block)]

    return Assembly(tuple(leaves.values()), build_module_tree(logic, node_of(top)))


def _find_leaves(top: Block, causes: Causes) -> dict[object, Leaf]:
    """Return the parts and standby blocks by their `block_key`, and then their common causes by name."""
    leaves: dict[object, Leaf] = {}
    for block in blocks_in(top, stop=lambda block: block.kind == "standby"):
        if block.kind == "standby":
            members = tuple(assemble(member, {}) for member in block.of)
            leaves[block_key(block)] = StandbyLeaf(
                members, block.switch or 0.0, block.dormancy or 0.0, block.switch_interval
            )
        elif block.kind == "part":
            leaves[block_key(block)] = EventLeaf(block.name or "")
    cause_names = [cause for leaf in leaves.values() for cause in causes.get(leaf.events[0], ())]
    return leaves | {name: EventLeaf(name) for name in cause_names}


def _add_gate(logic: Logic, block: Block, inputs: list[int]) -> int:
    """Add a series, parallel, k-of-n or network block over the nodes of its members, and return its node."""
    if block.kind == "network":
        links = ((link.start, link.end) for link in block.links)
        topology = Topology.numbered(links, block.source, block.sink, bool(block.directed))
        return add_network(logic, topology, inputs)
    if block.kind == "series":
        return logic.series(inputs)
    return logic.vote(block.k or 1, inputs)  # a parallel block has no k
