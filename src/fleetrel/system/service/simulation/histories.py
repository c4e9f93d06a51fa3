"""Many histories of a plant side by side. In each step every history takes its own next event.

A history is a row of clocks, each the time of some next event: one for each part, one for each store's next
delivery, and one for each common cause. The structure plays no part here but for standby blocks. It is
evaluated afterwards, for many steps at once.
"""

from typing import NamedTuple

import numpy as np

from fleetrel.base.arrays import Array, Indices, Mask, floats, ignore_float_errors
from fleetrel.system.service.figures import BATCHES
from fleetrel.system.service.plant import Plant
from fleetrel.system.service.simulation.draws import DurationDraws, RandomStreams
from fleetrel.system.service.simulation.standby import StandbyDuties
from fleetrel.system.service.simulation.stores import Stores
from fleetrel.system.service.simulation.tally import PartTally
from fleetrel.system.service.waiting import RoughLoads

# What happens when a clock runs out.
_FAILS, _IS_FOUND, _IS_MENDED, _DELIVERY, _SHOCK = range(5)

_MAX_STEPS, _MAX_RECORDED, _MAX_STATES = 64, 6_000_000, 65_536  # of one stretch; the second is parts × states
_TIE_BREAK = (
    2.0**-40
)  # parts that are found together are put in a random order, within this share of the time

# Rough nanoseconds, for a step and for each history in it.
_STEP_WORK, _STEP_WORK_PER_STANDBY, _STEP_WORK_OF_STORES = 170_000, 110_000, 200_000
_EVENT_WORK, _EVENT_WORK_PER_CLOCK, _EVENT_WORK_OF_STANDBY = 200, 2.0, 250


class Stretch(NamedTuple):
    """Some steps of every history. A state holds from one row of `times` until the next."""

    times: Array  # (steps + 1, histories)
    up: Mask  # (parts, steps × histories)
    duty: Mask  # (members of standby blocks, steps × histories)


def step_work(plant: Plant) -> tuple[float, float]:
    """Return about how many nanoseconds a step takes: in itself, and for each history."""
    standbys, clocks = len(plant.diagram.standbys), len(plant.diagram.nodes) + len(plant.stores)
    return (
        _STEP_WORK + _STEP_WORK_PER_STANDBY * standbys + _STEP_WORK_OF_STORES * bool(plant.stores),
        _EVENT_WORK + _EVENT_WORK_PER_CLOCK * clocks + _EVENT_WORK_OF_STANDBY * bool(standbys),
    )


