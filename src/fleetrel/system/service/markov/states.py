"""The states that a plant can reach, and the rates between them. `lumping` describes a state's slots."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import sparse

from fleetrel.base.arrays import Array, Indices
from fleetrel.system.service.diagram import DiagramNode
from fleetrel.system.service.markov.lumping import Lumping
from fleetrel.system.service.plant import Plant

# What a part's slot holds. One that is FOUND is about to ask for its spare and crew, which takes no time.
UP, HIDDEN, FOUND, IN_REPAIR, DEAD = range(5)
# A waiting part holds one of these, plus the number of parts ahead of it.
AWAITS_CREW, AWAITS_SPARE = 1_000_000, 2_000_000

_WORK_PER_MOVE, _WORK_PER_SLOT = 9000, 450  # rough nanoseconds, for each state that is worked out

State = tuple[int, ...]
Outcomes = list[tuple[list[int], float]]  # states that are not yet sorted, each with its chance


class ChainTooLargeError(Exception):
    """A chain is past a limit, so the plant must be simulated. `work` is what was spent in finding out."""

    def __init__(self, work: float = 0.0) -> None:
        self.work = work


@dataclass(frozen=True)
class StateSpace:
    """A plant's lumped Markov chain."""

    lumping: Lumping
    slots: Indices  # (slots, states)
    start: Array  # the chance of each state when all is new
    rates: sparse.csr_array  # from each state to every other
    inspections: dict[frozenset[float], sparse.csr_array]  # by the intervals due: where each state goes
    work: float


def explore(
    plant: Plant, due_sets: Collection[frozenset[float]], max_states: int, max_work: float
) -> StateSpace:
    """Build the chain of a plant, with every duration taken as exponential with its mean.

    `due_sets` are the sets of intervals whose inspections can fall together. Raises `ChainTooLargeError`.
    """
    lumping = Lumping(plant)
    if _is_surely_too_large(plant, lumping, max_states, max_work):
        raise ChainTooLargeError
    rules = _Rules(plant, lumping, max_work)
    start = rules.start()
    states = list(start)
    index_of = {state: index for index, state in enumerate(states)}
    entries: dict[frozenset[float] | None, list[tuple[int, int, float]]] = defaultdict(list)
    for source, state in enumerate(states):
        for due in (None, *due_sets):
            for target, weight in (rules.moves(state) if due is None else rules.inspect(state, due)).items():
                if target not in index_of:
                    index_of[target] = len(states)
                    states.append(target)
                if due is not None or target != state:
                    entries[due].append((source, index_of[target], weight))
        if len(states) > max_states:
            raise ChainTooLargeError(rules.work)

    def matrix(due: frozenset[float] | None) -> sparse.csr_array:
        sources, targets, weights = np.reshape(entries[due], (-1, 3)).T
        return sparse.csr_array((weights, (sources.astype(int), targets.astype(int))), (len(states),) * 2)

    chances = np.r_[list(start.values()), np.zeros(len(states) - len(start))]
    inspections = {due: matrix(due) for due in due_sets}
    return StateSpace(lumping, np.array(states).T, chances, matrix(None), inspections, rules.work)


def _is_surely_too_large(plant: Plant, lumping: Lumping, max_states: int, max_work: float) -> bool:
    """Tell from the plant alone what exploring would take seconds to find out."""
    if lumping.fewest_states > max_states:
        return True
    if crews := plant.shared_crews:  # unlike parts can queue in any order
        kinds = len({plant.parts[index].key for index in plant.repaired})
        return math.perm(kinds, max(kinds - crews, 0)) > max_states
    if plant.is_independent and not plant.intervals:  # in every state, each part can fail or be repaired
        moves = lumping.fewest_states * len({lumping.twin_of[index] for index in plant.repaired})
        return moves * (_WORK_PER_MOVE + _WORK_PER_SLOT * len(plant.parts)) > max_work
    return False


