"""Find the cheapest plan that meets a reliability target, by solving the problem for several budgets."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from fleetrel.life.targets import allowed_unreliability
from fleetrel.system.redundancy.allocation.candidates import AllocationProblem
from fleetrel.system.redundancy.allocation.designs import DesignSet
from fleetrel.system.redundancy.allocation.leaf_designs import leaf_pareto_sets
from fleetrel.system.redundancy.allocation.solver import AllocationSolution, build_plan, solve_allocation
from fleetrel.system.results import RedundancyPlan
from fleetrel.system.wording import format_reliability

_MAX_REFINEMENTS = 7  # budgets tried between one that meets the target and one that does not
_WORK_SHARE = 0.25  # of the work limit, for each budget


class TargetSearch:
    """A search for the plan that meets a target with the least of the problem's main resource.

    A *cost* here is a total use of the main resource, in whole units. The other resources stay within
    `other_budgets`.
    """

    def __init__(self, problem: AllocationProblem, other_budgets: Mapping[str, float], target: float) -> None:
        self.problem, self.other_budgets, self.target = problem, other_budgets, target
        self.limits = problem.limits(other_budgets)
        self.max_unreliability = allowed_unreliability(target)
        self.min_cost, self.max_cost = int(problem.min_use[0]), int(self.limits[0])
        self.best: DesignSet | None = None  # the cheapest plan so far that meets the target
        self.best_cost = self.max_cost
        # The highest cost at which no such plan was found, and the highest at which none can exist.
        self.failed_cost = self.ruled_out_cost = self.min_cost - 1

    def run(self) -> tuple[RedundancyPlan | None, list[str]]:
        """Return the cheapest plan, or None with a warning that says how far plans can go.

        The budget is doubled until the target is met. If the solver did not give the whole Pareto set, a
        cheaper plan may exist, and budgets between the last failure and the best plan are tried.
        """
        first_step = max(int(self.problem.use_of_one_each[0]) // 4, 1)  # small budgets are quick to solve
        budget = min(self.min_cost + first_step, self.max_cost)
        solution = self._try_budget(budget)
        while self.best is None:
            if budget == self.max_cost and len(solution.plans):
                return None, [self._best_plan_falls_short(solution)]
            if budget == self.max_cost or self._is_out_of_reach():
                return None, [self._no_plan_can_reach()]
            budget = min(2 * budget - self.min_cost, self.max_cost)
            solution = self._try_budget(budget)
        for _ in range(_MAX_REFINEMENTS):
            if self.best_cost - max(self.failed_cost, self.ruled_out_cost) <= 1:
                break
            self._try_budget((self.failed_cost + self.best_cost) // 2)
        gap = max(self.best_cost - self.ruled_out_cost - 1, 0)
        return build_plan(self.problem, self.best, self.other_budgets, gap == 0, self.problem.amount(gap)), []

    def _try_budget(self, budget: int) -> AllocationSolution:
        """Solve the problem within a budget for the main resource, and note what that shows."""
        solution = solve_allocation(self.problem, np.r_[budget, self.limits[1:]], _WORK_SHARE)
        plans = solution.plans.take(np.flatnonzero(solution.plans.unreliability <= self.max_unreliability))
        if len(plans):
            cheapest_first = np.lexsort((plans.unreliability, plans.use[:, 0]))
            self.best = plans.take(cheapest_first[:1])
            self.best_cost = self.min_cost + int(self.best.use[0, 0])
            if solution.is_whole_pareto_set:
                self.ruled_out_cost = self.best_cost - 1
        else:
            self.failed_cost = budget
            if solution.min_unreliability > self.max_unreliability:
                self.ruled_out_cost = budget
        return solution

    @cached_property
    def _leaves(self) -> list[DesignSet]:
        """The leaves' Pareto sets with no limit on the main resource."""
        return leaf_pareto_sets(self.problem, self.limits)

    @cached_property
    def _upper_bound(self) -> tuple[float, float]:
        """The system's reliability and unreliability if every leaf had its best design at once."""
        best_reliability = np.array([leaf.reliability.max(initial=0.0) for leaf in self._leaves])
        best_unreliability = np.array([leaf.unreliability.min(initial=1.0) for leaf in self._leaves])
        module_tree = self.problem.system.assembly.module_tree
        reliability, unreliability = module_tree.evaluate(best_reliability, best_unreliability)
        return float(reliability), float(unreliability)

    def _other_budgets_allow_no_plan(self) -> bool:
        return bool((self.limits < self.problem.min_use).any())

    def _is_out_of_reach(self) -> bool:
        """Whether no amount of the main resource can meet the target."""
        if self._other_budgets_allow_no_plan():
            return True
        _, least_unreliability = self._upper_bound
        return least_unreliability > self.max_unreliability

    def _best_plan_falls_short(self, solution: AllocationSolution) -> str:
        """The warning for when the largest budget gave plans, but none that meets the target."""
        plans, verb = solution.plans, "meets" if solution.is_optimal else "was found that meets"
        best = format_reliability(float(plans.reliability.max()), float(plans.unreliability.min()))
        return f"No plan {verb} the target of {self.target:g}: the best reaches {best}."

    def _no_plan_can_reach(self) -> str:
        """The warning for when there is no best plan to quote, which gives the upper bound instead."""
        if self._other_budgets_allow_no_plan():
            return f"No plan meets the target of {self.target:g}."
        verb = "was found that meets" if any(leaf.truncated for leaf in self._leaves) else "meets"
        bound = format_reliability(*self._upper_bound)
        return f"No plan {verb} the target of {self.target:g}: none can pass {bound}."
