"""Orders of events to try for the BDD of gates that share events.

The size of a BDD turns on the order of its events, and no one rule suits every tree: on the same tree, two
sound rules can differ a thousandfold. So the rules here are as unlike as possible.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from heapq import nlargest

import numpy as np

from fleetrel.system.solver.frontier import network_bdd
from fleetrel.system.solver.logic import Gate
from fleetrel.system.solver.simplification import count_uses

MAX_EVENTS = 20_000  # in one BDD

_MAX_WEIGHING_STEPS = 3_000_000  # inputs visited over all the rounds of `_heaviest_first`
_MAX_INPUTS_TO_RESORT = 200  # a wider gate's inputs are sorted only once
_FORCE_ROUNDS = 30

EventOrder = tuple[int, ...]  # nodes of the logic, from the top of the BDD down
_SortKey = Callable[[int, int], tuple[float, ...]]  # of a node, and the bits of the events already placed


def candidate_orders(gates: Mapping[int, Gate], top: int) -> Iterator[EventOrder]:
    """Yield distinct orders of the events, which are the inputs that are not among `gates`.

    In `gates`, every gate must come after its inputs. Each order is worked out only when it is asked for.
    """
    uses = count_uses(gates)
    events = [node for node in uses if node not in gates]
    bits = _events_under(gates, events)
    size = {node: mask.bit_count() for node, mask in bits.items()}
    walk = partial(_depth_first, gates, top, bits)

    def most_shared(node: int, _placed: int) -> tuple[float, ...]:
        return -uses[node], size[node]

    def largest(node: int, _placed: int) -> tuple[float, ...]:
        return -size[node], -uses[node]

    def nearest_done(node: int, placed: int) -> tuple[float, ...]:
        return -(bits[node] & placed).bit_count() / size[node], -uses[node], size[node]

    def fewest_new(node: int, placed: int) -> tuple[float, ...]:
        return (bits[node] & ~placed).bit_count(), -uses[node]

    rules: tuple[Callable[[], list[int]], ...] = (
        lambda: walk(most_shared),
        lambda: _heaviest_first(gates, top, events),
        lambda: walk(nearest_done),
        lambda: _pulled_together(gates, walk(most_shared), events),
        lambda: walk(largest),
        lambda: _pulled_together(gates, walk(largest), events),
        lambda: walk(fewest_new),
    )
    seen = set()
    for rule in rules:
        # A walk misses the events on links that never matter to their network. They go last.
        order = tuple(dict.fromkeys([*rule(), *events]))
        if order not in seen:
            seen.add(order)
            yield order


def _events_under(gates: Mapping[int, Gate], events: list[int]) -> dict[int, int]:
    """Return the events that each node depends on, as the bits of an integer."""
    bits = {node: 1 << position for position, node in enumerate(events)}
    for node, gate in gates.items():
        bits[node] = 0
        for source in gate.inputs:
            bits[node] |= bits[source]
    return bits


def _depth_first(gates: Mapping[int, Gate], top: int, bits: Mapping[int, int], rule: _SortKey) -> list[int]:
    """List the events as a walk meets them, going on from each gate to the input that `rule` puts first.

    The inputs of a network are taken in the order of its own BDD instead.
    """
    events, seen, placed = [], set(), 0
    path = [([top], False)]  # for each gate, the inputs yet to visit, and whether to sort them at each step

    def priority(node: int) -> tuple[float, ...]:
        return rule(node, placed)

    while path:
        waiting, resort = path[-1]
        if not waiting:
            path.pop()
            continue
        if resort:
            waiting.sort(key=priority)
        node = waiting.pop(0)
        if node in seen:
            continue
        seen.add(node)
        gate = gates.get(node)
        if gate is None:
            events.append(node)
            placed |= bits[node]
        elif gate.topology:
            levels = reversed(network_bdd(gate.topology).levels)
            path.append(([gate.inputs[level.input] for level in levels], False))
        else:
            path.append((sorted(gate.inputs, key=priority), len(gate.inputs) <= _MAX_INPUTS_TO_RESORT))
    return events


def _heaviest_first(gates: Mapping[int, Gate], top: int, events: list[int]) -> list[int]:
    """Order the events by dynamic weight assignment (Minato, Ishiura and Yajima).

    The top has a weight of 1, and each gate shares its own equally among its inputs. The heaviest event is
    placed and taken out, and the rest are weighed again. A large tree has several placed at a time.
    """
    inputs_of = {node: gate.inputs for node, gate in gates.items()}
    per_round = 1 + len(events) * sum(map(len, inputs_of.values())) // _MAX_WEIGHING_STEPS
    order: list[int] = []
    unplaced = dict.fromkeys(events)  # an ordered set
    while unplaced:
        weight = defaultdict(float, {top: 1.0})
        for node, inputs in reversed(inputs_of.items()):
            share = weight[node] / len(inputs)
            for source in inputs:
                weight[source] += share
        for event in nlargest(per_round, unplaced, key=weight.__getitem__):
            order.append(event)
            del unplaced[event]
        remaining: dict[int, tuple[int, ...]] = {}
        for node, inputs in inputs_of.items():
            if left := tuple(source for source in inputs if source in unplaced or source in remaining):
                remaining[node] = left
        inputs_of = remaining
    return order


def _pulled_together(gates: Mapping[int, Gate], start: list[int], events: list[int]) -> list[int]:
    """Improve an order by FORCE (Aloul, Markov and Sakallah), which draws each gate's inputs together.

    A gate and its inputs are a group. Each node moves to the mean of the centres of the groups it is in.
    """
    start = list(dict.fromkeys([*start, *events]))
    index_of = {node: index for index, node in enumerate([*start, *gates])}
    groups = [[index_of[member] for member in (node, *gate.inputs)] for node, gate in gates.items()]
    position = np.arange(len(index_of), dtype=float)
    for gate_index, *inputs in groups:
        position[gate_index] = position[inputs].mean()
    members, sizes = np.concatenate(groups), np.array([len(group) for group in groups])
    group_of = np.repeat(np.arange(len(groups)), sizes)
    for _ in range(_FORCE_ROUNDS):
        centres = np.bincount(group_of, position[members]) / sizes
        pulled_to = np.bincount(members, centres[group_of]) / np.bincount(members)
        position[np.argsort(pulled_to, kind="stable")] = np.arange(len(position))
    return [start[index] for index in np.argsort(position[: len(start)])]
