"""The decision diagram of a network, by the frontier method.

Links are decided one at a time. All that the rest needs to know of those decided is which of the
junctions still open can reach which, so cases that agree on that are one node.
"""

from collections import defaultdict
from functools import lru_cache

import numpy as np

from fleetrel.base.arrays import Indices, Mask
from fleetrel.system.solver.bdd import FAILS, WORKS, Diagram
from fleetrel.system.solver.logic import Wiring, WorkLimit

MAX_STATES = 6_000_000
MAX_OPEN = 30  # junctions open at once

_SOURCE, _SINK = 0, 1  # as junctions, as columns of a state, and as bits of a column
_MIXERS = np.random.default_rng(0).integers(1, 2**63, MAX_OPEN, dtype=np.uint64) | np.uint64(1)


@lru_cache(maxsize=16)
def network_diagram(wiring: Wiring) -> Diagram:
    order, widths = _narrowest_order(wiring)
    width = int(widths.max()) + 2  # a link may open two junctions that it closes too
    if width > MAX_OPEN:
        raise _too_meshed(wiring)
    last = {junction: step for step, link in enumerate(order) for junction in wiring.links[link]}
    # A state is a row; column j holds a bit for each other column that junction j can reach.
    states = np.zeros((1, -(-(width + 2) // 4) * 4), dtype=np.uint16 if width <= 14 else np.uint32)
    columns, free = {_SOURCE: _SOURCE, _SINK: _SINK}, list(range(width + 1, 1, -1))
    layers, total = [], 0
    for step, link in enumerate(order):
        ends = wiring.links[link]
        start, end = (columns[j] if j in columns else columns.setdefault(j, free.pop()) for j in ends)
        joined = _join(states, start, end)
        both = np.concatenate([joined if wiring.directed else _join(joined, end, start), states])
        works = _settle(both)
        for junction in ends:
            if last[junction] == step and junction > _SINK:
                free.append(column := columns.pop(junction))
                both[:, column] = 0
                both &= ~both.dtype.type(1 << column)
        alive = ~works
        if step >= last[_SOURCE]:
            alive &= both[:, _SOURCE] != 0
        if step >= last[_SINK]:
            alive &= np.bitwise_or.reduce(both, axis=1) & (1 << _SINK) != 0
        branches = np.where(works, WORKS, FAILS)
        states, which = _distinct(both[alive])
        branches[alive] = 2 + which
        layers.append((link, branches[: len(joined)], branches[len(joined) :]))
        total += len(states)
        # Wider steps to come will hold more states than this one, so a hopeless case is seen early.
        if total + len(states) * (widths[step:] > widths[step]).sum() > MAX_STATES:
            raise _too_meshed(wiring)
    return Diagram.reduced(layers)


def _join(states: np.ndarray, start: int, end: int) -> np.ndarray:
    """The states once `start` leads to `end`."""
    gained = states[:, end] | (1 << end)
    reaches_start = (states >> start) & 1
    reaches_start[:, start] = 1
    joined: np.ndarray = states | reaches_start * gained[:, None]
    return joined


def _settle(states: np.ndarray) -> Mask:
    """Forgets, in place, what can no longer matter; says which states join source to sink."""
    places = np.arange(states.shape[1], dtype=states.dtype)
    own = np.ones(1, states.dtype) << places
    fed = states[:, _SOURCE] & ~own[_SOURCE]
    drains = (states >> _SINK) & 1
    states &= ~(fed | own[_SOURCE])[:, None] & ~own
    states *= 1 - (drains | (fed[:, None] >> places) & 1)
    states |= drains << _SINK
    states[:, _SOURCE], states[:, _SINK] = fed, 0
    return np.asarray(drains[:, _SOURCE] != 0)


def _distinct(states: np.ndarray) -> tuple[np.ndarray, Indices]:
    """Sorting by a hash brings equal rows together; a collision could only leave two unmerged."""
    words = states.view(np.uint64)
    order = np.argsort((words ^ (words >> np.uint64(31))) @ _MIXERS[: words.shape[1]])
    words = words[order]
    new = np.ones(len(states), dtype=bool)
    new[1:] = (words[1:] != words[:-1]).any(axis=1)
    which = np.empty(len(states), dtype=np.intp)
    which[order] = np.cumsum(new) - 1
    return states[order[new]], which


def _narrowest_order(wiring: Wiring) -> tuple[list[int], Indices]:
    """The order of links, among a few, that keeps fewest junctions open, and their number at each step."""
    links = wiring.links
    neighbours = defaultdict(set)
    for start, end in links:
        neighbours[start].add(end)
        neighbours[end].add(start)
    orders = [list(range(len(links)))]
    rim = _by_distance(neighbours, _by_distance(neighbours, _SOURCE)[-1])[-1]
    for first in dict.fromkeys([_SOURCE, _SINK, rim]):
        for junctions in (_by_distance(neighbours, first), _by_fewest_open(neighbours, first)):
            rank = {junction: place for place, junction in enumerate(junctions)}
            ranked = [sorted((rank[start], rank[end])) for start, end in links]
            orders.append(sorted(orders[0], key=ranked.__getitem__))
            orders.append(sorted(orders[0], key=[pair[::-1] for pair in ranked].__getitem__))
    widths = [_widths(links, order) for order in orders]
    best = int(np.argmin([(3.5 ** np.minimum(open_, 200)).sum() for open_ in widths]))
    return orders[best], widths[best]


def _widths(links: tuple[tuple[int, int], ...], order: list[int]) -> Indices:
    """How many junctions are open after each link."""
    last = {junction: step for step, link in enumerate(order) for junction in links[link]}
    open_: set[int] = set()
    widths = []
    for step, link in enumerate(order):
        open_.update(links[link])
        open_.difference_update(j for j in links[link] if last[j] == step)
        widths.append(len(open_))
    return np.array(widths)


def _by_distance(neighbours: dict[int, set[int]], first: int) -> list[int]:
    queue, seen = [first], {first}
    for junction in queue:
        queue += sorted(neighbours[junction] - seen, key=lambda j: (len(neighbours[j]), j))
        seen |= neighbours[junction]
    return queue


def _by_fewest_open(neighbours: dict[int, set[int]], first: int) -> list[int]:
    waiting = {junction: len(others) for junction, others in neighbours.items()}
    taken: dict[int, None] = {}
    edge = {first: None}

    def opened(junction: int) -> tuple[int, int]:
        closed = sum(waiting[other] == 1 for other in neighbours[junction] if other in taken)
        return (waiting[junction] > 0) - closed, waiting[junction]

    while edge and len(edge) <= 10 * MAX_OPEN:
        del edge[junction := min(edge, key=opened)]
        taken[junction] = None
        for other in neighbours[junction]:
            waiting[other] -= 1
            if other not in taken:
                edge[other] = None
    return [*taken, *(junction for junction in neighbours if junction not in taken)]


def _too_meshed(wiring: Wiring) -> WorkLimit:
    return WorkLimit(
        f"a network of {len(wiring.links):,} links is too densely meshed to solve exactly "
        f"(the work limit is {MAX_STATES:,} states, about a 10 by 10 grid)",
        "Merge junctions whose links hardly ever fail, or split the network at its main junctions.",
    )
