"""The stores of spares in many histories: their open orders, and the parts that wait for one."""

import numpy as np

from fleetrel.base.arrays import Array, Indices, Mask, floats
from fleetrel.system.service.plant import Plant
from fleetrel.system.service.simulation.draws import DurationDraws

_FIRST_ROOM = 4  # for the open orders of a store; it doubles when any store runs out of it


class Stores:
    """Every store of every history. A *shelf* is one store in one history, numbered history by history."""

    def __init__(self, plant: Plant, numbers: Indices) -> None:
        self._count, self._store_of = len(plant.stores), np.array(plant.store_of)
        self._stock = np.array([store.stock for store in plant.stores.values()], dtype=int)
        lead_times = [part.upkeep.store.lead_time if part.upkeep.store else None for part in plant.parts]
        self._lead_times = DurationDraws("lead time", plant.names, numbers, lead_times)
        shelves = len(numbers) * self._count
        self._open = np.zeros(shelves, dtype=int)  # orders
        self._due = np.full((shelves, _FIRST_ROOM), np.inf)  # when each arrives; the open ones come first
        # Waiting parts stand in a ring, as long as the most copies that share a store.
        longest = max((len(plant.copies[name]) for name in plant.stores), default=1)
        self._queue = np.zeros((shelves, longest), dtype=np.int32)
        self._head = np.zeros(shelves, dtype=int)

    def request(self, rows: Indices, parts: Indices, now: Array) -> tuple[Mask, Indices, Indices, Array]:
        """Order a spare for each part that has a store, and hand one over if there is one.

        Returns which parts need not wait; which have a store; and those stores with their next deliveries.
        """
        is_ready, stocked = np.ones(len(rows), dtype=bool), (self._store_of[parts] >= 0).nonzero()[0]
        rows, parts = rows[stocked], parts[stocked]
        stores = self._store_of[parts]
        shelves = rows * self._count + stores
        earlier = self._open[shelves]
        if earlier.max(initial=0) == self._due.shape[1]:
            self._due = np.hstack([self._due, np.full_like(self._due, np.inf)])
        self._due[shelves, earlier] = now[stocked] + self._lead_times.draw(rows, parts)
        self._open[shelves] = earlier + 1
        ahead = earlier - self._stock[stores]
        waits = (ahead >= 0).nonzero()[0]
        places = (self._head[shelves[waits]] + ahead[waits]) % self._queue.shape[1]
        self._queue[shelves[waits], places] = parts[waits]
        is_ready[stocked[waits]] = False
        return is_ready, stocked, stores, self._next_deliveries(shelves)

    def deliver(self, rows: Indices, stores: Indices) -> tuple[Array, Indices, Indices]:
        """Take in each store's earliest order. Returns its next delivery, and the rows and parts served."""
        shelves = rows * self._count + stores
        self._open[shelves] = last = self._open[shelves] - 1
        self._due[shelves, self._due.take(shelves, axis=0).argmin(axis=1)] = self._due[shelves, last]
        self._due[shelves, last] = np.inf
        served = (last >= self._stock[stores]).nonzero()[0]
        heads = self._head[shelves[served]]
        self._head[shelves[served]] = (heads + 1) % self._queue.shape[1]
        return (
            self._next_deliveries(shelves),
            rows[served],
            self._queue[shelves[served], heads].astype(np.intp),
        )

    def keep(self, rows: Mask) -> None:
        kept = np.repeat(rows, self._count)
        self._open, self._due = self._open[kept], self._due[kept]
        self._queue, self._head = self._queue[kept], self._head[kept]
        self._lead_times.keep(rows)

    def _next_deliveries(self, shelves: Indices) -> Array:
        # Along short rows, finding the place of the least is several times quicker than `min`.
        return floats(self._due[shelves, self._due.take(shelves, axis=0).argmin(axis=1)])
