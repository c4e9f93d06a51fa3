"""Every marking that a net can reach, and the firings between them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from fleetrel.base.arrays import Array, Indices, Mask
from fleetrel.physics.interval_parameters import Point
from fleetrel.system.petri.net import Markings, Net, holds

MAX_MARKINGS = 200_000
MAX_FIRINGS = 5_000_000
MAX_DEPTH = 25_000  # firings from the initial marking to the farthest
_SPLIT = "Split it into smaller nets as blocks of a diagram, or count like parts as tokens in one place."


@dataclass(frozen=True)
class Graph:
    """Marking 0 is the initial one. Firings are sorted by their source."""

    net: Net
    markings: Markings
    source: Indices
    target: Indices
    fired: Indices  # the transition

    @cached_property
    def vanishing(self) -> Mask:
        """The markings that an immediate transition leaves at once."""
        immediate = np.array([transition.law is None for transition in self.net.transitions])
        return np.bincount(self.source[immediate[self.fired]], minlength=len(self.markings)) > 0

    @cached_property
    def failed(self) -> Mask:
        found = np.any([holds(self.markings, tokens) for tokens in self.net.failed_when], axis=0)
        return np.asarray(found & ~self.vanishing)

    @cached_property
    def can_fail(self) -> Mask:
        return self.leading_to(self.failed)

    @cached_property
    def repairable(self) -> bool:
        return bool((self.failed & self.leading_to(~self.failed & ~self.vanishing)).any())

    def leading_to(self, goal: Mask) -> Mask:
        return reached(self.matrix(np.ones(self.source.size)).T, goal)

    def matrix(self, values: Array) -> sparse.csr_array:
        size = len(self.markings)
        return sparse.csr_array((values, (self.source, self.target)), shape=(size, size))

    def choices(self, point: Point) -> Array:
        """The chance of each firing out of a vanishing marking, and 0 for the timed ones."""
        weights = np.array([t.weight(point) if t.weight else 0.0 for t in self.net.transitions])[self.fired]
        totals = np.bincount(self.source, weights, len(self.markings))[self.source]
        return np.asarray(weights / np.where(totals > 0, totals, 1.0))


def reached(links: sparse.sparray, start: Mask) -> Mask:
    """The states that links lead to from any of `start`, those included."""
    if not start.any():
        return start
    steps = csgraph.dijkstra(links, indices=np.flatnonzero(start), unweighted=True, min_only=True)
    return np.asarray(np.isfinite(steps))


def explore(net: Net) -> Graph:
    """Breadth first, a whole level at a time."""
    changes = np.zeros((len(net.transitions), len(net.places)), dtype=np.int32)
    for row, transition in zip(changes, net.transitions, strict=True):
        row[list(transition.outputs)] += np.array(list(transition.outputs.values()), dtype=np.int32)
        row[list(transition.inputs)] -= np.array(list(transition.inputs.values()), dtype=np.int32)
    # A marking is known by a random 64-bit sum of its tokens: two share one about once in 10⁹ full-size nets.
    salts = np.random.default_rng(0).integers(-(2**63), 2**63 - 1, len(net.places))
    shifts = changes @ salts
    priorities = np.array([transition.priority for transition in net.transitions])
    levels = [np.array([net.initial], dtype=np.int32)]
    parents: list[Indices] = []
    known = {int((levels[0] @ salts)[0]): 0}
    firings, total = [], 0
    while len(level := levels[-1]):
        ranks = np.stack([np.where(t.degree(level) > 0, t.priority, -1) for t in net.transitions], axis=1)
        rows, fired = np.nonzero((ranks >= 0) & (priorities == ranks.max(axis=1, keepdims=True)))
        keys, first, which = np.unique((level @ salts)[rows] + shifts[fired], True, True)
        before = len(known)
        numbers = np.array([known.setdefault(key, len(known)) for key in keys.tolist()], dtype=np.intp)
        firings.append((rows + before - len(level), numbers[which], fired))
        total += rows.size
        new = first[numbers >= before]
        too_large = len(known) > MAX_MARKINGS or total > MAX_FIRINGS or len(levels) > MAX_DEPTH
        if too_large or len(levels).bit_count() == 1:
            _refuse_growth(net, levels, parents)
        if too_large:
            limits = f"{MAX_MARKINGS:,} markings, {MAX_FIRINGS:,} firings or a depth of {MAX_DEPTH:,}"
            raise net.node.error(f"the net is unbounded or too large: it passes {limits}", _SPLIT)
        parents.append(rows[new])
        levels.append(level[rows[new]] + changes[fired[new]])
    graph = Graph(net, np.concatenate(levels), *(np.concatenate(part) for part in zip(*firings, strict=True)))
    _refuse_loops(graph)
    return graph


def _refuse_growth(net: Net, levels: list[Markings], parents: list[Indices]) -> None:
    """Look for a run of firings that adds tokens and can be repeated for ever."""
    # More tokens in a place can stop a run only while they are short of an inhibitor or an immediate arc.
    enough = np.zeros(len(net.places), dtype=np.int32)
    for transition in net.transitions:
        arcs = [transition.unless, *((transition.inputs, transition.needs) if transition.priority else ())]
        for place, count in (arc for tokens in arcs for arc in tokens.items()):
            enough[place] = max(enough[place], count)
    row = int(levels[-1].sum(axis=1).argmax())
    backwards = [levels[-1][row]]
    for level, parent in zip(levels[-2::-1], parents[::-1], strict=True):
        row = parent[row]
        backwards.append(level[row])
    path = np.array(backwards)
    gained = path[0] - path
    settled = np.minimum.accumulate(path) >= enough
    for growth in gained[((gained == 0) | (gained > 0) & settled).all(axis=1) & gained.any(axis=1)][:1]:
        place = net.places[int(growth.argmax())]
        remedy = f"Take its tokens away again, or cap it with unless: {{{place}: N}} on what fills it."
        raise net.node.error(f"the net is unbounded: tokens pile up in '{place}' without end", remedy)


def _refuse_loops(graph: Graph) -> None:
    instant = graph.vanishing[graph.source]
    links = graph.matrix(instant.astype(float))
    links.eliminate_zeros()
    _, knot = csgraph.connected_components(links, connection="strong")
    looping = np.unique(graph.fired[instant & (knot[graph.source] == knot[graph.target])])
    if looping.size:
        nodes = [graph.net.transitions[index].node for index in looping]
        cause = f"immediate transitions fire in a loop: {', '.join(node.name for node in nodes[:10])}"
        raise nodes[0].error(cause, "Give one of them a law or a delay, so that time passes.")
