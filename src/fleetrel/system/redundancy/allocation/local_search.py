"""Find a good plan by greedy upgrades and exchanges, where the system's Pareto set is out of reach.

A plan here is an array that holds, for each leaf, the row of its design. Plans are compared by their
*loss*, -log R, which adds up along a series and keeps the digits of a small unreliability.
"""

from collections.abc import Sequence

import numpy as np

from fleetrel.base.arrays import Array, Indices, ignore_float_errors
from fleetrel.physics.numerical_laws import cumulative_hazard_from
from fleetrel.system.redundancy.allocation.designs import DesignSet, ResourceUse
from fleetrel.system.solver.module_tree import ModuleTree

MAX_LOSS = 750.0  # stands for a reliability of 0; no float above 0 has so great a loss
SOLVER_STEPS_PER_WORK = 10  # steps of the solver that are charged as the work of trying one design

_ROUNDING = 1e-12  # a relative improvement in loss that is too small to count
_WORK_KEPT_FOR_BRANCHING = 0.6  # the share of the work that exchanges must leave
_MAX_WORK_PER_ROUND = 8e6  # of exchanges, which bounds the memory
_UPGRADES_PER_EXCHANGE = 4  # that are allowed for when sizing a round


def loss_of(reliability: Array, unreliability: Array) -> Array:
    """-log R, capped so that plans that are certain to fail can still be compared."""
    return np.minimum(cumulative_hazard_from(reliability, unreliability), MAX_LOSS)


