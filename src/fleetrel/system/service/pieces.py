"""Splitting a plant into pieces that are independent of each other, and so can be solved one by one.

Parts are tied together by shared crews, a store, a common cause or a standby block. A piece is the smallest
block, or set of members of a series or a parallel block, that holds all the parts tied to any of its own.
"""

from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

from msgspec.structs import replace

from fleetrel.system.blocks import block_key
from fleetrel.system.results import Block
from fleetrel.system.service.plant import Plant


class SplitPlant(NamedTuple):
    """A diagram whose parts are the pieces. Each piece goes by the name of its first part."""

    structure: Block
    pieces: dict[str, Plant]


def split_plant(plant: Plant, *, tie_inspected: bool = False) -> SplitPlant:
    """Split a plant as finely as possible. With `tie_inspected`, all inspected parts go into one piece."""
    ties = [plant.copies[component] for component in plant.stores] + list(plant.shocks.values())
    if plant.shared_crews:
        ties.append(plant.repaired)
    if tie_inspected:
        ties.append([index for component in plant.intervals for index in plant.copies[component]])
    groups = [[plant.names[index] for index in tie] for tie in ties]
    while True:
        splitter = _Splitter(plant, groups)
        split = SplitPlant(splitter.split(plant.structure), splitter.pieces)
        # A piece may have taken in a part that is also used elsewhere, which ties it to that place too.
        if sum(len(piece.names) for piece in splitter.made) == len(plant.names):
            return split
        groups += [piece.names for piece in splitter.made]


class _Splitter:
    """One attempt at a split, given the groups of parts that must stay together."""

    def __init__(self, plant: Plant, groups: Sequence[Sequence[str]]) -> None:
        self.made: list[Plant] = []
        self._plant = plant
        self._tie_of = {
            name: tie for tie, joined in enumerate(_overlapping(groups)) for i in joined for name in groups[i]
        }
        self._parts: dict[object, frozenset[str]] = {}
        self._done: dict[object, Block] = {}

    @property
    def pieces(self) -> dict[str, Plant]:
        return {piece.names[0]: piece for piece in self.made}

    def split(self, block: Block) -> Block:
        """Return the block with a part in place of each piece."""
        if (key := block_key(block)) not in self._done:
            self._done[key] = self._split_anew(block)
        return self._done[key]

    def _split_anew(self, block: Block) -> Block:
        if block.kind in ("part", "standby"):
            return self._piece(block)
        # Outputs are combined member by member, which holds only if the members share no part at all.
        has_capacity = self._plant.diagram.has_capacity and any(
            self._plant.by_name[name].upkeep.capacity is not None for name in self._parts_of(block)
        )
        ties = [
            {self._tie_of.get(name, name) for name in parts if has_capacity or name in self._tie_of}
            for parts in map(self._parts_of, block.of)
        ]
        clusters = [tuple(block.of[index] for index in cluster) for cluster in _overlapping(ties)]
        if block.kind in ("series", "parallel"):
            members = (
                self.split(cluster[0]) if len(cluster) == 1 else self._piece(replace(block, of=cluster))
                for cluster in clusters
            )
            return replace(block, of=tuple(members))
        if len(clusters) < len(block.of) or (block.kind == "network" and has_capacity):
            return self._piece(block)
        return replace(block, of=tuple(map(self.split, block.of)))

    def _piece(self, block: Block) -> Block:
        piece = Plant(block, self._plant.by_name, self._plant.shared_crews)
        self.made.append(piece)
        return Block(kind="part", name=piece.names[0])

    def _parts_of(self, block: Block) -> frozenset[str]:
        if (key := block_key(block)) not in self._parts:
            own = [block.name or ""] if block.kind == "part" else []
            self._parts[key] = frozenset(own).union(*map(self._parts_of, block.of))
        return self._parts[key]


def _overlapping(sets: Sequence[Iterable[Hashable]]) -> list[list[int]]:
    """Group the indices of sets that are joined by common elements, directly or through other sets."""
    parent = list(range(len(sets)))

    def root(index: int) -> int:
        while parent[index] != index:
            parent[index] = parent[parent[index]]
            index = parent[index]
        return index

    first_holder: dict[Hashable, int] = {}
    for index, elements in enumerate(sets):
        for element in elements:
            parent[root(index)] = root(first_holder.setdefault(element, index))
    groups: dict[int, list[int]] = {}
    for index in range(len(sets)):
        groups.setdefault(root(index), []).append(index)
    return list(groups.values())
