"""The order in which the frontier method decides a network's links.

A junction is open from the first of its links to the last. The number of states grows exponentially with the
number open at once, which is the width, so a few orders are tried and the narrowest is kept.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from fleetrel.base.arrays import Indices
from fleetrel.system.solver.logic import SINK, SOURCE

_GROWTH = 3.5  # the factor by which one more open junction is taken to multiply the states
_MAX_COUNTED_WIDTH = 200  # keeps that estimate finite
_MAX_CANDIDATES = 300  # ten times the widest frontier allowed; past it the greedy order is not worth its time

_Links = Sequence[tuple[int, int]]
_Neighbours = Mapping[int, set[int]]


def narrowest_order(links: _Links) -> tuple[list[int], Indices]:
    """Return the order of links that should need the fewest states, and the width after each of its steps."""
    neighbours = defaultdict(set)
    for start, end in links:
        neighbours[start].add(end)
        neighbours[end].add(start)
    farthest = _breadth_first(neighbours, SOURCE)[-1]
    peripheral = _breadth_first(neighbours, farthest)[-1]
    orders = [list(range(len(links)))]
    for first in dict.fromkeys([SOURCE, SINK, peripheral]):
        orders += _link_orders(links, _breadth_first(neighbours, first))
        orders += _link_orders(links, _fewest_open_first(neighbours, first))
    widths = [_widths(links, order) for order in orders]
    best = int(np.argmin([(_GROWTH ** np.minimum(width, _MAX_COUNTED_WIDTH)).sum() for width in widths]))
    return orders[best], widths[best]


def last_steps(links: _Links, order: list[int]) -> dict[int, int]:
    """Return, for each junction, the step of this order at which it closes."""
    return {junction: step for step, link in enumerate(order) for junction in links[link]}


def _link_orders(links: _Links, junctions: list[int]) -> list[list[int]]:
    """Return two orders of the links that follow an order of junctions: by earlier end, and by later end."""
    rank = {junction: position for position, junction in enumerate(junctions)}
    earlier_first = [sorted((rank[start], rank[end])) for start, end in links]
    later_first = [[later, earlier] for earlier, later in earlier_first]
    return [sorted(range(len(links)), key=keys.__getitem__) for keys in (earlier_first, later_first)]


def _widths(links: _Links, order: list[int]) -> Indices:
    """Count the junctions that are open after each step."""
    last_step = last_steps(links, order)
    frontier: set[int] = set()
    widths = []
    for step, link in enumerate(order):
        frontier.update(links[link])
        frontier.difference_update(junction for junction in links[link] if last_step[junction] == step)
        widths.append(len(frontier))
    return np.array(widths)


def _breadth_first(neighbours: _Neighbours, first: int) -> list[int]:
    """Order the junctions breadth first, those with few neighbours before others (Cuthill-McKee)."""
    queue, seen = [first], {first}
    for junction in queue:
        queue += sorted(neighbours[junction] - seen, key=lambda other: (len(neighbours[other]), other))
        seen |= neighbours[junction]
    return queue


def _fewest_open_first(neighbours: _Neighbours, first: int) -> list[int]:
    """Order the junctions greedily: of those beside the ones taken, next take what widens the frontier least.

    Ties go to the junction with the fewest neighbours left, and then to the one that was met first.
    """
    neighbours_left = {junction: len(others) for junction, others in neighbours.items()}
    taken: dict[int, None] = {}  # this and `candidates` are ordered sets
    candidates = {first: None}

    def widening(junction: int) -> tuple[int, int]:
        opens = int(neighbours_left[junction] > 0)
        closes = sum(neighbours_left[other] == 1 for other in neighbours[junction] if other in taken)
        return opens - closes, neighbours_left[junction]

    while 0 < len(candidates) <= _MAX_CANDIDATES:
        junction = min(candidates, key=widening)
        taken[junction] = candidates.pop(junction)
        for other in neighbours[junction]:
            neighbours_left[other] -= 1
            if other not in taken:
                candidates[other] = None
    return [*taken, *(junction for junction in neighbours if junction not in taken)]
