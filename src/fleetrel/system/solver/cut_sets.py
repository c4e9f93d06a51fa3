"""The likeliest minimal cut sets, found without listing the rest, which may number billions.

A cut set is a set of leaves whose joint failure fails the system. Its cost is minus the log of its
probability, so costs add and the likeliest set is the cheapest. They are integers, so that equally likely
sets tie exactly.
"""

import heapq
from collections.abc import Mapping, Sequence
from itertools import chain, count
from typing import NamedTuple

import numpy as np

from fleetrel.base.arrays import Array, Indices, Mask, ignore_float_errors
from fleetrel.system.solver.bdd import BDD, FAILS, FIRST_DECISION, WORKS
from fleetrel.system.solver.module_tree import ModuleTree

_COST_SCALE = 2.0**28  # units of cost for each factor of e in probability
_MAX_MINUS_LOG = 750.0  # stands for a probability of 0: above minus the log of any positive float
_IMPOSSIBLE = 2**61  # the cost of what cannot happen; twice this still fits in an int64
_MAX_STEPS = 1_500_000  # of the search in one BDD
_STEPS_PER_PATH = 3  # what extending a path counts for, besides one step for each of its alternatives

_IndexSet = tuple[int, ...]  # of leaves, of a module's inputs, or of a BDD's nodes


class _CostedCutSet(NamedTuple):
    """A cut set of a leaf or a module. These sort by cost."""

    cost: int
    leaves: _IndexSet


def single_points_of_failure(tree: ModuleTree) -> Mask:
    """Mark the leaves whose failure alone fails the system."""
    # With every other leaf working, a leaf's Birnbaum importance is either 0 or 1.
    return tree.birnbaum(np.ones(tree.leaf_count), np.zeros(tree.leaf_count)) > 0.5


@ignore_float_errors
def likeliest_cut_sets(
    tree: ModuleTree, down: Array, allowed: Mask, limit: int
) -> tuple[list[tuple[int, ...]], bool]:
    """Find up to `limit` minimal cut sets that hold only `allowed` leaves.

    `down` is each leaf's chance of having failed; it and `allowed` have the shape (leaves,). Returns the sets
    as sorted leaf numbers, the likeliest set first, and whether the search finished within its work limit.
    """
    costs = np.rint(np.minimum(-np.log(down), _MAX_MINUS_LOG) * _COST_SCALE).astype(np.int64) + 1
    # For each row of the tree, its own cheapest cut sets in order.
    cuts_of_row = [
        [_CostedCutSet(cost, (leaf,))] if allowed[leaf] else [] for leaf, cost in enumerate(costs.tolist())
    ]
    complete = True
    for module in tree.modules:
        inputs = [cuts_of_row[row] for row in module.inputs]
        if module.bdd:
            cheapest = {index: cuts[0].cost for index, cuts in enumerate(inputs) if cuts}
            input_sets, finished = _search_bdd(module.bdd, cheapest, limit)
            complete &= finished
            ways_to_fail = [_combine([inputs[index] for index in failed], limit) for failed in input_sets]
        else:
            ways_to_fail = inputs if module.kind == "series" else [_combine(inputs, limit)]
        cuts_of_row.append(heapq.nsmallest(limit, chain(*ways_to_fail)))
    return [tuple(sorted(cut.leaves)) for cut in cuts_of_row[-1]], complete


def _combine(inputs: Sequence[list[_CostedCutSet]], limit: int) -> list[_CostedCutSet]:
    """Return the `limit` cheapest unions of one cut set from each input, in order."""
    forced = [cuts[0] for cuts in inputs if len(cuts) == 1]
    unions = [(sum(cut.cost for cut in forced), tuple(leaf for cut in forced for leaf in cut.leaves))]
    for cuts in (cuts for cuts in inputs if len(cuts) != 1):
        # The i-th union with the j-th cut set comes no earlier than place i × j, so the rest are not tried.
        extended = (
            (cost + added_cost, leaves + added_leaves)
            for rank, (cost, leaves) in enumerate(unions, 1)
            for added_cost, added_leaves in cuts[: limit // rank]
        )
        unions = heapq.nsmallest(limit, extended)
    return list(map(_CostedCutSet._make, unions))


def _least_costs_to_fail(bdd: BDD, costs: Mapping[int, int]) -> Indices:
    """Return the cost of the cheapest path from each node to FAILS. An input without a cost never fails."""
    least = np.full(bdd.size, _IMPOSSIBLE)
    least[FAILS] = 0
    for index, start, stop in bdd.levels:
        if_it_fails = least[bdd.if_fails[start:stop]] + costs.get(index, _IMPOSSIBLE)
        least[start:stop] = np.minimum(least[bdd.if_works[start:stop]], if_it_fails)
    return least


def _search_bdd(bdd: BDD, costs: Mapping[int, int], limit: int) -> tuple[list[_IndexSet], bool]:
    """Return the cheapest minimal sets of inputs that fail a BDD, and whether the search finished.

    This is an A* search over the paths to FAILS. To keep only minimal sets, each failure on a path leaves an
    alternative: the node that the path would be at had that input worked. If an alternative meets the path
    or reaches FAILS, that failure was not needed, and the path is dropped there.
    """
    # Memory views give Python integers, which are much quicker one at a time than NumPy's.
    if_works, if_fails, tested_input = bdd.if_works.data, bdd.if_fails.data, bdd.tested_input.data
    cost_to_go = _least_costs_to_fail(bdd, costs).data
    level_start = {level.input: level.start for level in bdd.levels}
    newest_first = count(0, -1)  # breaks ties, so that the search dives along one path
    cut_sets: list[_IndexSet] = []
    queue: list[tuple[int, int, int, _IndexSet, _IndexSet]] = [(cost_to_go[bdd.root], 0, bdd.root, (), ())]
    steps = 0
    while queue and len(cut_sets) < limit:
        estimate, _, node, failed_inputs, alternatives = heapq.heappop(queue)
        if estimate >= _IMPOSSIBLE:
            break
        if steps > _MAX_STEPS:
            return cut_sets, False
        steps += _STEPS_PER_PATH + len(alternatives)

        # Bring the alternatives down to the path's level. The inputs that the path skipped are working.
        index = tested_input[node]
        start = FIRST_DECISION if node == FAILS else level_start[index]
        lowered = []
        for other in alternatives:
            while other >= start and tested_input[other] != index:
                other = if_works[other]
            lowered.append(other)
        if node in lowered or FAILS in lowered:
            continue
        if node == FAILS:
            cut_sets.append(failed_inputs)
            continue

        spent, high, low = estimate - cost_to_go[node], if_works[node], if_fails[node]
        estimate = spent + cost_to_go[high]
        heapq.heappush(queue, (estimate, next(newest_first), high, failed_inputs, tuple(lowered)))
        if index in costs:
            moved = {if_fails[other] if tested_input[other] == index else other for other in lowered} | {high}
            estimate, alternatives = spent + costs[index] + cost_to_go[low], tuple(moved - {WORKS})
            heapq.heappush(queue, (estimate, next(newest_first), low, (*failed_inputs, index), alternatives))
    return cut_sets, True
