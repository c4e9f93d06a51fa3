"""The best plan where exact fronts are out of reach: greedy steps, exchanges, then branch and bound.

Plans are compared by their loss, -log R, which adds up along a series and keeps small digits.
"""

from collections.abc import Sequence
from contextlib import suppress
from functools import reduce

import numpy as np

from fleetrel.base.arrays import Array, Indices, ignore_float_errors
from fleetrel.physics.derived_laws import hazard_from
from fleetrel.system.redundancy.pareto_designs import (
    Effort,
    Front,
    OutOfWork,
    Spend,
    affordable_pairs,
    chances_of,
    merge,
    unbeaten,
)
from fleetrel.system.solver.cut_sets import leading_cuts
from fleetrel.system.solver.module_tree import Circuit

_STEPS_A_DESIGN = 10  # steps of a circuit that cost as much as trying one design
_SLACK = 1 - 1e-12  # a bound this near the best plan is rounding
_CERTAIN = 750.0  # a loss that no reliability above 0 reaches


class Search:
    """Leaves in `path` plans (a pick from each front), the best last. No plan's loss is below `floor`."""

    def __init__(self, circuit: Circuit, fronts: Sequence[Front], limits: Spend, effort: float) -> None:
        self.circuit, self.fronts, self.limits, self.effort = circuit, fronts, limits, effort
        self.starts = np.cumsum([0, *map(len, fronts[:-1])])
        self.owner = np.repeat(np.arange(len(fronts)), list(map(len, fronts)))
        self.spend = np.concatenate([front.spend for front in fronts])
        self.down = np.concatenate([front.down for front in fronts])
        self.up = np.concatenate([front.up for front in fronts])
        self.outlay = self.spend @ (1 / np.maximum(limits, 1))
        self.path: list[Indices] = []
        self.loss, self.floor = np.inf, 0.0

    @ignore_float_errors
    def run(self) -> None:
        cheapest = np.array([[np.argmin(outlay) for outlay in np.split(self.outlay, self.starts[1:])]])
        if (self.spend[self.starts + cheapest[0]].sum(axis=0) <= self.limits).all():
            self._offer(cheapest)
            self._offer(self._climb(cheapest, self.path))
            self._exchange()
        in_series = all(module.kind == "series" for module in self.circuit.modules)
        groups = self.fronts if in_series else self._disjoint_cuts()
        prices = _prices(groups, self.limits, self.loss)
        least = [float((_losses(front) + front.spend @ prices).min()) for front in groups]
        dropped = self._branch_series(prices, least) if in_series else self._branch()
        self.floor = min(self.loss, max(dropped, sum(least) - float(prices @ self.limits)))

    @property
    def proved(self) -> bool:
        return self.floor >= self.loss * _SLACK

    def chances(self, picks: Indices) -> tuple[Array, Array]:
        return self.circuit.evaluate(*self._leaves(picks))

    def _leaves(self, picks: Indices) -> tuple[Array, Array]:
        return self.up[(self.starts + picks).T], self.down[(self.starts + picks).T]

    def _offer(self, picks: Indices) -> bool:
        if not len(picks):
            return False
        losses = np.minimum(hazard_from(*self.chances(picks)), _CERTAIN)
        if better := losses.min() < self.loss * _SLACK:
            self.loss = float(losses.min())
            self.path.append(picks[losses.argmin()])
        return bool(better)

    def _climb(
        self, picks: Indices, trail: list[Indices] | None = None, held: Indices | None = None
    ) -> Indices:
        """Takes, in each plan, the step that gains most for its outlay, until none can be afforded."""
        picks, plans = picks.copy(), np.arange(len(picks))
        while len(plans):
            now = self.starts + picks[plans]
            weights = self.circuit.birnbaum(*self._leaves(picks[plans])).T[:, self.owner]
            left, now = self.limits - self.spend[now].sum(axis=1), now[:, self.owner]
            rises = np.where(self.down[now] < 0.5, self.down[now] - self.down, self.up - self.up[now])
            worth = weights * rises / np.maximum(self.outlay - self.outlay[now], 1e-12)
            worth[(self.spend - self.spend[now] > left[:, None]).any(axis=2)] = 0.0
            if held is not None:
                worth[held[plans, None] == self.owner] = 0.0
            step, moving = worth.argmax(axis=1), worth.max(axis=1) > 0
            plans, step = plans[moving], step[moving]
            picks[plans, self.owner[step]] = step - self.starts[self.owner[step]]
            self.effort -= len(moving) * self._plan_cost
            if trail is not None and len(plans):
                trail.append(picks[0].copy())
        return picks

    @property
    def _plan_cost(self) -> float:
        return self.circuit.size / _STEPS_A_DESIGN + len(self.owner)

    def _exchange(self) -> None:
        """Takes one front back to a cheaper design and spends the saving elsewhere, while that helps."""
        floor, improved = self.effort * 0.6, True
        while improved and self.effort > floor:
            best = self.path[-1]
            now = (self.starts + best)[self.owner]
            saving = self.outlay[now] - self.outlay
            total = self.spend[self.starts + best].sum(axis=0) + self.spend - self.spend[now]
            moves = np.flatnonzero((saving > 0) & (total <= self.limits).all(axis=1))
            most = int(min(self.effort - floor, 8e6) / (4 * self._plan_cost))
            moves = moves[np.argsort(saving[moves], kind="stable")][:most]
            picks = np.tile(best, (len(moves), 1))
            picks[np.arange(len(moves)), self.owner[moves]] = moves - self.starts[self.owner[moves]]
            improved = self._offer(self._climb(self._climb(picks, held=self.owner[moves])))

    def _disjoint_cuts(self) -> list[Front]:
        """Cut sets with no front in common. In series they fail no more often than the system does."""
        down = self._leaves(self.path[-1])[1] if self.path else self.down[self.starts]
        groups, used, effort = [], set[int](), Effort(max(self.effort / 4, 1e6))

        def beside(first: Front, second: Front) -> Front:
            return merge(first, second, False, self.limits, effort)

        for cut in leading_cuts(self.circuit, down, np.ones(len(down), dtype=bool), 200)[0]:
            if used.isdisjoint(cut):
                used.update(cut)
                with suppress(OutOfWork):
                    groups.append(reduce(beside, (self.fronts[slot] for slot in cut)))
        return [group for group in groups if len(group)]

    def _branch_series(self, prices: Array, least: list[float]) -> float:
        """Front by front, dropping what is beaten or what the prices show cannot win.

        Returns the lowest bound among the plans dropped for want of room alone, as `_branch` does.
        """
        spend, losses, dropped = self.limits[None] * 0, np.zeros(1), np.inf
        trail, spare = [], self.loss - (sum(least) - prices @ self.limits)
        for place, front in enumerate(self.fronts):
            own = _losses(front)
            designs = np.flatnonzero(own + front.spend @ prices - least[place] <= spare + self.loss * 1e-9)
            a, b, spend = self._pairs(spend, front.spend[designs])
            losses = losses[a] + own[designs[b]]
            bounds = losses + sum(least[place + 1 :]) - (self.limits - spend) @ prices
            kept = np.flatnonzero(bounds < self.loss * _SLACK)
            with suppress(OutOfWork):
                kept = kept[unbeaten(spend[kept], -losses[kept], Effort(self.effort / len(self.fronts)))]
            kept, lost = _lowest(kept, bounds, int(min(max(self.effort / len(self.owner) / 2, 50), 1e5)))
            spend, losses, dropped = spend[kept], losses[kept], min(dropped, lost)
            trail.append((a[kept], designs[b[kept]]))
        if len(losses):
            row, picks = int(losses.argmin()), []
            for parents, designs in reversed(trail):
                picks.append(designs[row])
                row = parents[row]
            self._offer(np.array([picks[::-1]]))
        return dropped

    def _branch(self) -> float:
        """The most important fronts first. A bound gives each open front the best it could afford alone."""
        fronts = self.fronts
        room = int(
            min(self.effort * _STEPS_A_DESIGN / (self.circuit.size + 10 * len(fronts)), 1e7 / 3)
            / len(self.owner)
            * 4
        )
        if room < 20:
            return 0.0
        picks, spend, dropped = np.zeros((1, len(fronts)), dtype=np.intp), self.limits[None] * 0, np.inf
        start = self._leaves(self.path[0] if self.path else picks[0])
        order = np.argsort(-self.circuit.birnbaum(*start) * start[1], kind="stable").tolist()
        order.sort(key=lambda slot: len(fronts[slot]) > 1)
        for place, slot in enumerate(order):
            a, b, spend = self._pairs(spend, fronts[slot].spend)
            picks = picks[a]
            picks[:, slot] = b
            up, down = chances_of(fronts, picks)
            for later in order[place + 1 :]:
                up[later], down[later] = _best_within(fronts[later], self.limits - spend)
            bounds = np.minimum(hazard_from(*self.circuit.evaluate(up, down)), _CERTAIN)
            kept, lost = _lowest(np.flatnonzero(bounds < self.loss * _SLACK), bounds, room)
            picks, spend, dropped = picks[kept], spend[kept], min(dropped, lost)
            if not len(kept):
                break
        self._offer(picks)
        return dropped

    def _pairs(self, first: Spend, second: Spend) -> tuple[Indices, Indices, Spend]:
        pairs = affordable_pairs(first, second, self.limits, Effort(np.inf))
        a, b, spend = map(np.concatenate, zip(*pairs, strict=True))
        return a, b, spend


