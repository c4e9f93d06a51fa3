"""Many histories of a net, advanced together one firing at a time."""

from dataclasses import dataclass

import numpy as np

from fleetrel.base.arrays import Array, Indices, Mask, ignore_float_errors
from fleetrel.life.laws.protocol import Law
from fleetrel.physics.interval_parameters import Point
from fleetrel.system.petri.reachability import Graph

MAX_CLOCKS = 200
_BATCH = 200_000  # clocks in all, to stay in the processor's cache


@dataclass(frozen=True)
class _Clocks:
    """The rows of one timed transition: one a server, the oldest first."""

    rows: slice
    law: Law


@dataclass(frozen=True)
class Run:
    values: Array  # a history each
    firings: float  # the mean of a history
    finished: bool


class Simulator:
    def __init__(self, graph: Graph, point: Point) -> None:
        self._graph = graph
        self._clocks: list[_Clocks] = []
        speeds, owners, forgets = list[Array](), list[int](), list[bool]()
        for index, transition in enumerate(graph.net.transitions):
            if transition.law is None:
                continue
            degree, speed = transition.degree(graph.markings), transition.speed(graph.markings, point)
            # Exponential servers have no memory, so one faster clock stands for them all.
            servers = 1 if transition.exponential else max(int(degree.max()), 1)
            if len(owners) + servers > MAX_CLOCKS:
                cause = f"more than {MAX_CLOCKS} clocks would run at once"
                raise transition.node.error(cause, "Use fewer servers, or k_of_n in a diagram.")
            self._clocks.append(_Clocks(slice(len(owners), len(owners) + servers), transition.law(point)))
            speeds += [speed * (degree if transition.exponential else degree > k) for k in range(servers)]
            owners += [index] * servers
            forgets += [not transition.memory] * servers
        self.width = len(owners)
        self._speeds, self._owners = np.array(speeds), np.array(owners)
        self._dropped = (self._speeds == 0) & np.array(forgets)[:, None]
        self._next = np.zeros((len(graph.markings), len(graph.net.transitions)), dtype=np.int32)
        self._next[graph.source, graph.fired] = graph.target
        self._ladder = np.cumsum(graph.choices(point))
        self._first = np.searchsorted(graph.source, np.arange(len(graph.markings) + 1))

    def failure_ages(self, size: int, until: float, most_firings: int, generator: np.random.Generator) -> Run:
        """Infinite where a history has not failed by `until`, or never will."""
        graph, ages, firings = self._graph, np.full(size, np.inf), 0
        for batch in self._batches(size):
            state, left, now = self._begin(batch.size, generator)
            for _ in range(most_firings):
                failed = graph.failed[state] & (now <= until)
                ages[batch[failed]] = now[failed]
                going = graph.can_fail[state] & ~failed & (now <= until) & (now < np.inf)
                batch, state, left, now = _kept(going, batch, state, left, now)
                if not batch.size:
                    break
                firings += batch.size
                state, wait = self._fire(state, left, generator)
                now = now + wait
            else:
                return Run(ages, most_firings, False)
        return Run(ages, firings / size, True)

    def time_taken(self, size: int, firings: int, generator: np.random.Generator) -> Array:
        """When each history made the last of so many firings, or the last it could."""
        state, left, now = self._begin(size, generator)
        for _ in range(firings):
            state, wait = self._fire(state, left, generator)
            now += np.where(wait < np.inf, wait, 0.0)
        return now

    @ignore_float_errors
    def uptimes(self, size: int, marks: Array, most_firings: int, generator: np.random.Generator) -> Run:
        """The share of each span between `marks` that each history worked, a row a span."""
        worked, firings = np.zeros((marks.size, size)), 0
        for batch in self._batches(size):
            state, left, now = self._begin(batch.size, generator)
            totals = np.zeros((marks.size, batch.size))
            for _ in range(most_firings):
                working = ~self._graph.failed[state]
                state, wait = self._fire(state, left, generator)
                totals += working * np.clip(marks[:, None] - now, 0.0, wait)
                now, firings = now + wait, firings + batch.size
                if (over := now >= marks[-1]).any():
                    worked[:, batch[over]] = totals[:, over]
                    totals = totals[:, ~over]
                    batch, state, left, now = _kept(~over, batch, state, left, now)
                    if not batch.size:
                        break
            else:
                return Run(worked, most_firings, False)
        return Run(np.diff(worked, axis=0) / np.diff(marks)[:, None], firings / size, True)

    def _batches(self, size: int) -> list[Indices]:
        return np.array_split(np.arange(size), -(-size * self.width // _BATCH))

    def _begin(self, size: int, generator: np.random.Generator) -> tuple[Indices, Array, Array]:
        """Markings, the time left on each clock (NaN until it starts), and ages."""
        left = np.full((self.width, size), np.nan)
        return self._settle(np.zeros(size, dtype=np.intp), left, generator), left, np.zeros(size)

    @ignore_float_errors
    def _fire(self, state: Indices, left: Array, generator: np.random.Generator) -> tuple[Indices, Array]:
        """Fire the timed transition that is due first, and say how long that took."""
        speeds = self._speeds.take(state, axis=1)
        starting = np.isnan(left) & (speeds > 0)
        for clocks in self._clocks:
            if (fresh := np.flatnonzero(starting[clocks.rows])).size:
                left[clocks.rows].reshape(-1)[fresh] = np.maximum(
                    clocks.law.sample(fresh.size, generator), 0.0
                )
        waits = np.fmin(left / speeds, np.inf)
        wait = waits.min(axis=0)
        due = np.zeros(state.size, dtype=np.intp)
        for row in range(self.width - 1, -1, -1):
            np.putmask(due, waits[row] == wait, row)
        stuck = wait == np.inf
        left -= speeds * np.where(stuck, 0.0, wait)
        np.maximum(left, 0.0, out=left)
        for rows in (clocks.rows for clocks in self._clocks):
            own = (due >= rows.start) & (due < rows.stop) & ~stuck
            for row in range(rows.start, rows.stop - 1):
                np.copyto(left[row], left[row + 1], where=own & (due <= row))
            np.putmask(left[rows.stop - 1], own, np.nan)
        after = np.where(stuck, state, self._next[state, self._owners[due]])
        return self._settle(after, left, generator), wait

    def _settle(self, state: Indices, left: Array, generator: np.random.Generator) -> Indices:
        """Fire immediate transitions until time can pass, dropping the clocks that any marking disables."""
        np.putmask(left, self._dropped.take(state, axis=1), np.nan)
        while (hasty := np.flatnonzero(self._graph.vanishing[state])).size:
            first, last = self._first[state[hasty]], self._first[state[hasty] + 1] - 1
            picked = np.searchsorted(self._ladder, self._ladder[last] - generator.random(hasty.size))
            state[hasty] = self._graph.target[np.clip(picked, first, last)]
            left[:, hasty] = np.where(self._dropped[:, state[hasty]], np.nan, left[:, hasty])
        return state


def _kept(
    going: Mask, batch: Indices, state: Indices, left: Array, now: Array
) -> tuple[Indices, Indices, Array, Array]:
    if going.all():
        return batch, state, left, now
    kept = np.flatnonzero(going)
    return batch[kept], state[kept], left.take(kept, axis=1), now[kept]
