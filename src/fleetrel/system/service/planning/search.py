"""The search for the cheapest levels of some levers, within a fixed amount of work.

It has four stages, and keeps the best plan that any of them meets:

1. For a plant with many levers, marginal analysis moves all of them at once.
2. While the target is missed, whatever gains the most for its cost is added. Then the least useful is shed.
3. Levers are moved one at a time, and then in pairs, until no move helps.
4. For an exact plant with few levers, branch and bound rules out all the other plans.
"""

import heapq
import math
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from itertools import permutations
from typing import NamedTuple

import numpy as np

from fleetrel.base.arrays import floats
from fleetrel.system.service.figures import standard_error
from fleetrel.system.service.long_run import LongRun, LongRunSolver
from fleetrel.system.service.planning.levers import Levels, Lever, at_levels
from fleetrel.system.service.plant import Plant, ServiceLimitError
from fleetrel.system.service.waiting import RoughLoads

_WORK = 20e9  # rough nanoseconds
_SAFETY_ERRORS = 2  # a simulated plan reaches a target only if it does so by this many standard errors
_MANY_SIMULATED_LEVERS, _MARGINAL_ROUNDS = 3, 8
_FIRST_WAITING = 1e-3  # of a lever's parts: how many may wait in an ample plan
# Marginal analysis is only approximate, so it aims for this share of the unavailability allowed above the
# least that can be had. It never aims closer to that least than the second share, since cost soars there.
_AIM, _NEAR_ENOUGH = 0.9, 0.01
_PRICES_OF_DOWNTIME = np.geomspace(
    1e-6, 1e14, 1000
)  # tried on top of the real one, as multiples of the outlay
_MAX_PAIRED_LEVERS, _MAX_PROVED_LEVERS = 12, 6
_SAME_COST = 1e-12  # a relative saving that is only rounding


class Score(NamedTuple):
    """How good a plan is. Of two scores the lesser is the better."""

    shortfall: float  # the unavailability beyond what is allowed
    cost: float
    unavailability: float


class _OutOfWorkError(Exception):
    """The search has done all the work that it may."""


def assured_unavailability(run: LongRun) -> float:
    """Return the unavailability, with a margin for the error of any simulation."""
    return run.value(run.down) + _SAFETY_ERRORS * (standard_error(run.down) or 0.0)