def _losses(front: Front) -> Array:
    return np.minimum(hazard_from(front.up, front.down), _CERTAIN)


def _lowest(kept: Indices, bounds: Array, room: int) -> tuple[Indices, float]:
    if len(kept) <= room:
        return kept, np.inf
    ranked = kept[np.argpartition(bounds[kept], room)]
    return ranked[:room], float(bounds[ranked[room]])


def _best_within(front: Front, left: Spend) -> tuple[Array, Array]:
    """No design within `left` is better; each resource is looked at alone."""
    up, down = np.ones(len(left)), np.zeros(len(left))
    for column, most in zip(front.spend.T, left.T, strict=True):
        order = np.argsort(column)
        last = np.maximum(np.searchsorted(column[order], most, side="right") - 1, 0)
        up = np.minimum(up, np.maximum.accumulate(front.up[order])[last])
        down = np.maximum(down, np.minimum.accumulate(front.down[order])[last])
    return up, down


def _prices(groups: Sequence[Front], limits: Spend, loss: float) -> Array:
    """A loss for a unit of each resource. Any prices give a bound; the linear programme's give the best."""
    from scipy import optimize, sparse

    if not groups or not loss > 0:
        return np.zeros(len(limits))
    scale, sizes = min(loss, _CERTAIN), np.maximum(limits, 1)
    owner = np.repeat(np.arange(len(groups)), list(map(len, groups)))
    solved = optimize.linprog(
        np.minimum(np.concatenate(list(map(_losses, groups))) / scale, 1e6),
        A_ub=(np.concatenate([group.spend for group in groups]) / sizes).T,
        b_ub=limits / sizes,
        A_eq=sparse.csr_array((np.ones(len(owner)), (owner, np.arange(len(owner))))),
        b_eq=np.ones(len(groups)),
    )
    return (
        np.maximum(-solved.ineqlin.marginals, 0.0) * scale / sizes
        if solved.success
        else np.zeros(len(limits))
    )