class PlantHistories:
    """The histories with these `numbers`, which seed them and share them out among the batches.

    They start with all parts new, or at the ages that the file gives. With a `tally` they are for the long
    run instead, and start with each part at a random point of its life.
    """

    @ignore_float_errors
    def __init__(self, plant: Plant, numbers: Indices, tally: PartTally | None = None) -> None:
        self._plant, self._tally = plant, tally
        self.batch, self.now, self.work = numbers % BATCHES, np.zeros(len(numbers)), 0.0
        parts, names, rows = plant.parts, plant.names, len(numbers)
        self._first_shock = len(parts) + len(plant.stores)
        kinds = [_FAILS] * len(parts) + [_DELIVERY] * len(plant.stores) + [_SHOCK] * len(plant.shocks)
        self._events = np.tile(np.array(kinds, dtype=np.int8), (rows, 1))
        self._clocks: Array = np.full(self._events.shape, np.inf)
        self._up = np.ones((len(parts), rows), dtype=bool)
        self._failed_at = np.zeros((rows, len(parts)))
        self._crews_free_at = np.zeros((rows, plant.shared_crews or 0))
        self._intervals = floats([part.upkeep.inspection or 0.0 for part in parts])
        self._needs_crew = np.isin(np.arange(len(parts)), plant.repaired)

        shock_names = [shock.name for shock in plant.shocks]
        self._lives = DurationDraws("life", names, numbers, [part.life for part in parts])
        self._repairs = DurationDraws("repair", names, numbers, [part.upkeep.repair for part in parts])
        self._shock_lives = DurationDraws(
            "shock", shock_names, numbers, [shock.life for shock in plant.shocks]
        )
        self._ties = RandomStreams("tie", names, numbers)
        self._stores = Stores(plant, numbers)
        self._standby = StandbyDuties(plant, numbers)
        self._start(numbers)

    @ignore_float_errors
    def advance(self) -> Stretch:
        """Take some steps, and return the states that were passed through."""
        rows, duty = len(self.now), self._standby.duty
        steps = max(1, min(_MAX_STEPS, _MAX_STATES // rows, _MAX_RECORDED // self._up.size))
        times = np.empty((steps + 1, rows))
        ups, duties = (np.empty((len(each), steps, rows), dtype=bool) for each in (self._up, duty))
        times[0] = self.now
        for step in range(steps):
            ups[:, step], duties[:, step] = self._up, duty
            self._step()
            times[step + 1] = self.now
        per_step, per_history = step_work(self._plant)
        self.work += steps * (per_step + rows * per_history)
        return Stretch(times, ups.reshape(len(ups), steps * rows), duties.reshape(len(duty), steps * rows))

    def keep(self, kept: Mask) -> None:
        """End all histories but these."""
        if self._tally:
            parts, rows = np.nonzero(~self._up & ~kept)
            self._tally.add_downtime(parts, self._failed_at[rows, parts], self.now[rows])
        self.batch, self.now, self._up = self.batch[kept], self.now[kept], self._up.compress(kept, axis=1)
        self._events, self._clocks = self._events[kept], self._clocks[kept]
        self._failed_at, self._crews_free_at = self._failed_at[kept], self._crews_free_at[kept]
        for each in (self._lives, self._repairs, self._shock_lives, self._ties, self._stores, self._standby):
            each.keep(kept)

    def _start(self, numbers: Indices) -> None:
        plant, rows = self._plant, np.arange(len(numbers))
        first_lives = [part.first_life for part in plant.parts] + [shock.first_life for shock in plant.shocks]
        names = plant.names + [shock.name for shock in plant.shocks]
        grid = np.indices((len(rows), len(names))).reshape(2, -1)
        if self._tally is None:
            lives = (
                DurationDraws("first life", names, numbers, first_lives).draw(*grid).reshape(len(rows), -1)
            )
        else:
            shock_lives = [
                self._shock_lives.draw_remaining(rows, shock) for shock in range(len(plant.shocks))
            ]
            lives = np.column_stack([*self._lives_under_way(rows), *shock_lives])
        self._clocks[:, self._first_shock :] = lives[:, len(plant.parts) :]
        for index, part in enumerate(plant.parts):
            column = np.full(len(rows), index)
            if part.fixed:
                self._up[index] = self._ties.uniform(rows, column) >= part.fixed.failed
            else:
                self._clocks[:, index] = self._standby.time_to_live(rows, column, lives[:, index])
        self._standby.change_over(self._up, self._clocks, self.now)

    def _lives_under_way(self, rows: Indices) -> list[Array]:
        """Draw the life that each part has left at a random moment of the long run. A cold spare is new."""
        downtimes, lives = RoughLoads(self._plant).downtimes, []
        for index, part in enumerate(self._plant.parts):
            if self._standby.is_cold_at_start(index):
                lives.append(self._lives.draw(rows, np.full(len(rows), index)))
            else:
                # Stretched to a whole cycle, so that parts fail at their long-run rate though all start up.
                stretch = 1 + downtimes[index] / part.life.mean if part.life.rate is None else 1.0
                lives.append(stretch * self._lives.draw_remaining(rows, index))
        return lives

    def _step(self) -> None:
        columns = self._clocks.argmin(axis=1)
        cells = np.arange(0, self._clocks.size, self._clocks.shape[1]) + columns
        self.now, events = self._clocks.take(cells), self._events.take(cells)
        events[self.now == np.inf] = -1  # nothing more can happen
        handlers = (self._fail, self._find, self._mend, self._deliver, self._strike)
        for event, handle in enumerate(handlers):
            if (rows := (events == event).nonzero()[0]).size:
                handle(rows, columns[rows])
        self._standby.change_over(self._up, self._clocks, self.now)

    def _set_clocks(self, rows: Indices, columns: Indices, times: Array | float, event: int) -> None:
        cells = rows * self._clocks.shape[1] + columns
        self._clocks.reshape(-1)[cells], self._events.reshape(-1)[cells] = times, event

    def _fail(self, rows: Indices, parts: Indices, *, together: bool = False) -> None:
        """Fail parts. Those that fail `together` in one history are found in later steps, one at a time."""
        now = self.now[rows]
        self._up[parts, rows], self._failed_at[rows, parts] = False, now
        self._standby.note_change(rows, parts)
        if self._tally:
            self._tally.add_failures(parts, now)
        if together or self._plant.intervals:
            intervals = self._intervals[parts]
            found_at = np.where(intervals > 0, (np.floor(now / intervals) + 1) * intervals, now)
            self._set_clocks(
                rows, parts, found_at * (1 + _TIE_BREAK * self._ties.uniform(rows, parts)), _IS_FOUND
            )
            if together:
                return
            rows, parts = rows[intervals == 0], parts[intervals == 0]
        self._find(rows, parts)

    def _find(self, rows: Indices, parts: Indices) -> None:
        """Act on failures that have come to light: take a spare, or wait for one."""
        if self._plant.stores:
            now = self.now[rows]
            is_ready, stocked, stores, next_deliveries = self._stores.request(rows, parts, now)
            self._clocks[rows[stocked], len(self._up) + stores] = next_deliveries
            if self._tally:
                self._tally.add_requests(self.batch[rows[stocked]], stores, now[stocked], is_ready[stocked])
            self._set_clocks(rows[~is_ready], parts[~is_ready], np.inf, _IS_MENDED)
            rows, parts = rows[is_ready], parts[is_ready]
        self._book_repair(rows, parts)

    def _deliver(self, rows: Indices, columns: Indices) -> None:
        next_deliveries, served_rows, served_parts = self._stores.deliver(rows, columns - len(self._up))
        self._set_clocks(rows, columns, next_deliveries, _DELIVERY)
        self._book_repair(served_rows, served_parts)

    def _book_repair(self, rows: Indices, parts: Indices) -> None:
        """Give each repair to the crew that is free first. None jumps the queue, so its end is known now."""
        ends = self.now[rows] + (lengths := self._repairs.draw(rows, parts))
        if self._plant.shared_crews:
            booked = self._needs_crew[parts].nonzero()[0]
            crew_rows, free_at = rows[booked], self._crews_free_at
            crews = free_at.take(crew_rows, axis=0).argmin(axis=1) if free_at.shape[1] > 1 else 0
            cells = crew_rows * free_at.shape[1] + crews
            ends[booked] = np.maximum(ends[booked], free_at.take(cells) + lengths[booked])
            free_at.reshape(-1)[cells] = ends[booked]
        self._set_clocks(rows, parts, ends, _IS_MENDED)

    def _mend(self, rows: Indices, parts: Indices) -> None:
        now = self.now[rows]
        self._up[parts, rows] = True
        self._standby.note_change(rows, parts)
        if self._tally:
            self._tally.add_downtime(parts, self._failed_at[rows, parts], now)
        lives = self._standby.time_to_live(rows, parts, self._lives.draw(rows, parts))
        self._set_clocks(rows, parts, now + lives, _FAILS)
        for place, (shock, struck) in enumerate(self._plant.shocks.items()):
            if shock.life.rate is None:
                self._renew_shock(rows[parts == struck[0]], place)

    def _strike(self, rows: Indices, columns: Indices) -> None:
        for place, struck in enumerate(self._plant.shocks.values()):
            if (hit := rows[columns == self._first_shock + place]).size:
                members, histories = np.nonzero(self._up[np.ix_(struck, hit)])
                self._fail(hit[histories], np.array(struck)[members], together=True)
                self._renew_shock(hit, place)

    def _renew_shock(self, rows: Indices, place: int) -> None:
        lives = self._shock_lives.draw(rows, np.full(len(rows), place))
        self._clocks[rows, self._first_shock + place] = self.now[rows] + lives