class LeverSearch:
    """Searches for the cheapest plan whose unavailability is at most `allowed`, which is 1 with no target."""

    def __init__(
        self,
        plant: Plant,
        levers: Sequence[Lever],
        downtime_cost: float,
        allowed: float,
        solver: LongRunSolver,
    ) -> None:
        self._plant, self._levers, self._solver = plant, levers, solver
        self._downtime_cost, self._allowed = downtime_cost, allowed
        self._work_limit = solver.work + _WORK
        self._highest = tuple(lever.highest for lever in levers)
        self._scores: dict[Levels, Score] = {}
        self._was_simulated = False

    def least_unavailability(self) -> float:
        """Return the unavailability with every lever at its highest."""
        run = self._solver.solve(at_levels(self._plant, self._levers, self._highest, as_bound=True))
        return assured_unavailability(run)

    def cheapest(self) -> tuple[Plant, bool]:
        """Return the best plan found, and whether it is proved to be the best."""
        is_proved, self._work_limit = False, self._solver.work + _WORK
        with suppress(_OutOfWorkError):
            self._score(tuple(lever.given for lever in self._levers))
            if len(self._levers) >= (
                _MANY_SIMULATED_LEVERS if self._was_simulated else _MAX_PROVED_LEVERS + 1
            ):
                self._marginal_analysis()
            self._score(self._ample_start)
            self._reach_target()
            self._improve()
            if len(self._levers) <= _MAX_PROVED_LEVERS and not self._solve(self._best).histories:
                self._was_simulated = False
                self._branch_and_bound()
                is_proved = not self._was_simulated
        self._work_limit = math.inf
        self._close_in_on_target()
        return at_levels(self._plant, self._levers, self._best), is_proved

    @property
    def _best(self) -> Levels:
        return min(self._scores, key=self._scores.__getitem__)

    def _solve(self, levels: Levels, *, as_bound: bool = False) -> LongRun:
        if self._solver.work > self._work_limit:
            raise _OutOfWorkError
        run = self._solver.solve(at_levels(self._plant, self._levers, levels, as_bound=as_bound))
        self._was_simulated |= run.histories > 0
        return run

    def _outlay(self, levels: Levels) -> float:
        return sum(lever.cost(level) for lever, level in zip(self._levers, levels, strict=True))

    def _score_of(self, run: LongRun, levels: Levels) -> Score:
        down = min(assured_unavailability(run), 1.0)
        cost = self._outlay(levels) + self._downtime_cost * run.value(run.lost_output)
        return Score(max(down - self._allowed, 0.0), cost, down)

    def _score(self, levels: Levels) -> Score:
        if levels not in self._scores:
            try:
                self._scores[levels] = self._score_of(self._solve(levels), levels)
            except ServiceLimitError:
                if not self._scores:
                    raise
                self._scores[levels] = Score(math.inf, math.inf, math.inf)
        return self._scores[levels]

    def _moved(self, levels: Levels, index: int, step: int) -> Levels:
        lever = self._levers[index]
        return (
            *levels[:index],
            min(max(levels[index] + step, lever.lowest), lever.highest),
            *levels[index + 1 :],
        )

    @cached_property
    def _ample_start(self) -> Levels:
        """A plan under which parts seldom wait. From a starved one, a small step may gain nothing at all."""
        plant, loads = self._plant, RoughLoads(self._plant)

        def ample_level(lever: Lever) -> int:
            few = _FIRST_WAITING * len(lever.parts(plant))
            return next(
                (level for level in lever.levels if lever.waiting(level, plant, loads) <= few), lever.highest
            )

        return tuple(
            lever.given if lever.kind == "inspection" else ample_level(lever) for lever in self._levers
        )

    def _marginal_analysis(self) -> None:
        """Take each lever's losses as in proportion to its exposure, which makes the levers separate.

        The ratios come from the plans tried so far, so each round corrects the last.
        """
        plant, loads, levers = self._plant, RoughLoads(self._plant), self._levers
        exposures = [
            floats([lever.exposure(level, plant, loads) for level in lever.levels]) for lever in levers
        ]
        outlays = [floats([lever.cost(level) for level in lever.levels]) for lever in levers]
        prices = np.r_[0.0, _PRICES_OF_DOWNTIME * self._outlay(self._highest)][:, None]
        current, losses, exposed = self._ample_start, np.zeros((len(levers), 2)), np.zeros((len(levers), 1))
        for _ in range(_MARGINAL_ROUNDS):
            run = self._solve(current)
            self._scores[current] = self._score_of(run, current)
            places = [level - lever.lowest for lever, level in zip(levers, current, strict=True)]
            losses += [lever.losses(plant, loads, run) for lever in levers]
            exposed += [[exposure[place]] for exposure, place in zip(exposures, places, strict=True)]
            unavailability, picks = np.full(len(prices), assured_unavailability(run)), []
            for index, (down, lost_output) in enumerate(np.nan_to_num(losses / exposed)):
                exposure, place = exposures[index], places[index]
                costs = outlays[index] + (self._downtime_cost * lost_output + prices * down) * exposure
                costs[:, : max(place - max(1, current[index] // 4), 0)] = np.inf  # losses grow fast downwards
                pick = costs.argmin(axis=1)
                unavailability += down * (exposure[pick] - exposure[place])
                picks.append(levers[index].lowest + pick)
            least = unavailability[-1]
            reaches = unavailability <= least + max(_AIM * (self._allowed - least), _NEAR_ENOUGH * least)
            current = tuple(int(levels[reaches.argmax()]) for levels in picks)

    def _reach_target(self) -> None:
        """Add until the target is met. With many levers, go well past it and shed the least useful."""
        current = self._add_until(self._best, self._allowed)
        if self._allowed < 1 and len(self._levers) > _MAX_PROVED_LEVERS:
            self._shed(self._add_until(current, (self._allowed + self.least_unavailability()) / 2))

    def _add_until(self, current: Levels, unavailability: float) -> Levels:
        """Add what gains the most for its cost. Gains shrink, so only the leader's is worked out again."""
        queue = [(-math.inf, index) for index in range(len(self._levers))]
        while self._score(current).unavailability > unavailability and queue:
            _, index = heapq.heappop(queue)
            trial = self._moved(current, index, max(1, current[index] // 4))
            if trial != current:
                gain = self._score(current).unavailability - self._score(trial).unavailability
                merit = gain / (self._outlay(trial) - self._outlay(current))
                if not queue or -merit <= queue[0][0]:
                    current = trial
                heapq.heappush(queue, (-merit, index))
        return current

    def _shed(self, current: Levels) -> None:
        """Take away what loses the least for the money that it saves, as long as the target is still met."""
        queue = [(-math.inf, index) for index in range(len(self._levers))]
        while queue:
            _, index = heapq.heappop(queue)
            trial = self._moved(current, index, -1)
            before, after = self._score(current), self._score(trial)
            if not after.shortfall and after.cost < before.cost:
                loss = (after.unavailability - before.unavailability) / (before.cost - after.cost)
                if not queue or loss <= queue[0][0]:
                    current = trial
                heapq.heappush(queue, (loss, index))

    def _improve(self) -> None:
        """Move each lever while that helps, in steps that double. Then trade one lever against another."""
        count, earlier = len(self._levers), None
        while earlier != self._best:
            earlier = self._best
            for index in sorted(range(count), key=lambda index: -self._levers[index].price):
                for step in (-1, 1):
                    while self._improves(self._moved(self._best, index, step)):
                        step *= 2
            if earlier == self._best and count <= _MAX_PAIRED_LEVERS:
                for lowered, raised in permutations(range(count), 2):
                    self._improves(self._moved(self._moved(self._best, lowered, -1), raised, 1))

    def _improves(self, levels: Levels) -> bool:
        best = self._scores[self._best]
        if not best.shortfall and self._outlay(levels) >= best.cost:
            return False
        return self._score(levels) < best

    def _branch_and_bound(self) -> None:
        """Rule out boxes of plans. None costs less than its box's lowest, or loses less than its highest."""
        boxes = [(tuple(lever.lowest for lever in self._levers), self._highest)]
        while boxes and not self._was_simulated:
            low, high = boxes.pop()
            best = self._scores[self._best]
            to_beat = math.inf if best.shortfall else best.cost * (1 - _SAME_COST)
            if self._outlay(low) >= to_beat:
                continue
            if low == high:
                self._score(low)
                continue
            bound = self._score_of(self._solve(high, as_bound=True), low)
            if not bound.shortfall and bound.cost < to_beat:
                spans = [
                    each.cost(b) - each.cost(a) for each, a, b in zip(self._levers, low, high, strict=True)
                ]
                index = spans.index(max(spans))
                width = high[index] - low[index]
                boxes.append((self._moved(low, index, width // 2 + 1), high))
                boxes.append((low, self._moved(high, index, width // 2 - width)))

    def _close_in_on_target(self) -> None:
        """If the work ran out short of the target, raise all levers together until it is met."""
        levels, step = self._best, 1
        while self._score(levels).shortfall and levels != self._highest:
            levels = tuple(min(level + step, top) for level, top in zip(levels, self._highest, strict=True))
            step *= 2
