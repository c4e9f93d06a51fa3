"""Discrete-event simulation of a net: many histories, advanced together one firing at a time.

Each server of a timed transition has a clock. When the server is enabled, its clock is set to a draw from the
transition's law, and runs down at a speed that depends on the marking. The first clock to reach 0 fires.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from fleetrel.base.arrays import Array, Indices, Mask, ignore_float_errors
from fleetrel.life.laws.protocol import Law
from fleetrel.physics.interval_parameters import Point
from fleetrel.system.petri.reachability import INITIAL, ReachabilityGraph

MAX_CLOCKS = 200

_BATCH_CLOCKS = 200_000  # histories × clocks simulated at once, so that they stay in the processor's cache


class FailureAges(NamedTuple):
    """When each history first failed, which is infinite if it was not seen to, and the work that it took."""

    ages: Array
    mean_firings: float  # in one history


class _TransitionClocks(NamedTuple):
    """The clocks of one timed transition: a row for each server, with the longest running first."""

    rows: slice
    law: Law


@dataclass
class _RunningHistories:
    """The present state of some histories, each of which is an entry on the last axis."""

    ids: Indices  # their positions in the results
    marking: Indices
    time_left: Array  # (clocks, histories); NaN where a clock is not set
    age: Array

    def keep(self, wanted: Mask) -> None:
        """Drop all but the wanted histories."""
        if not wanted.all():
            indices = np.flatnonzero(wanted)
            self.ids, self.marking, self.age = self.ids[indices], self.marking[indices], self.age[indices]
            self.time_left = self.time_left.take(indices, axis=1)


class NetSimulator:
    """Simulates histories of a net at one point in its intervals, by look-ups in its reachability graph."""

    def __init__(self, graph: ReachabilityGraph, point: Point) -> None:
        self._graph = graph
        self._timed: list[_TransitionClocks] = []
        speeds: list[Array] = []
        owners: list[int] = []
        for index, transition in enumerate(graph.net.transitions):
            if transition.law is None:
                continue
            degree = transition.enabling_degree(graph.markings)
            speed = transition.clock_speed(graph.markings, point)
            # Exponential servers have no memory, so one faster clock stands for them all.
            servers = 1 if transition.is_exponential else max(int(degree.max()), 1)
            rows = slice(len(owners), len(owners) + servers)
            if rows.stop > MAX_CLOCKS:
                cause = f"more than {MAX_CLOCKS} clocks would run at once"
                raise transition.node.error(cause, "Use fewer servers, or k_of_n in a diagram.")
            self._timed.append(_TransitionClocks(rows, transition.law(point)))
            owners += [index] * servers
            if transition.is_exponential:
                speeds.append(speed * degree)
            else:
                speeds += [speed * (degree > server) for server in range(servers)]
        self.clock_count = len(owners)
        self._transition_of_clock = np.array(owners)
        self._speeds = np.array(speeds)  # (clocks, markings); 0 where a clock is disabled
        has_memory = np.array([graph.net.transitions[index].memory for index in owners], dtype=bool)
        self._resets = (self._speeds == 0) & ~has_memory[:, None]
        self._next_marking = np.zeros((len(graph.markings), len(graph.net.transitions)), dtype=np.int32)
        self._next_marking[graph.source, graph.fired] = graph.target
        self._cumulative_chances = np.cumsum(graph.immediate_chances(point))
        self._first_firing = np.searchsorted(graph.source, np.arange(len(graph.markings) + 1))

    def failure_ages(
        self, count: int, until: float, max_firings: int, random: Generator
    ) -> FailureAges | None:
        """Follow `count` histories until they fail, can no longer fail, or pass the age `until`.

        Returns None if any of them needs `max_firings` or more.
        """
        graph, ages, firings = self._graph, np.full(count, np.inf), 0
        for ids in self._batches(count):
            running = self._start(ids, random)
            for _ in range(max_firings):
                in_time = running.age <= until
                failed = graph.failed[running.marking] & in_time
                ages[running.ids[failed]] = running.age[failed]
                running.keep(graph.can_fail[running.marking] & ~failed & in_time & (running.age < np.inf))
                if not running.ids.size:
                    break
                firings += running.ids.size
                running.age += self._fire_next(running, random)
            else:
                return None
        return FailureAges(ages, firings / count)

    def ages_after(self, count: int, firings: int, random: Generator) -> Array:
        """Return the age of each of `count` histories after so many firings, or after its last one."""
        running = self._start(np.arange(count), random)
        for _ in range(firings):
            wait = self._fire_next(running, random)
            running.age += np.where(wait < np.inf, wait, 0.0)
        return running.age

    @ignore_float_errors
    def uptime_shares(self, count: int, edges: Array, max_firings: int, random: Generator) -> Array | None:
        """Return the share of each span between the ages `edges` that histories worked, as (spans, count).

        Returns None if any history needs more than `max_firings` to reach the last edge.
        """
        uptimes = np.zeros((edges.size, count))  # from age 0 to each edge
        for ids in self._batches(count):
            running = self._start(ids, random)
            so_far = np.zeros((edges.size, ids.size))
            for _ in range(max_firings):
                working = ~self._graph.failed[running.marking]
                wait = self._fire_next(running, random)
                so_far += working * np.clip(edges[:, None] - running.age, 0.0, wait)
                running.age += wait
                finished = running.age >= edges[-1]
                if finished.any():
                    uptimes[:, running.ids[finished]] = so_far[:, finished]
                    so_far = so_far[:, ~finished]
                    running.keep(~finished)
                    if not running.ids.size:
                        break
            else:
                return None
        return np.asarray(np.diff(uptimes, axis=0) / np.diff(edges)[:, None])

    def _batches(self, count: int) -> list[Indices]:
        return np.array_split(np.arange(count), int(np.ceil(count * self.clock_count / _BATCH_CLOCKS)))

    def _start(self, ids: Indices, random: Generator) -> _RunningHistories:
        """Return new histories at age 0, each in its first tangible marking."""
        unset = np.full((self.clock_count, ids.size), np.nan)
        running = _RunningHistories(ids, np.full(ids.size, INITIAL), unset, np.zeros(ids.size))
        self._fire_immediate(running, random)
        return running

    @ignore_float_errors
    def _fire_next(self, running: _RunningHistories, random: Generator) -> Array:
        """Fire each history's next timed transition, and the immediate ones after it.

        Returns how long each history waited, which is infinite where nothing can fire. Ages are not changed.
        """
        marking, time_left = running.marking, running.time_left
        speeds = self._speeds.take(marking, axis=1)
        self._set_clocks(time_left, np.isnan(time_left) & (speeds > 0), random)
        waits = np.fmin(time_left / speeds, np.inf)  # turns NaN into infinity
        wait = waits.min(axis=0)
        due_clock = np.zeros(marking.size, dtype=np.intp)
        for clock in reversed(range(self.clock_count)):  # so that the first in the file wins a tie
            np.putmask(due_clock, waits[clock] == wait, clock)
        stuck = wait == np.inf
        time_left -= speeds * np.where(stuck, 0.0, wait)
        np.maximum(time_left, 0.0, out=time_left)
        self._remove_due_clocks(time_left, due_clock, stuck)
        after = self._next_marking[marking, self._transition_of_clock[due_clock]]
        running.marking = np.where(stuck, marking, after)
        self._fire_immediate(running, random)
        return np.asarray(wait)

    def _set_clocks(self, time_left: Array, newly_enabled: Mask, random: Generator) -> None:
        """Draw, in place, a time for each newly enabled clock."""
        for rows, law in self._timed:
            cells = np.flatnonzero(newly_enabled[rows])
            if cells.size:
                time_left[rows].reshape(-1)[cells] = np.maximum(law.sample(cells.size, random), 0.0)

    def _remove_due_clocks(self, time_left: Array, due_clock: Indices, stuck: Mask) -> None:
        """Remove, in place, each clock that fired. Its transition's newer clocks move up a row."""
        for rows, _ in self._timed:
            fired = (due_clock >= rows.start) & (due_clock < rows.stop) & ~stuck
            for row in range(rows.start, rows.stop - 1):
                np.copyto(time_left[row], time_left[row + 1], where=fired & (due_clock <= row))
            np.putmask(time_left[rows.stop - 1], fired, np.nan)

    def _fire_immediate(self, running: _RunningHistories, random: Generator) -> None:
        """Fire immediate transitions until time can pass, and reset the clocks disabled on the way."""
        marking, time_left = running.marking, running.time_left
        np.putmask(time_left, self._resets.take(marking, axis=1), np.nan)
        while (moving := np.flatnonzero(self._graph.vanishing[marking])).size:
            # A marking's firings lie together, and their chances fill one unit of the cumulative sum.
            first, last = self._first_firing[marking[moving]], self._first_firing[marking[moving] + 1] - 1
            draws = self._cumulative_chances[last] - random.random(moving.size)
            firing = np.clip(np.searchsorted(self._cumulative_chances, draws), first, last)
            marking[moving] = self._graph.target[firing]
            time_left[:, moving] = np.where(self._resets[:, marking[moving]], np.nan, time_left[:, moving])
