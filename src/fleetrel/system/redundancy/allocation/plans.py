"""Plan redundancy: the best plan within a budget, the cheapest that meets a target, and the cost curve."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from fleetrel.base.errors import InputError, suggest
from fleetrel.system.model import COPIES, DEFAULT_MAX_COPIES, System
from fleetrel.system.redundancy.allocation.candidates import AllocationProblem, copy_options, is_candidate
from fleetrel.system.redundancy.allocation.designs import ranking_key
from fleetrel.system.redundancy.allocation.solver import AllocationSolution, build_plan, solve_allocation
from fleetrel.system.redundancy.allocation.target import TargetSearch
from fleetrel.system.results import CostCurve, CostPoint, RedundancyPlan
from fleetrel.system.wording import list_names

MAX_CURVE_POINTS = 200
MAX_CANDIDATES = 5000  # parts that a plan may add to; a search takes time as their square

_CURVE_WORK_SHARE = 0.1  # of the work limit, for a cost curve that no budget asked for


class RequestedPlans(NamedTuple):
    """The outcome of planning. Whatever was not asked for or could not be found is None."""

    within_budget: RedundancyPlan | None = None
    for_target: RedundancyPlan | None = None
    cost_curve: CostCurve | None = None
    warnings: Sequence[str] = ()


def plan_redundancy(system: System, budget: Mapping[str, float], target: float | None) -> RequestedPlans:
    """Plan the active copies to add for a budget, for a target reliability at the mission, or for both.

    `budget` maps resources to their limits, and may be empty. The plan for the target minimises the main
    resource, which is cost if any part has one, within the budgets for the others. With neither a budget
    nor a target there is still a cost curve, provided that parts state their use of some resource.
    """
    options = (option for part in system.parts.values() for option in copy_options(part))
    stated = dict.fromkeys(key for option in options for key in option.resources)
    _check_budgeted_resources(system, budget, stated)
    is_requested = bool(budget) or target is not None
    if not is_requested and not stated:
        return RequestedPlans()
    main = "cost" if "cost" in stated else [*budget, *stated, COPIES][0]
    count = sum(is_candidate(part, [main, *budget]) for part in system.parts.values())
    if count > MAX_CANDIDATES:
        cause = f"{count:,} parts could be added to, and the work limit of a plan is {MAX_CANDIDATES:,}"
        if is_requested:
            remedy = "Give a cost only to the parts worth duplicating, or give like parts in series one law."
            raise InputError(cause, remedy, system.file)
        return RequestedPlans(warnings=[f"There is no cost curve: {cause}."])
    return _make_plans(system, budget, target, main)


def _check_budgeted_resources(system: System, budget: Mapping[str, float], stated: Collection[str]) -> None:
    """Refuse a budget for a resource whose use no part states."""
    for key in budget:
        if key != COPIES and key not in stated:
            cause = f"there is a budget for {key}, but no part has any"
            remedy = f"{suggest(key, stated)} Give parts a {key}, or cap the number of copies with copies=N."
            raise InputError(cause, remedy.lstrip(), system.file)


def _make_plans(
    system: System, budget: Mapping[str, float], target: float | None, main: str
) -> RequestedPlans:
    """Solve for the budget and for the target. They are two problems, since `main` may have no budget."""
    plan = target_plan = curve = None
    warnings: list[str] = []
    if budget:
        problem = AllocationProblem(system, sorted(budget, key=lambda key: key != main))
        solution = solve_allocation(problem, problem.limits(budget))
        plan, curve = _most_reliable_plan(problem, solution, budget), _cost_curve(problem, solution)
    if target is not None or not budget:
        other_budgets = {key: limit for key, limit in budget.items() if key != main}
        problem = AllocationProblem(system, [main, *other_budgets])
        if target is not None:
            target_plan, warnings = TargetSearch(problem, other_budgets, target).run()
    if not budget:
        # The curve runs far enough to duplicate every candidate, and to meet the target.
        end = max(problem.amount(problem.use_of_one_each[0]), target_plan.spent[main] if target_plan else 0.0)
        solution = solve_allocation(problem, problem.limits({main: end}), _CURVE_WORK_SHARE)
        curve = _cost_curve(problem, solution)
    if plan or target_plan:
        warnings += _missing_resource_warnings(problem)
    if plan:
        warnings += _copy_limit_warnings(system, plan)
    return RequestedPlans(plan, target_plan, curve, warnings)


def _most_reliable_plan(
    problem: AllocationProblem, solution: AllocationSolution, budget: Mapping[str, float]
) -> RedundancyPlan:
    """Choose the most reliable plan, and the cheapest among equals. Refuse a budget that no plan fits."""
    plans = solution.plans
    if not len(plans):
        verb = "fits" if solution.is_optimal else "was found that fits"
        cause = f"no plan {verb} the budget and gives one copy to each part that has only options"
        needs = zip(problem.resources, problem.min_use, strict=True)
        least = ", ".join(f"{key} {problem.amount(units, key):g}" for key, units in needs)
        remedy = f"Raise it: taking each resource alone, that needs at least {least}."
        raise InputError(cause, remedy, problem.system.file)
    # lexsort's last key comes first: reliability, then the resources in their order.
    best_first = np.lexsort((*plans.use.T[::-1], -ranking_key(plans.reliability, plans.unreliability)))
    best = plans.take(best_first[:1])
    gap = 0.0 if solution.is_optimal else max(best.unreliability.item() - solution.min_unreliability, 0.0)
    return build_plan(problem, best, budget, solution.is_optimal, gap)


def _cost_curve(problem: AllocationProblem, solution: AllocationSolution) -> CostCurve | None:
    """Build the curve of the plans that beat every plan that uses less of the main resource.

    The main resource is the first. A plan's `use` counts only what it takes beyond the problem's `min_use`.
    """
    plans = solution.plans
    if not len(plans):
        return None
    score, cost = ranking_key(plans.reliability, plans.unreliability), problem.min_use[0] + plans.use[:, 0]
    cheapest_first = np.lexsort((-score, cost))
    best_so_far = np.maximum.accumulate(score[cheapest_first])
    improving = cheapest_first[np.r_[True, best_so_far[1:] > best_so_far[:-1]]]
    evenly_spaced = np.unique(np.linspace(0, len(improving) - 1, MAX_CURVE_POINTS).round().astype(int))
    points = (
        CostPoint(problem.amount(cost[row]), float(plans.reliability[row]), float(plans.unreliability[row]))
        for row in improving[evenly_spaced]
    )
    return CostCurve(problem.resources[0], solution.is_whole_pareto_set, tuple(points))


def _missing_resource_warnings(problem: AllocationProblem) -> list[str]:
    """Warn of the parts that plans leave out, or take as free, because they state no use of a resource."""
    resources, warnings = problem.resources, []
    if left_out := [name for name in problem.system.parts if name not in problem.candidates]:
        any_resource = " or ".join(resources)
        warnings.append(f"Plans add nothing to {list_names(left_out)}, for want of a {any_resource}.")
    free = [
        name
        for name, candidate in problem.candidates.items()
        if any(option.resources.keys().isdisjoint(resources) for option in candidate.options)
    ]
    if free and COPIES not in resources:
        main = resources[0]
        warnings.append(f"Plans take some copies of {list_names(free)} as free, for want of a {main}.")
    return warnings


def _copy_limit_warnings(system: System, plan: RedundancyPlan) -> list[str]:
    """Warn of the parts that the default limit on copies holds back."""
    parts = system.parts
    capped = [
        name
        for name, added in plan.added.items()
        if parts[name].max_copies is None and added + int(parts[name].installed) == DEFAULT_MAX_COPIES
    ]
    names = list_names(capped)
    warning = f"The plan stops at {DEFAULT_MAX_COPIES} copies of {names}; max_copies can allow more."
    return [warning] if capped else []