class PlanSearch:
    """The state of a search: the designs to choose from, the plans found so far and the work left.

    `plans` holds ever better plans, and `best_loss` is the loss of the last. The designs of all leaves
    also lie end to end in flat arrays, where a leaf's row r has the index `offsets[leaf] + r`.
    """

    def __init__(
        self, module_tree: ModuleTree, leaves: Sequence[DesignSet], limits: ResourceUse, work: float
    ):
        self.module_tree, self.leaves, self.limits, self.work_left = module_tree, leaves, limits, work
        sizes = [len(designs) for designs in leaves]
        self.offsets = np.cumsum([0, *sizes[:-1]])
        self.leaf_of_design = np.repeat(np.arange(len(leaves)), sizes)
        self.use = np.concatenate([designs.use for designs in leaves])
        self.reliability = np.concatenate([designs.reliability for designs in leaves])
        self.unreliability = np.concatenate([designs.unreliability for designs in leaves])
        self.budget_share = self.use @ (1 / np.maximum(limits, 1))  # summed over the resources
        self.work_per_plan = module_tree.size / SOLVER_STEPS_PER_WORK + len(self.use)
        self.plans: list[Indices] = []
        self.best_loss = np.inf

    @property
    def loss_to_beat(self) -> float:
        """The loss below which a plan is better than the best so far by more than rounding."""
        return self.best_loss * (1 - _ROUNDING)

    def total_use(self, plans: Indices) -> ResourceUse:
        """The use of resources of plans of shape (..., leaves), as (..., resources)."""
        return np.asarray(self.use[self.offsets + plans].sum(axis=-2))

    def leaf_probabilities(self, plans: Indices) -> tuple[Array, Array]:
        """The reliability and the unreliability of each leaf, as (leaves, plans), or (leaves,) for one."""
        designs = (self.offsets + plans).T
        return self.reliability[designs], self.unreliability[designs]

    def record_best(self, plans: Indices) -> bool:
        """Record the best of these plans if it is better than the best so far, and say whether it is."""
        if not len(plans):
            return False
        losses = loss_of(*self.module_tree.evaluate(*self.leaf_probabilities(plans)))
        is_better = bool(losses.min() < self.loss_to_beat)
        if is_better:
            self.best_loss = float(losses.min())
            self.plans.append(plans[losses.argmin()])
        return is_better

    def plans_found(self) -> DesignSet:
        """The recorded plans, as designs of the whole system."""
        plans = np.array(self.plans, dtype=np.intp).reshape(-1, len(self.leaves))
        reliability, unreliability = self.module_tree.evaluate(*self.leaf_probabilities(plans))
        return DesignSet(self.total_use(plans), reliability, unreliability, plans, tuple(self.leaves))

    @ignore_float_errors
    def search_locally(self) -> None:
        """Upgrade the cheapest plan greedily, if it fits, and then try exchanges while they help."""
        cheapest = np.array([[np.argmin(shares) for shares in np.split(self.budget_share, self.offsets[1:])]])
        if (self.total_use(cheapest) > self.limits).any():
            return
        self.record_best(cheapest)
        self.record_best(self._upgrade_greedily(cheapest, record_steps=True))
        reserve, improved = self.work_left * _WORK_KEPT_FOR_BRANCHING, True
        while improved and self.work_left > reserve:
            improved = self._try_exchanges(min(self.work_left - reserve, _MAX_WORK_PER_ROUND))

    def _upgrade_greedily(
        self, plans: Indices, frozen_leaves: Indices | None = None, record_steps: bool = False
    ) -> Indices:
        """In each plan, make the change that gains most for its resources, until none can be afforded.

        `frozen_leaves` names one leaf of each plan that must not change. With `record_steps`, the first
        plan is recorded after each change, which gives the cost curve its points.
        """
        plans, active = plans.copy(), np.arange(len(plans))
        while len(active):
            value = self._upgrade_values(plans[active])
            if frozen_leaves is not None:
                value[frozen_leaves[active, None] == self.leaf_of_design] = 0.0
            can_improve = value.max(axis=1) > 0
            active, designs = active[can_improve], value.argmax(axis=1)[can_improve]
            self._install(plans, active, designs)
            self.work_left -= len(can_improve) * self.work_per_plan
            if record_steps and len(active):
                self.plans.append(plans[0].copy())
        return plans

    def _upgrade_values(self, plans: Indices) -> Array:
        """The system reliability gained for each share of the budget, by putting each design in each plan.

        The result has the shape (plans, designs), and is 0 where the change cannot be afforded.
        """
        birnbaum = self.module_tree.birnbaum(*self.leaf_probabilities(plans)).T[:, self.leaf_of_design]
        replaced = (self.offsets + plans)[:, self.leaf_of_design]
        leaf_gain = np.where(  # from whichever probability is small, and so has the digits
            self.unreliability[replaced] < 0.5,
            self.unreliability[replaced] - self.unreliability,
            self.reliability - self.reliability[replaced],
        )
        extra_share = np.maximum(self.budget_share - self.budget_share[replaced], 1e-12)  # never 0
        value: Array = birnbaum * leaf_gain / extra_share
        unused = self.limits - self.total_use(plans)
        value[(self.use - self.use[replaced] > unused[:, None]).any(axis=2)] = 0.0
        return value

    def _try_exchanges(self, work: float) -> bool:
        """Take one leaf of the best plan back to a cheaper design, and spend the saving elsewhere.

        As many such exchanges are tried as `work` allows, the smallest savings first. Returns whether one
        of them gave a better plan.
        """
        best = self.plans[-1]
        replaced = (self.offsets + best)[self.leaf_of_design]
        saving = self.budget_share[replaced] - self.budget_share
        fits = (self.total_use(best) + self.use - self.use[replaced] <= self.limits).all(axis=1)
        downgrades = np.flatnonzero((saving > 0) & fits)
        max_count = int(work / (_UPGRADES_PER_EXCHANGE * self.work_per_plan))
        downgrades = downgrades[np.argsort(saving[downgrades], kind="stable")][:max_count]
        plans = np.tile(best, (len(downgrades), 1))
        self._install(plans, np.arange(len(plans)), downgrades)
        # The downgraded leaf is frozen at first, or the saving would go straight back into it.
        plans = self._upgrade_greedily(plans, frozen_leaves=self.leaf_of_design[downgrades])
        return self.record_best(self._upgrade_greedily(plans))

    def _install(self, plans: Indices, which: Indices, designs: Indices) -> None:
        """Put `designs[i]`, an index into the flat arrays, into plan `which[i]`, in place."""
        leaves = self.leaf_of_design[designs]
        plans[which, leaves] = designs - self.offsets[leaves]
