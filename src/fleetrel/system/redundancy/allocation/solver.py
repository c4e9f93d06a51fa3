"""Solve an allocation problem within limits on its resources: exactly if the work allows, or by search."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from fleetrel.system.redundancy.allocation.branch_and_bound import branch_and_bound
from fleetrel.system.redundancy.allocation.candidates import AllocationProblem, amount_used
from fleetrel.system.redundancy.allocation.designs import CopyType, DesignSet, ResourceUse, WorkAllowance
from fleetrel.system.redundancy.allocation.leaf_designs import leaf_pareto_sets
from fleetrel.system.redundancy.allocation.local_search import PlanSearch
from fleetrel.system.redundancy.allocation.pareto_sets import reduce_modules
from fleetrel.system.results import RedundancyPlan

WORK_LIMIT = 4e7  # designs tried for exact Pareto sets, and as many again for a search: a few seconds each


@dataclass(frozen=True)
class AllocationSolution:
    """The plans that were found within some limits, and what is proved about them."""

    plans: DesignSet  # empty if none fits
    min_unreliability: float  # no plan within the limits is below it
    is_optimal: bool  # the best of the plans is the best there is
    is_whole_pareto_set: bool  # every plan that is not dominated is among them


def solve_allocation(
    problem: AllocationProblem, limits: ResourceUse, work_share: float = 1.0
) -> AllocationSolution:
    """Find the best plans whose total use is within `limits`, with a share of the work limit."""
    available, work = limits - problem.min_use, WORK_LIMIT * work_share
    no_rows = np.empty((0, len(limits)), dtype=np.int64)
    no_plans = DesignSet(no_rows, np.empty(0), np.empty(0), no_rows)
    infeasible = AllocationSolution(no_plans, 1.0, is_optimal=True, is_whole_pareto_set=True)
    if (available < 0).any():
        return infeasible
    leaves = leaf_pareto_sets(problem, limits)
    if not all(map(len, leaves)):
        return infeasible
    module_tree = problem.system.assembly.module_tree
    unsolved, design_sets = reduce_modules(module_tree, leaves, available, WorkAllowance(work))
    if not all(map(len, design_sets)):
        return infeasible
    if unsolved is None:
        [plans] = design_sets
        min_unreliability, is_optimal = float(plans.unreliability.min()), True
    else:
        search = PlanSearch(unsolved, design_sets, available, work)
        search.search_locally()
        min_loss = branch_and_bound(search)
        plans = search.plans_found() if search.plans else no_plans
        min_unreliability, is_optimal = -math.expm1(-min_loss), min_loss >= search.loss_to_beat
    if any(designs.truncated for designs in leaves):
        return AllocationSolution(plans, 0.0, is_optimal=False, is_whole_pareto_set=False)
    return AllocationSolution(plans, min_unreliability, is_optimal, is_whole_pareto_set=unsolved is None)


def build_plan(
    problem: AllocationProblem, plan: DesignSet, budget: Mapping[str, float], optimal: bool, gap: float
) -> RedundancyPlan:
    """Build the result for a set of one plan: the copies to buy, and their use of every resource."""
    copies = plan.copies_added(0)
    purchases = {
        part: [(option, copies[CopyType(part, index)]) for index, option in enumerate(candidate.options)]
        for part, candidate in problem.candidates.items()
    }
    all_purchases = [purchase for of_part in purchases.values() for purchase in of_part]
    stated = (key for option, _ in all_purchases for key in option.resources)

    def total_used(resource: str) -> float:
        total = math.fsum(amount_used(option, resource) * count for option, count in all_purchases)
        return float(f"{total:.14g}")  # so that 0.1 + 0.2 is reported as 0.3

    return RedundancyPlan(
        reliability=plan.reliability.item(),
        unreliability=plan.unreliability.item(),
        optimal=optimal,
        gap=gap,
        added={part: sum(count for _, count in of_part) for part, of_part in purchases.items()},
        options={
            part: {option.name: count for option, count in of_part if option.name}
            for part, of_part in purchases.items()
            if problem.candidates[part].options[-1].name  # only the copy of the installed unit has no name
        },
        spent={key: total_used(key) for key in dict.fromkeys([*problem.resources, *stated])},
        budget={key: float(limit) for key, limit in budget.items()},
    )
