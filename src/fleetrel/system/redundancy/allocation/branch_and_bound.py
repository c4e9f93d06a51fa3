"""Improve on a search's best plan by branch and bound, and bound the loss, -log R, of every plan.

The tree is searched breadth first, one leaf a level. A level that holds more partial plans than the work
allows keeps the most promising, and the lowest bound among the others limits what has been proved.
"""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial, reduce

import numpy as np

from fleetrel.base.arrays import Array, Indices, ignore_float_errors
from fleetrel.system.redundancy.allocation.designs import (
    DesignSet,
    ResourceUse,
    WorkAllowance,
    WorkExhausted,
    affordable_pairs,
    chosen_probabilities,
)
from fleetrel.system.redundancy.allocation.dominance import non_dominated
from fleetrel.system.redundancy.allocation.local_search import (
    MAX_LOSS,
    SOLVER_STEPS_PER_WORK,
    PlanSearch,
    loss_of,
)
from fleetrel.system.redundancy.allocation.pareto_sets import merge_sets
from fleetrel.system.solver.cut_sets import likeliest_cut_sets

# A level's width is the number of partial plans that it keeps. A wider one proves more, and costs more.
_MIN_SERIES_WIDTH, _MAX_SERIES_WIDTH = 50, 1e5
_MIN_USEFUL_WIDTH = 20  # any other structure is not searched on narrower levels
_MAX_EVALUATIONS = 1e7 / 3  # of the whole system, in one search
_PRUNING_FACTOR = 4  # levels may be this much wider than if every branch had to be evaluated
_MAX_CUT_SETS = 200  # that are looked through for disjoint ones
_CUT_SET_WORK_SHARE, _MIN_CUT_SET_WORK = 0.25, 1e6
_MAX_RELATIVE_LOSS = 1e6  # keeps the linear programme well scaled


@ignore_float_errors
def branch_and_bound(search: PlanSearch) -> float:
    """Record any better plan in `search`, and return a loss that no plan within its limits is below.

    One bound is the Lagrangian relaxation of blocks in series, which holds for any prices p ≥ 0:

        loss ≥ Σ over blocks of min over designs of (loss + p · use) - p · limits
    """
    is_series = all(module.kind == "series" for module in search.module_tree.modules)
    blocks = search.leaves if is_series else _disjoint_cut_sets(search)
    prices = _shadow_prices(blocks, search.limits, search.best_loss)
    priced_minima = [float((_losses(block) + block.use @ prices).min()) for block in blocks]
    lagrangian_bound = sum(priced_minima) - float(prices @ search.limits)
    unexplored_bound = _branch_series(search, prices, priced_minima) if is_series else _branch_any(search)
    return min(search.best_loss, max(unexplored_bound, lagrangian_bound))


def _disjoint_cut_sets(search: PlanSearch) -> list[DesignSet]:
    """Build the Pareto sets of some likely cut sets that share no leaf.

    These blocks in series fail no more often than the system does, so a bound on them holds for it too.
    """
    plan = search.plans[-1] if search.plans else np.zeros_like(search.offsets)
    _, unreliability = search.leaf_probabilities(plan)
    cut_sets, _ = likeliest_cut_sets(
        search.module_tree, unreliability, np.ones(len(plan), dtype=bool), _MAX_CUT_SETS
    )
    work = WorkAllowance(max(search.work_left * _CUT_SET_WORK_SHARE, _MIN_CUT_SET_WORK))
    merge_in_parallel = partial(merge_sets, kind="parallel", limits=search.limits, work=work)
    blocks, used_leaves = [], set[int]()
    for cut_set in cut_sets:
        if used_leaves.isdisjoint(cut_set):
            used_leaves.update(cut_set)
            with suppress(WorkExhausted):
                blocks.append(reduce(merge_in_parallel, (search.leaves[leaf] for leaf in cut_set)))
    return [block for block in blocks if len(block)]


def _shadow_prices(blocks: Sequence[DesignSet], limits: ResourceUse, best_loss: float) -> Array:
    """Price a unit of each resource, in loss, so as to make the Lagrangian bound as tight as it can be.

    The prices are the dual values of the linear programme in which each block may blend its designs.
    """
    from scipy import optimize, sparse

    if not blocks or not best_loss > 0:
        return np.zeros(len(limits))
    loss_scale, use_scale = min(best_loss, MAX_LOSS), np.maximum(limits, 1)
    block_of_design = np.repeat(np.arange(len(blocks)), [len(block) for block in blocks])
    design_count = len(block_of_design)
    programme = optimize.linprog(
        np.minimum(np.concatenate([_losses(block) for block in blocks]) / loss_scale, _MAX_RELATIVE_LOSS),
        A_ub=(np.concatenate([block.use for block in blocks]) / use_scale).T,
        b_ub=limits / use_scale,
        A_eq=sparse.csr_array((np.ones(design_count), (block_of_design, np.arange(design_count)))),
        b_eq=np.ones(len(blocks)),
    )
    if not programme.success:
        return np.zeros(len(limits))
    return np.asarray(np.maximum(-programme.ineqlin.marginals, 0.0) * loss_scale / use_scale)


