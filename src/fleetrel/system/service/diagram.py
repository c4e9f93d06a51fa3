"""Whether a block diagram works, and what it puts out, in many states at once.

`up` marks the parts that work, as (parts, states). `duty` marks the member of each standby block that is
switched in, as (members of all standby blocks, states).
"""

from collections.abc import Sequence
from functools import cached_property, reduce
from itertools import product
from typing import NamedTuple

import numpy as np

from fleetrel.base.arrays import Array, Indices, Mask, floats
from fleetrel.system.blocks import block_key
from fleetrel.system.results import Block
from fleetrel.system.solver.logic import SINK, SOURCE, Topology, WorkLimitError

MAX_FLOW_JUNCTIONS = 12  # of a network with capacities, every cut of which is tried
OUTPUT_DECIMALS = 9  # outputs are rounded, so that ten shares of 0.1 make exactly 1

_MAX_CELLS = 8_000_000  # parts × states held at once


class DiagramNode(NamedTuple):
    """A block without its name. Its members are earlier nodes."""

    kind: str
    members: tuple[int, ...] = ()
    part: int = -1
    needed: int = 0  # of a k-of-n block
    first_duty: int = -1  # of a standby block: the row of `duty` for its first member
    switch: float = 1.0
    dormancy: float = 0.0
    topology: Topology | None = None
    has_capacity: bool = False  # whether any part within it has one

    @property
    def duty_rows(self) -> slice:
        return slice(self.first_duty, self.first_duty + len(self.members))