class _Rules:
    """What can happen in each state of a plant."""

    def __init__(self, plant: Plant, lumping: Lumping, max_work: float) -> None:
        self.work = 0.0
        self._plant, self._lumping, self._max_work = plant, lumping, max_work
        self._count, diagram = len(plant.parts), plant.diagram
        self._first_store = self._count + diagram.duty_count
        self._stores = list(plant.stores.values())
        self._copies = [plant.copies[component] for component in plant.stores]
        self._standby_parts = [diagram.parts_within(node.members) for node in diagram.standbys]
        self._duty_slots = [(self._count + np.flatnonzero(rows)).tolist() for rows in diagram.within_member.T]
        self._members_work: dict[object, list[bool]] = {}
        self._speeds = cache(self._speeds_for)
        self._settled: dict[State, dict[State, float]] = {}

    def start(self) -> dict[State, float]:
        """The chance of each state at time 0, when only parts with a fixed reliability can have failed."""
        new = (
            [UP] * self._count
            + self._plant.diagram.first_on_duty.astype(int).tolist()
            + [0] * len(self._stores)
        )
        outcomes = [(new, 1.0)]
        for index, part in enumerate(self._plant.parts):
            if part.fixed:
                self._spend(2 * len(outcomes))
                ways = ((UP, part.fixed.working), (DEAD, part.fixed.failed))
                outcomes = [
                    ([*state[:index], code, *state[index + 1 :]], chance * share)
                    for state, chance in outcomes
                    for code, share in ways
                    if share > 0
                ]
        return self._gather((self._change_over(new, state), chance) for state, chance in outcomes)

    def moves(self, state: State) -> dict[State, float]:
        """The rate from this state to each that can follow it."""
        return self._gather(self._events(list(state)))

    def inspect(self, state: State, due: frozenset[float]) -> dict[State, float]:
        """The chance of each state that follows the inspections with these intervals."""
        found = list(state)
        for index, part in enumerate(self._plant.parts):
            if state[index] == HIDDEN and part.upkeep.inspection in due:
                found[index] = FOUND
        return self._gather([([(found, 1.0)], 1.0)])

    def _events(self, state: list[int]) -> Iterator[tuple[Outcomes, float]]:
        """Yield the outcomes of each event that can happen, with its rate."""
        speeds = self._speeds(tuple(state[self._count : self._first_store]))
        for index, twins in self._one_of_each(state, (UP, IN_REPAIR)):
            part = self._plant.parts[index]
            if state[index] == UP:
                yield self._fail(state, [index]), twins * speeds[index] / part.life.mean
            elif part.upkeep.repair:
                yield self._end_repair(state, index), twins / part.upkeep.repair.mean
        for shock, struck in self._plant.shocks.items():
            yield self._fail(state, [index for index in struck if state[index] == UP]), 1 / shock.life.mean
        for place, store in enumerate(self._stores):
            if orders := state[self._first_store + place]:
                yield self._deliver(state, place), orders / store.lead_time.mean

    def _one_of_each(self, state: list[int], codes: tuple[int, ...]) -> list[tuple[int, int]]:
        """List one part for each set of twins that hold the same one of these codes, with their number."""
        first: dict[object, int] = {}
        counts: Counter[int] = Counter()
        for index, twin in enumerate(self._lumping.twin_of):
            if state[index] in codes:
                duties = [state[slot] for slot in self._duty_slots[index]]
                counts[first.setdefault((twin, state[index], *duties), index)] += 1
        return list(counts.items())

    def _fail(self, before: list[int], parts: list[int]) -> Outcomes:
        state = before.copy()
        for index in parts:
            state[index] = HIDDEN if self._plant.parts[index].upkeep.inspection else FOUND
        if len(parts) == 1 and state[parts[0]] == FOUND:
            self._ask_for_spare(state, parts[0])
        return self._change_over(before, state)

    def _end_repair(self, before: list[int], index: int) -> Outcomes:
        state = before.copy()
        state[index] = UP
        if (first := _take_first(state, self._plant.repaired, AWAITS_CREW)) is not None:
            state[first] = IN_REPAIR
        return self._change_over(before, state)

    def _deliver(self, before: list[int], place: int) -> Outcomes:
        state = before.copy()
        state[self._first_store + place] -= 1
        if (first := _take_first(state, self._copies[place], AWAITS_SPARE)) is not None:
            self._ask_for_crew(state, first)
        return self._change_over(before, state)

    def _ask_for_spare(self, state: list[int], index: int) -> None:
        """Order a spare if the part has a store, and take one or wait. A store's slot counts its orders."""
        if (place := self._plant.store_of[index]) >= 0:
            ahead = state[self._first_store + place] - self._stores[place].stock
            state[self._first_store + place] += 1
            if ahead >= 0:
                state[index] = AWAITS_SPARE + ahead
                return
        self._ask_for_crew(state, index)

    def _ask_for_crew(self, state: list[int], index: int) -> None:
        crews, parts = self._plant.shared_crews, state[: self._count]
        if self._plant.parts[index].upkeep.repair is None:
            state[index] = UP
        elif crews is None or parts.count(IN_REPAIR) < crews:
            state[index] = IN_REPAIR
        else:
            state[index] = AWAITS_CREW + sum(AWAITS_CREW <= code < AWAITS_SPARE for code in parts)

    def _change_over(self, before: list[int], after: list[int]) -> Outcomes:
        """Let each standby block answer to a change in its members."""
        outcomes = [(after, 1.0)]
        for node, parts in zip(self._plant.diagram.standbys, self._standby_parts, strict=True):
            if any((before[index] == UP) != (after[index] == UP) for index in parts):
                worked = self._working_members(node, parts, before)
                outcomes = [
                    (switched, chance * share)
                    for state, chance in outcomes
                    for switched, share in self._switch(
                        node, state, worked, self._working_members(node, parts, state)
                    )
                ]
        return outcomes

    def _switch(self, node: DiagramNode, state: list[int], worked: list[bool], works: list[bool]) -> Outcomes:
        first_slot = self._count + node.first_duty
        on_duty = state.index(1, first_slot) - first_slot
        mended = [now and not earlier for earlier, now in zip(worked, works, strict=True)]
        if works[on_duty] or not any(works) or not (worked[on_duty] or any(mended)):
            return [(state, 1.0)]
        successor, chance = (mended.index(True), 1.0) if any(mended) else (works.index(True), node.switch)
        switched = state.copy()
        switched[first_slot + on_duty], switched[first_slot + successor] = 0, 1
        return [(switched, chance), (state, 1 - chance)]

    def _working_members(self, node: DiagramNode, parts: list[int], state: list[int]) -> list[bool]:
        duty = state[self._count : self._first_store]
        if (
            key := (node.first_duty, *(state[index] == UP for index in parts), *duty)
        ) not in self._members_work:
            self._spend(len(node.members))
            up, on_duty = np.array(state[: self._count])[:, None] == UP, np.array(duty)[:, None] == 1
            works = self._plant.diagram.members_work(node, up, on_duty, np.zeros(1, dtype=int))
            self._members_work[key] = works[:, 0].tolist()
        return self._members_work[key]

    def _speeds_for(self, duty: State) -> list[float]:
        speeds = self._plant.diagram.speeds(np.array(duty, dtype=bool)[:, None], np.arange(self._count))
        return [float(speed) for speed in speeds[:, 0]]

    def _gather(self, events: Iterable[tuple[Outcomes, float]]) -> dict[State, float]:
        """Sort and settle the outcomes of some weighted events, and add up the weights of equal states."""
        weights: dict[State, float] = defaultdict(float)
        for outcomes, weight in events:
            self._spend(len(outcomes))
            for state, chance in outcomes:
                if weight * chance > 0:
                    for settled, share in self._settle(self._lumping.sort(state)).items():
                        weights[settled] += weight * chance * share
        return weights

    def _settle(self, state: State) -> dict[State, float]:
        """Let parts that were found together ask for spares and crews, one by one in a random order."""
        if FOUND not in state[: self._count]:
            return {state: 1.0}
        if state not in self._settled:
            done: dict[State, float] = {state: 1.0}
            for waiting in range(state[: self._count].count(FOUND), 0, -1):
                following: dict[State, float] = defaultdict(float)
                for earlier, chance in done.items():
                    for index, twins in self._one_of_each(list(earlier), (FOUND,)):
                        self._spend(2)
                        asked = list(earlier)
                        self._ask_for_spare(asked, index)
                        for later, share in self._change_over(list(earlier), asked):
                            if share > 0:
                                following[self._lumping.sort(later)] += chance * share * twins / waiting
                done = following
            self._settled[state] = done
        return self._settled[state]

    def _spend(self, moves: int) -> None:
        self.work += moves * (_WORK_PER_MOVE + _WORK_PER_SLOT * self._first_store)
        if self.work > self._max_work:
            raise ChainTooLargeError(self.work)


def _take_first(state: list[int], parts: list[int], queue: int) -> int | None:
    """Move up those of the parts that wait in a queue, and return the one at its head, if there is one."""
    first = None
    for index in parts:
        if state[index] == queue:
            first = index
        elif queue < state[index] < queue + AWAITS_CREW:
            state[index] -= 1
    return first