def _branch_series(search: PlanSearch, prices: Array, priced_minima: list[float]) -> float:
    """Search leaves in series, pruning what is dominated and what the Lagrangian bound shows cannot win.

    `priced_minima` holds each leaf's least loss + prices · use. A design that exceeds that by more than the
    gap between the best plan and the bound can be in no better plan.

    Returns the lowest bound among the partial plans that were dropped only because a level was full.
    """
    limits = search.limits
    width = int(min(max(search.work_left / len(search.use) / 2, _MIN_SERIES_WIDTH), _MAX_SERIES_WIDTH))
    duality_gap = search.best_loss - (sum(priced_minima) - prices @ limits)
    max_excess = duality_gap + search.best_loss * 1e-9  # with a margin for rounding
    use, losses, unexplored_bound = np.zeros_like(limits)[None], np.zeros(1), np.inf
    levels = []  # for each partial plan of a level: its parent in the level before, and its leaf's design
    for leaf, designs in enumerate(search.leaves):
        design_losses = _losses(designs)
        viable = np.flatnonzero(design_losses + designs.use @ prices - priced_minima[leaf] <= max_excess)
        parents, chosen, use = affordable_pairs(use, designs.use[viable], limits)
        losses = losses[parents] + design_losses[viable[chosen]]
        bounds = losses + sum(priced_minima[leaf + 1 :]) - (limits - use) @ prices
        kept = np.flatnonzero(bounds < search.loss_to_beat)
        with suppress(WorkExhausted):
            work = WorkAllowance(search.work_left / len(search.leaves))
            kept = kept[non_dominated(use[kept], -losses[kept], work)]
        kept, dropped_bound = _keep_most_promising(kept, bounds, width)
        use, losses, unexplored_bound = use[kept], losses[kept], min(unexplored_bound, dropped_bound)
        levels.append((parents[kept], viable[chosen[kept]]))
    if len(losses):
        search.record_best(_trace_back(levels, int(losses.argmin()))[None])
    return unexplored_bound


def _trace_back(levels: list[tuple[Indices, Indices]], row: int) -> Indices:
    """Rebuild the plan in a row of the last level, by following its parents back to the first."""
    plan = []
    for parents, designs in reversed(levels):
        plan.append(designs[row])
        row = parents[row]
    return np.array(plan[::-1])


def _branch_any(search: PlanSearch) -> float:
    """Search any structure. A partial plan is bounded by giving each open leaf the best it could afford.

    Returns the lowest bound among the partial plans that were dropped only because a level was full.
    """
    leaves, limits = search.leaves, search.limits
    steps_per_evaluation = search.module_tree.size + SOLVER_STEPS_PER_WORK * len(leaves)
    evaluations = min(search.work_left * SOLVER_STEPS_PER_WORK / steps_per_evaluation, _MAX_EVALUATIONS)
    width = int(evaluations / len(search.use) * _PRUNING_FACTOR)
    if width < _MIN_USEFUL_WIDTH:
        return 0.0
    plans = np.zeros((1, len(leaves)), dtype=np.intp)
    use, unexplored_bound = np.zeros_like(limits)[None], np.inf
    order = _branching_order(search)
    for depth, leaf in enumerate(order):
        parents, chosen, use = affordable_pairs(use, leaves[leaf].use, limits)
        plans = plans[parents]
        plans[:, leaf] = chosen
        reliability, unreliability = chosen_probabilities(leaves, plans)
        for later in order[depth + 1 :]:
            reliability[later], unreliability[later] = _best_affordable(leaves[later], limits - use)
        bounds = loss_of(*search.module_tree.evaluate(reliability, unreliability))
        kept = np.flatnonzero(bounds < search.loss_to_beat)
        kept, dropped_bound = _keep_most_promising(kept, bounds, width)
        plans, use, unexplored_bound = plans[kept], use[kept], min(unexplored_bound, dropped_bound)
        if not len(kept):
            break
    search.record_best(plans)
    return unexplored_bound


def _branching_order(search: PlanSearch) -> list[int]:
    """Order the leaves: those with only one design, then the rest by criticality in the cheapest plan."""
    plan = search.plans[0] if search.plans else np.zeros_like(search.offsets)
    reliability, unreliability = search.leaf_probabilities(plan)
    criticality = search.module_tree.birnbaum(reliability, unreliability) * unreliability
    most_critical_first = np.argsort(-criticality, kind="stable").tolist()
    return sorted(most_critical_first, key=lambda leaf: len(search.leaves[leaf]) > 1)


def _best_affordable(designs: DesignSet, available: ResourceUse) -> tuple[Array, Array]:
    """For each row of `available`, a reliability and an unreliability that no affordable design beats.

    Each resource is looked at alone, so the bound may be better than any one design.
    """
    reliability, unreliability = np.ones(len(available)), np.zeros(len(available))
    for use, limit in zip(designs.use.T, available.T, strict=True):
        order = np.argsort(use)
        last = np.maximum(np.searchsorted(use[order], limit, side="right") - 1, 0)  # the dearest that fits
        reliability = np.minimum(reliability, np.maximum.accumulate(designs.reliability[order])[last])
        unreliability = np.maximum(unreliability, np.minimum.accumulate(designs.unreliability[order])[last])
    return reliability, unreliability


def _keep_most_promising(rows: Indices, bounds: Array, width: int) -> tuple[Indices, float]:
    """Keep the `width` rows with the lowest bounds. Also return the lowest bound among those dropped."""
    if len(rows) <= width:
        return rows, np.inf
    ranked = rows[np.argpartition(bounds[rows], width)]
    return ranked[:width], float(bounds[ranked[width]])


def _losses(designs: DesignSet) -> Array:
    return loss_of(designs.reliability, designs.unreliability)
