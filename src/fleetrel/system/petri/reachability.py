"""The reachability graph of a net: every marking that it can reach, ignoring time, and the firings between.

A marking is vanishing if an immediate transition leaves it at once, and tangible if time passes in it.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

from fleetrel.base.arrays import Array, Indices, Mask
from fleetrel.physics.interval_parameters import Point
from fleetrel.system.petri.net import Markings, PetriNet, has_tokens

MAX_MARKINGS = 200_000
MAX_FIRINGS = 5_000_000
MAX_DEPTH = 25_000  # firings from the initial marking to the farthest
INITIAL = 0  # the number of the initial marking

_MAX_NAMED = 10  # transitions in an error message


@dataclass(frozen=True)
class ReachabilityGraph:
    """Firing i of the transition `fired[i]` leads from the marking `source[i]` to the marking `target[i]`.

    Firings are sorted by their source. The masks have an entry for each marking.
    """

    net: PetriNet
    markings: Markings
    source: Indices
    target: Indices
    fired: Indices

    @cached_property
    def vanishing(self) -> Mask:
        """The markings that an immediate transition leaves at once."""
        immediate = np.array([transition.is_immediate for transition in self.net.transitions])
        return np.bincount(self.source[immediate[self.fired]], minlength=len(self.markings)) > 0

    @cached_property
    def failed(self) -> Mask:
        """The tangible markings in which the net has failed. One that lasts no time does not count."""
        matches = np.any([has_tokens(self.markings, tokens) for tokens in self.net.failed_when], axis=0)
        return np.asarray(matches & ~self.vanishing)

    @cached_property
    def can_fail(self) -> Mask:
        """The markings that have failed, or lead to one that has."""
        return self.leading_to(self.failed)

    @cached_property
    def can_work(self) -> Mask:
        """The markings that lead to a tangible one that has not failed, or are one."""
        return self.leading_to(~self.failed & ~self.vanishing)

    @property
    def is_repairable(self) -> bool:
        """Whether the net can work again after some failure."""
        return bool((self.failed & self.can_work).any())

    def leading_to(self, goal: Mask) -> Mask:
        """Mark the markings from which any marking in `goal` can be reached, those included."""
        return reachable_states(self.matrix(np.ones(self.source.size)).T, goal)

    def matrix(self, values: Array) -> sparse.csr_array:
        """Sum a value for each firing into a square matrix, by source and target."""
        size = len(self.markings)
        return sparse.csr_array((values, (self.source, self.target)), shape=(size, size))

    def immediate_chances(self, point: Point) -> Array:
        """Return the chance that each firing is the one to leave its vanishing marking; 0 for timed ones."""
        weight_functions = (transition.weight for transition in self.net.transitions)
        weights = np.array([weight(point) if weight else 0.0 for weight in weight_functions])[self.fired]
        totals = np.bincount(self.source, weights, len(self.markings))[self.source]
        return np.asarray(weights / np.where(totals > 0, totals, 1.0))


def reachable_states(adjacency: sparse.sparray, start: Mask) -> Mask:
    """Mark the states that a matrix's stored entries lead to from any state in `start`, those included."""
    if not start.any():
        return start
    steps = csgraph.dijkstra(adjacency, indices=np.flatnonzero(start), unweighted=True, min_only=True)
    return np.asarray(np.isfinite(steps))


def build_reachability_graph(net: PetriNet) -> ReachabilityGraph:
    """Explore a net breadth first, a whole level of markings at a time.

    A net is refused if it is unbounded or too large, or if its immediate transitions can fire in a loop.

    A marking is known by its hash, a 64-bit sum of its tokens with random factors. Two markings share one
    about once in 10⁹ nets of the largest size. The hash is linear, so a firing just adds its own to it.
    """
    changes = _token_changes(net)
    hash_factors = np.random.default_rng(0).integers(-(2**63), 2**63 - 1, len(net.places))
    hash_changes = changes @ hash_factors
    level = np.array([net.initial_marking], dtype=np.int32)
    levels = [level]
    parents: list[Indices] = []  # for each later level, the rows of the level before that led to it
    number_of = {(level @ hash_factors).item(): INITIAL}
    firings, firing_count = [], 0
    while len(level):
        rows, fired = _enabled_firings(net, level)
        target_hashes = (level @ hash_factors)[rows] + hash_changes[fired]
        hashes, first_firing, hash_index = np.unique(target_hashes, return_index=True, return_inverse=True)
        known = len(number_of)  # the markings of this level are the last of these
        numbers = np.array([number_of.setdefault(key, len(number_of)) for key in hashes.tolist()], np.intp)
        firings.append((known - len(level) + rows, numbers[hash_index], fired))
        firing_count += rows.size

        too_large = len(number_of) > MAX_MARKINGS or firing_count > MAX_FIRINGS or len(levels) > MAX_DEPTH
        depth_has_doubled = len(levels).bit_count() == 1  # checking only then keeps the checks cheap
        if too_large or depth_has_doubled:
            _refuse_unbounded(net, _path_to_fullest(levels, parents))
        if too_large:
            limits = f"{MAX_MARKINGS:,} markings, {MAX_FIRINGS:,} firings or a depth of {MAX_DEPTH:,}"
            raise net.node.error(
                f"the net is unbounded or too large: it passes {limits}",
                "Split it into smaller nets as blocks of a diagram, or count like parts as tokens in one "
                "place.",
            )

        to_new_marking = first_firing[numbers >= known]
        level = level[rows[to_new_marking]] + changes[fired[to_new_marking]]
        levels.append(level)
        parents.append(rows[to_new_marking])
    source, target, fired = (np.concatenate(column) for column in zip(*firings, strict=True))
    graph = ReachabilityGraph(net, np.concatenate(levels), source, target, fired)
    _refuse_immediate_loops(graph)
    return graph