class Diagram:
    """A block diagram as a list of nodes, each after its members. The last is the whole."""

    def __init__(self, top: Block, names: Sequence[str], capacities: Sequence[float | None]) -> None:
        self.nodes: list[DiagramNode] = []
        self.standbys: list[DiagramNode] = []  # inner ones first
        self.duty_count = 0
        self._capacities = capacities
        self._part_index = {name: index for index, name in enumerate(names)}
        self._node_index: dict[object, int] = {}
        self._nodes_within: dict[tuple[int, ...], list[int]] = {}
        self._add(top)

    @property
    def has_capacity(self) -> bool:
        return self.nodes[-1].has_capacity

    @cached_property
    def first_on_duty(self) -> Mask:
        """`duty` for one state, in which each standby block runs its first member."""
        return np.isin(np.arange(self.duty_count), [node.first_duty for node in self.standbys])

    @cached_property
    def within_member(self) -> Mask:
        """Which parts lie within each member of a standby block, as (rows of `duty`, parts)."""
        within = np.zeros((self.duty_count, len(self._capacities)), dtype=bool)
        for node in self.standbys:
            for row, member in enumerate(node.members, node.first_duty):
                within[row, self.parts_within((member,))] = True
        return within

    def nodes_within(self, tops: tuple[int, ...]) -> list[int]:
        """List these nodes and all below them, members first."""
        if tops not in self._nodes_within:
            found, stack = set(tops), list(tops)
            while stack:
                unseen = set(self.nodes[stack.pop()].members) - found
                found |= unseen
                stack += unseen
            self._nodes_within[tops] = sorted(found)
        return self._nodes_within[tops]

    def parts_within(self, tops: tuple[int, ...]) -> list[int]:
        return [self.nodes[index].part for index in self.nodes_within(tops) if self.nodes[index].part >= 0]

    def members_work(self, node: DiagramNode, up: Mask, duty: Mask, states: Indices) -> Mask:
        """Mark the members of a block that work in some of the states, as (members, those states)."""
        works = self._works(self.nodes_within(node.members), up, duty, states)
        return np.array([works[member] for member in node.members])

    def speeds(self, duty: Mask, parts: Indices) -> Array:
        """Return how fast these parts age, as (parts, states): 1, or slower where they wait in standby."""
        speeds = np.ones((len(parts), duty.shape[1]))
        within = self.within_member[:, parts]
        for row in np.flatnonzero(within.any(axis=1)):
            speeds[within[row]] *= np.where(duty[row], 1.0, self._dormancies[row])
        return speeds

    def evaluate(self, up: Mask, duty: Mask) -> tuple[Mask, Array]:
        """Return whether the whole works in each state, and its share of full output."""
        works = self._works(range(len(self.nodes)), up, duty, slice(None))
        top = len(self.nodes) - 1
        outputs: dict[int, Array] = {}

        def output(index: int) -> Array:
            if index not in outputs:
                node = self.nodes[index]
                if node.has_capacity and node.members:
                    outputs[index] = _block_output(node, [output(member) for member in node.members], duty)
                else:
                    capacity = self._capacities[node.part] if node.has_capacity else 1.0
                    outputs[index] = works[index] * floats(capacity or 0.0)
            return outputs[index]

        whole = np.minimum(output(top), 1.0).round(OUTPUT_DECIMALS) if self.has_capacity else output(top)
        outputs.clear()  # `output` refers to itself, so they would otherwise wait for the garbage collector
        return works[top], whole

    def after_repair(self, up: Mask, duty: Mask, parts: Indices, states: Indices) -> tuple[Mask, Array]:
        """Return `evaluate` for each of the `states`, were the part beside it in `parts` repaired."""
        works, output = np.empty(len(states), dtype=bool), np.empty(len(states))
        step = max(1, _MAX_CELLS // len(up))
        for first in range(0, len(states), step):
            batch = slice(first, first + step)
            mended = up.take(states[batch], axis=1)
            mended[parts[batch], np.arange(mended.shape[1])] = True
            may_run = duty[:, states[batch]] | self.within_member[:, parts[batch]]
            works[batch], output[batch] = self.evaluate(mended, may_run)
        return works, output

    @cached_property
    def _dormancies(self) -> list[float]:
        return [node.dormancy for node in self.standbys for _ in node.members]

    def _works(self, nodes: Sequence[int], up: Mask, duty: Mask, states: Indices | slice) -> dict[int, Mask]:
        works: dict[int, Mask] = {}
        for index in nodes:
            node = self.nodes[index]
            members = [works[member] for member in node.members]
            if node.kind == "part":
                works[index] = up[node.part, states]
            elif node.kind == "series":
                works[index] = reduce(np.logical_and, members)
            elif node.kind == "parallel":
                works[index] = reduce(np.logical_or, members)
            elif node.kind == "k_of_n":
                works[index] = np.sum(members, axis=0, dtype=np.min_scalar_type(len(members))) >= node.needed
            elif node.topology:
                works[index] = _joins_source_to_sink(node.topology, members)
            else:
                works[index] = np.logical_or.reduce(duty[node.duty_rows, states] & members)
        return works

    def _add(self, block: Block) -> int:
        """Add a block after its members, unless it is there already, and return its index."""
        if (key := block_key(block)) in self._node_index:
            return self._node_index[key]
        members = tuple(self._add(member) for member in block.of)
        has_capacity = any(self.nodes[member].has_capacity for member in members)
        node = DiagramNode(block.kind, members, needed=block.k or 0, has_capacity=has_capacity)
        if block.kind == "part":
            part = self._part_index[block.name or ""]
            node = node._replace(part=part, has_capacity=self._capacities[part] is not None)
        elif block.kind == "network":
            links = ((link.start, link.end) for link in block.links)
            node = node._replace(
                topology=Topology.numbered(links, block.source, block.sink, bool(block.directed))
            )
        elif block.kind == "standby":
            node = node._replace(
                first_duty=self.duty_count, switch=block.switch or 0.0, dormancy=block.dormancy or 0.0
            )
            self.duty_count += len(members)
            self.standbys.append(node)
        self._node_index[key] = len(self.nodes)
        self.nodes.append(node)
        return self._node_index[key]


def _block_output(node: DiagramNode, outputs: list[Array], duty: Mask) -> Array:
    if node.kind == "series":
        return reduce(np.minimum, outputs)
    if node.kind == "standby":
        return floats((duty[node.duty_rows] * outputs).max(axis=0))
    return _greatest_flow(node.topology, outputs) if node.topology else reduce(np.add, outputs)


def _arcs(topology: Topology) -> list[tuple[int, int, int]]:
    """List each way that a link may be passed, as (link, from, to)."""
    forward = [(link, start, end) for link, (start, end) in enumerate(topology.links)]
    return forward if topology.directed else forward + [(link, end, start) for link, start, end in forward]


def _joins_source_to_sink(topology: Topology, conducts: list[Mask]) -> Mask:
    """Spread from the source along the links that conduct, until no state reaches any more junctions."""
    reached = np.zeros((np.max(topology.links) + 1, len(conducts[0])), dtype=bool)
    reached[SOURCE] = True
    count = 0
    while count < np.count_nonzero(reached):
        count = int(np.count_nonzero(reached))
        for link, start, end in _arcs(topology):
            reached[end] |= reached[start] & conducts[link]
    return np.asarray(reached[SINK])


def _greatest_flow(topology: Topology, capacities: list[Array]) -> Array:
    """Return the greatest flow from source to sink, which is the least capacity of any cut between them."""
    junctions = int(np.max(topology.links)) + 1
    if junctions > MAX_FLOW_JUNCTIONS:
        cause = f"a network with capacities takes up to {MAX_FLOW_JUNCTIONS} junctions, not {junctions}"
        raise WorkLimitError(cause, "Write its stages as blocks in series, or remove the capacities.")
    # Simulated histories meet the same few states again and again, so each is worked out once. A sum with
    # random weights tells them apart.
    weights = np.random.default_rng(0).random(len(capacities))
    labels = sum(weight * capacity for weight, capacity in zip(weights, capacities, strict=True))
    _, first, position = np.unique(labels, return_index=True, return_inverse=True)
    distinct = [capacity[first] for capacity in capacities]
    flow, arcs = np.ones(len(first)), _arcs(topology)
    for others in product((True, False), repeat=junctions - 2):
        with_source = (True, False, *others)
        cut = (distinct[link] for link, a, b in arcs if with_source[a] and not with_source[b])
        flow = np.minimum(flow, sum(cut))
    return flow[position]
