"""The likeliest minimal cut sets, found without listing the rest, which may number billions.

A set's cost is minus the log of its probability, as an integer so that equal sets tie exactly.
"""

import heapq
from collections.abc import Mapping, Sequence
from itertools import chain, count

import numpy as np

from fleetrel.base.arrays import Array, Mask, ignore_float_errors
from fleetrel.system.solver.bdd import FAILS, WORKS, Diagram
from fleetrel.system.solver.module_tree import Circuit

Cut = tuple[int, tuple[int, ...]]  # its cost and its leaves

_GRAIN = 2.0**28
_NEVER = 2**61
_MAX_STEPS = 1_500_000  # of the search in one diagram


def single_points(circuit: Circuit) -> Mask:
    """The leaves whose failure alone fails the system."""
    return circuit.birnbaum(np.ones(circuit.leaves), np.zeros(circuit.leaves)) > 0.5


@ignore_float_errors
def leading_cuts(
    circuit: Circuit, down: Array, allowed: Mask, most: int
) -> tuple[list[tuple[int, ...]], bool]:
    """Up to `most` sets of the allowed leaves, the likeliest first, and whether the search ran its course."""
    costs = np.rint(np.minimum(-np.log(down), 750.0) * _GRAIN).astype(np.int64) + 1
    rows: list[list[Cut]] = [
        [(cost, (leaf,))] if allowed[leaf] else [] for leaf, cost in enumerate(costs.tolist())
    ]
    complete = True
    for module in circuit.modules:
        inputs = [rows[row] for row in module.inputs]
        if module.diagram:
            best = {index: cuts[0][0] for index, cuts in enumerate(inputs) if cuts}
            found, finished = _search(module.diagram, best, most)
            complete &= finished
            inputs = [_together([inputs[index] for index in cut], most) for cut in found]
        rows.append(
            _together(inputs, most) if module.kind == "parallel" else heapq.nsmallest(most, chain(*inputs))
        )
    return [tuple(sorted(leaves)) for _, leaves in rows[-1]], complete


def _together(inputs: Sequence[list[Cut]], most: int) -> list[Cut]:
    """The cheapest ways to take one cut from each input."""
    settled = [cuts[0] for cuts in inputs if len(cuts) == 1]
    found = [(sum(cost for cost, _ in settled), tuple(leaf for _, leaves in settled for leaf in leaves))]
    for cuts in (cuts for cuts in inputs if len(cuts) != 1):
        found = heapq.nsmallest(
            most,
            (
                (cost + more, leaves + others)
                for rank, (cost, leaves) in enumerate(found, 1)
                for more, others in cuts[: most // rank]
            ),
        )
    return found


def _search(diagram: Diagram, costs: Mapping[int, int], most: int) -> tuple[list[tuple[int, ...]], bool]:
    """Paths to failure, cheapest first (A*), of which the minimal ones are kept.

    Each failure on a path leaves a rival: the node that the path would be at had that input worked. If a
    rival catches up with the path or fails, the failure was not needed, and the path is dropped there.
    """
    ahead = np.full(diagram.size, _NEVER)
    ahead[FAILS] = 0
    for index, first, end in diagram.levels:
        by_failure = ahead[diagram.fails[first:end]] + costs.get(index, _NEVER)
        ahead[first:end] = np.minimum(ahead[diagram.works[first:end]], by_failure)
    works, fails, asks, least = (
        array.data for array in (diagram.works, diagram.fails, diagram.inputs, ahead)
    )
    starts = {index: first for index, first, _ in diagram.levels}
    latest, root, steps = count(0, -1), diagram.size - 1, 0
    found: list[tuple[int, ...]] = []
    # An entry is the estimate, a tie-break that dives, the node, the failed inputs, and the rivals.
    queue: list[tuple[int, int, int, tuple[int, ...], tuple[int, ...]]] = [(least[root], 0, root, (), ())]
    while queue and len(found) < most and queue[0][0] < _NEVER:
        if steps > _MAX_STEPS:
            return found, False
        estimate, _, node, failed, rivals = heapq.heappop(queue)
        steps += 3 + len(rivals)
        index = asks[node]
        above = 2 if node == FAILS else starts[index]
        moved = []
        for rival in rivals:
            while rival >= above and asks[rival] != index:
                rival = works[rival]
            moved.append(rival)
        if node in moved or FAILS in moved:
            continue
        if node == FAILS:
            found.append(failed)
            continue
        spent = estimate - least[node]
        heapq.heappush(queue, (spent + least[works[node]], next(latest), works[node], failed, tuple(moved)))
        if index in costs:
            after = {fails[rival] if asks[rival] == index else rival for rival in moved} | {works[node]}
            cost = spent + costs[index] + least[fails[node]]
            heapq.heappush(queue, (cost, next(latest), fails[node], (*failed, index), tuple(after - {WORKS})))
    return found, True