def _token_changes(net: PetriNet) -> NDArray[np.int32]:
    """Return the incidence matrix: what a firing adds to each place, as (transitions, places)."""
    changes = np.zeros((len(net.transitions), len(net.places)), dtype=np.int32)
    for row, transition in zip(changes, net.transitions, strict=True):
        for place in transition.inputs | transition.outputs:
            row[place] = transition.outputs.get(place, 0) - transition.inputs.get(place, 0)
    return changes


def _enabled_firings(net: PetriNet, markings: Markings) -> tuple[Indices, Indices]:
    """Return the row and the transition of each possible firing: those enabled, of the highest priority."""
    disabled = -1  # below every priority
    priorities = np.full((len(markings), len(net.transitions)), disabled)
    for index, transition in enumerate(net.transitions):
        priorities[transition.enabling_degree(markings) > 0, index] = transition.priority
    rows, fired = np.nonzero((priorities != disabled) & (priorities == priorities.max(axis=1, keepdims=True)))
    return rows, fired


def _path_to_fullest(levels: list[Markings], parents: list[Indices]) -> Markings:
    """Return the last level's marking with the most tokens, then its ancestors back to the initial one."""
    row = int(levels[-1].sum(axis=1).argmax())
    path = [levels[-1][row]]
    for level, parent_rows in zip(reversed(levels[:-1]), reversed(parents), strict=True):
        row = parent_rows[row]
        path.append(level[row])
    return np.array(path)


def _refuse_unbounded(net: PetriNet, path: Markings) -> None:
    """Refuse the net if the last firings of a path add tokens and can repeat for ever.

    `path` has the latest marking first. Firings can repeat if no place loses tokens, and the extra tokens
    change nothing. More tokens in a place can stop them only while the place is short of what an inhibitor
    arc or an immediate transition looks for.
    """
    thresholds = np.zeros(len(net.places), dtype=np.int32)
    for transition in net.transitions:
        arcs = [*transition.inhibitor_arcs.items()]
        if transition.is_immediate:
            arcs += [*transition.inputs.items(), *transition.read_arcs.items()]
        for place, count in arcs:
            thresholds[place] = max(thresholds[place], count)
    gained = path[0] - path  # since each ancestor
    never_short = np.minimum.accumulate(path) >= thresholds
    can_repeat = ((gained == 0) | ((gained > 0) & never_short)).all(axis=1)
    growths = gained[can_repeat & gained.any(axis=1)]
    if len(growths):
        name = net.places[int(growths[0].argmax())]
        remedy = f"Take its tokens away again, or cap it with unless: {{{name}: N}} on what fills it."
        raise net.node.error(f"the net is unbounded: tokens pile up in '{name}' without end", remedy)


def _refuse_immediate_loops(graph: ReachabilityGraph) -> None:
    """Refuse the net if immediate firings form a cycle, even one that chance would leave."""
    is_immediate = graph.vanishing[graph.source]
    adjacency = graph.matrix(is_immediate.astype(float))
    adjacency.eliminate_zeros()
    _, component = csgraph.connected_components(adjacency, connection="strong")
    looping = np.unique(graph.fired[is_immediate & (component[graph.source] == component[graph.target])])
    if looping.size:
        nodes = [graph.net.transitions[index].node for index in looping[:_MAX_NAMED]]
        cause = f"immediate transitions fire in a loop: {', '.join(node.name for node in nodes)}"
        raise nodes[0].error(cause, "Give one of them a law or a delay, so that time passes.")
