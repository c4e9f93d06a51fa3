"""Orders of events to try for the BDD of gates that share events.

The size of a BDD turns on the order of its events, and no one rule suits every tree. Each order here is that
of a depth-first walk, which keeps related events close. They differ in which input of a gate goes first.
"""

from collections import Counter
from collections.abc import Callable, Mapping
from itertools import islice

from fleetrel.system.solver.frontier import network_bdd
from fleetrel.system.solver.logic import Gate

MAX_EVENTS = 20_000  # in one BDD

EventOrder = tuple[int, ...]  # nodes of the logic, from the top of the BDD down
_SortKey = Callable[[int], tuple[int, ...]]


def candidate_orders(gates: Mapping[int, Gate], top: int) -> list[EventOrder]:
    """Return up to three distinct orders of the events, which are the inputs that are not among `gates`.

    In `gates`, every gate must come after its inputs.
    """
    uses = Counter(source for gate in gates.values() for source in gate.inputs)
    events = [node for node in uses if node not in gates]
    size = _count_events_under(gates, events)
    rules: dict[str, _SortKey] = {
        "the most shared first": lambda node: (-uses[node], size[node]),
        "gates before events": lambda node: (node not in gates,),
        "the largest first": lambda node: (-size[node], -uses[node]),
    }
    # A walk misses the events on links that never matter to their network. They go last.
    orders = (tuple(dict.fromkeys([*_depth_first(gates, top, rule), *events])) for rule in rules.values())
    return list(dict.fromkeys(orders))


def _count_events_under(gates: Mapping[int, Gate], events: list[int]) -> Counter[int]:
    """Count the distinct events that each node depends on, holding each node's set as the bits of an int."""
    # Any more events will be refused, and their bits would only waste memory.
    event_bits = {node: 1 << position for position, node in enumerate(islice(events, MAX_EVENTS))}
    for node, gate in gates.items():
        event_bits[node] = 0
        for source in gate.inputs:
            event_bits[node] |= event_bits.get(source, 0)
    return Counter({node: bits.bit_count() for node, bits in event_bits.items()})


def _depth_first(gates: Mapping[int, Gate], top: int, rule: _SortKey) -> list[int]:
    """List the events as a walk meets them, taking the inputs of each gate as sorted by `rule`.

    The inputs of a network are taken in the order of its own BDD instead.
    """
    events, seen, stack = [], set(), [top]
    while stack:
        node = stack.pop()
        if node in seen:
            continue
        seen.add(node)
        gate = gates.get(node)
        if gate is None:
            events.append(node)
        elif gate.topology:
            stack += (gate.inputs[level.input] for level in network_bdd(gate.topology).levels)
        else:
            stack += sorted(gate.inputs, key=rule)[::-1]
    return events
