"""Finding the like members of a block, whose states can be swapped without changing anything.

A state is a tuple of *slots*: one for each part, then one for each row of the diagram's `duty`, and then one
for each store. Sorting like members by their slots gives one state for all that differ by such swaps.
"""

import math
from collections import Counter

import numpy as np

from fleetrel.base.arrays import Array
from fleetrel.system.service.diagram import DiagramNode
from fleetrel.system.service.plant import Plant

LikeMembers = list[list[int]]  # the slots of each of some like members, in matching order


class Lumping:
    """The like members of a plant's blocks."""

    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self.groups: list[LikeMembers] = []  # inner ones first
        self.twin_of = list(range(len(plant.parts)))  # for each part, the first like one in its own block
        nodes = plant.diagram.nodes
        self._uses = Counter(member for node in nodes for member in node.members)
        self._shapes: list[object] = []  # by node: equal for like nodes
        self._slots: list[list[int]] = []
        self._is_unshared: list[bool] = []
        patterns: list[int] = []  # by node: in how many ways its parts can be up or down, once lumped
        for index, node in enumerate(nodes):
            patterns.append(self._add(index, node, patterns))
        # Roughly: a queue's order adds states, and a standby block rules some out.
        self.fewest_states = patterns[-1] * math.prod(store.stock + 1 for store in plant.stores.values())

    def sort(self, state: list[int]) -> tuple[int, ...]:
        """Return the one state that stands for this one and all like it. `state` is overwritten."""
        for members in self.groups:
            if len(members[0]) == 1:
                for [slot], value in zip(members, sorted([state[slot] for [slot] in members]), strict=True):
                    state[slot] = value
                continue
            ordered = sorted([state[slot] for slot in slots] for slots in members)
            for slots, values in zip(members, ordered, strict=True):
                for slot, value in zip(slots, values, strict=True):
                    state[slot] = value
        return tuple(state)

    def share_out(self, by_part: Array) -> Array:
        """Average a figure, with the parts on its first axis, among those that sorting tells apart."""
        shared = by_part.copy()
        for members in self.groups:
            parts = np.array([[slot for slot in slots if slot < len(shared)] for slots in members])
            shared[parts] = shared[parts].mean(axis=0)
        return shared

    def _add(self, index: int, node: DiagramNode, patterns: list[int]) -> int:
        """Describe a node, note its like members, and return its number of patterns."""
        plant = self._plant
        is_unshared = self._uses[index] <= 1 and all(self._is_unshared[member] for member in node.members)
        self._is_unshared.append(is_unshared)
        shape: object
        if node.kind == "part":
            part = plant.parts[node.part]
            shape = part.key, plant.store_of[node.part], tuple(shock.name for shock in part.shocks)
            self._shapes.append(shape if is_unshared else index)
            self._slots.append([node.part])
            return 2 if is_unshared else 1

        slots = [self._slots[member] if self._is_unshared[member] else [] for member in node.members]
        if node.kind == "standby":
            first = len(plant.parts) + node.first_duty
            slots = [[*own, duty_slot] for duty_slot, own in enumerate(slots, first)]
        shapes = tuple(self._shapes[member] for member in node.members)
        shape = node._replace(members=(), first_duty=-1), shapes
        self._shapes.append(shape if is_unshared else index)
        self._slots.append([slot for own in slots for slot in own])

        count = 1
        for places in self._like_places(node, shapes):
            first_member = node.members[places[0]]
            if self._is_unshared[first_member]:
                count *= math.comb(patterns[first_member] + len(places) - 1, len(places))
            if len(places) > 1:
                self.groups.append([slots[place] for place in places])
                if plant.diagram.nodes[first_member].kind == "part":
                    for place in places:
                        self.twin_of[slots[place][0]] = slots[places[0]][0]
        return count

    def _like_places(self, node: DiagramNode, shapes: tuple[object, ...]) -> list[list[int]]:
        """Group the places in a block whose members can be swapped."""
        # In a network each place is its own. In standby the order counts, unless all are like single parts.
        are_parts = all(self._plant.diagram.nodes[member].kind == "part" for member in node.members)
        is_ordered = node.kind == "network" or (
            node.kind == "standby" and not (are_parts and len(set(shapes)) == 1)
        )
        places: dict[object, list[int]] = {}
        for place, (member, shape) in enumerate(zip(node.members, shapes, strict=True)):
            places.setdefault(shape if self._is_unshared[member] and not is_ordered else place, []).append(
                place
            )
        return list(places.values())
