"""The standby blocks in many histories: which member is on duty, and how fast each part ages."""

import numpy as np

from fleetrel.base.arrays import Array, Indices, Mask
from fleetrel.system.service.plant import Plant
from fleetrel.system.service.simulation.draws import RandomStreams


class StandbyDuties:
    """Changes over the standby blocks whose parts have failed or been mended."""

    def __init__(self, plant: Plant, numbers: Indices) -> None:
        self._diagram = diagram = plant.diagram
        rows, count = len(numbers), len(plant.parts) if diagram.standbys else 0
        self.duty = np.tile(diagram.first_on_duty[:, None], rows)
        self._worked = np.ones_like(self.duty)  # each member, as of the last changeover
        self._parts = [np.array(diagram.parts_within(node.members)) for node in diagram.standbys]
        names = [
            f"{plant.names[parts[0]]} {len(parts)}" for parts in self._parts
        ]  # nested blocks differ in size
        self._switches = RandomStreams("switch", names, numbers)
        self._speeds = np.tile(diagram.speeds(self.duty[:, :1], np.arange(count)).T, (rows, 1))
        self._life_left = np.full((rows, count), np.inf)  # of the parts that do not age for now
        self._holds = np.zeros((len(plant.parts), len(self._parts)), dtype=bool)  # (parts, blocks)
        for block, parts in enumerate(self._parts):
            self._holds[parts, block] = True
        self._changed = np.ones((len(self._parts), rows), dtype=bool)

    def is_cold_at_start(self, part: int) -> bool:
        return bool(self._parts) and self._speeds[0, part] == 0

    def time_to_live(self, rows: Indices, parts: Indices, lives: Array) -> Array:
        """Start these parts on new lives, and return how long each would take at its present speed."""
        if not self._parts:
            return lives
        self._life_left[rows, parts] = lives
        speeds = self._speeds[rows, parts]
        return np.where(speeds > 0, lives / speeds, np.inf)

    def note_change(self, rows: Indices, parts: Indices) -> None:
        if self._parts:
            changes, blocks = self._holds.take(parts, axis=0).nonzero()
            self._changed[blocks, rows[changes]] = True

    def change_over(self, up: Mask, clocks: Array, now: Array) -> None:
        """Answer the changes noted since the last call, and reset the clocks of parts whose speed changes.

        When the member on duty fails, the first that works takes over if the switch succeeds. While none is
        on duty, the first to be mended takes over.
        """
        for block in np.flatnonzero(self._changed.any(axis=1)):
            node, rows = self._diagram.standbys[block], self._changed[block].nonzero()[0]
            duty, all_worked = self.duty[node.duty_rows], self._worked[node.duty_rows]
            works = self._diagram.members_work(node, up, self.duty, rows)
            on_duty, worked = duty.take(rows, axis=1), all_worked.take(rows, axis=1)
            all_worked[:, rows] = works
            mended = works & ~worked
            is_down, any_mended = ~(works & on_duty).any(axis=0), mended.any(axis=0)
            tries = is_down & ~any_mended & (worked & on_duty).any(axis=0) & works.any(axis=0)
            if node.switch < 1:
                tries[tries] = self._switches.uniform(rows[tries], np.full(tries.sum(), block)) < node.switch
            if (moves := (tries | (is_down & any_mended)).nonzero()[0]).size:
                successors = np.where(any_mended, mended, works).take(moves, axis=1).argmax(axis=0)
                duty[:, rows[moves]] = np.arange(len(duty))[:, None] == successors
                self._change_speeds(rows[moves], self._parts[block], up, clocks, now)
        self._changed[:] = False

    def keep(self, rows: Mask) -> None:
        self.duty, self._worked, self._changed = (
            each.compress(rows, axis=1) for each in (self.duty, self._worked, self._changed)
        )
        self._speeds, self._life_left = self._speeds[rows], self._life_left[rows]
        self._switches.keep(rows)

    def _change_speeds(self, rows: Indices, parts: Indices, up: Mask, clocks: Array, now: Array) -> None:
        cells, at = (rows[None, :], parts[:, None]), now[rows]
        old, new = self._speeds[cells], self._diagram.speeds(self.duty.take(rows, axis=1), parts)
        times = clocks[cells]
        left = np.where(old > 0, (times - at) * old, self._life_left[cells])
        self._speeds[cells], self._life_left[cells] = new, left
        clocks[cells] = np.where(up[cells[::-1]], np.where(new > 0, at + left / new, np.inf), times)
