"""What happens to each part and store within the span of time that counts for the long run."""

import numpy as np

from fleetrel.base.arrays import Array, Indices, Mask, floats, ignore_float_errors
from fleetrel.system.service.figures import BATCHES, PartFigures
from fleetrel.system.service.plant import Plant


class PartTally:
    """Totals over all histories, from the time `start` until `end`."""

    def __init__(self, plant: Plant, start: float, end: float) -> None:
        self.start, self.end, self._store_of = start, end, plant.store_of
        self._failures, self._downtime = np.zeros((2, len(plant.parts)))
        self._requests, self._filled = np.zeros((2, len(plant.stores), BATCHES))

    def add_failures(self, parts: Indices, times: Array) -> None:
        self._failures += np.bincount(parts, self._counts(times), len(self._failures))

    def add_downtime(self, parts: Indices, since: Array, until: Array) -> None:
        within = np.maximum(np.minimum(until, self.end) - np.maximum(since, self.start), 0.0)
        self._downtime += np.bincount(parts, within, len(self._downtime))

    def add_requests(self, batches: Indices, stores: Indices, times: Array, is_filled: Mask) -> None:
        cells, counts = stores * BATCHES + batches, self._counts(times)
        for total, weights in ((self._requests, counts), (self._filled, counts & is_filled)):
            total += np.bincount(cells, weights, total.size).reshape(total.shape)

    @ignore_float_errors
    def figures(self, total_time: float) -> PartFigures:
        requests = self._requests.sum(axis=1)
        fill_rates = self._filled.sum(axis=1) / requests
        residuals = self._filled - fill_rates[:, None] * self._requests
        # No less than one request's worth, so that a store never seen to run out does not seem certain.
        errors = np.maximum(np.sqrt(BATCHES) * residuals.std(axis=1, ddof=1), 1.0) / requests
        return PartFigures(
            down=self._downtime / total_time,
            failure_rate=self._failures / total_time,
            fill_rate=floats([*fill_rates, np.nan])[self._store_of],
            fill_rate_error=floats([*errors, np.nan])[self._store_of],
        )

    def _counts(self, times: Array) -> Mask:
        return (times >= self.start) & (times < self.end)
