"""The season: how a time of year, or of the week, compared with the whole cycle in earlier ones."""

import math
from dataclasses import dataclass

import numpy as np

from fleetrel.base.arrays import Array, floats
from fleetrel.planning.track_record.steps import DatedEvents, Steps

_CYCLE_DAYS = (365.25, 7.0)
_STEPS_IN_CYCLE = (2, 60)  # longer steps average the season out, and shorter ones hold too little of it
_MIN_CYCLES = 2.9  # three, less the odd week by which an export may fall short
_MAX_CYCLES = 6
_PRIOR_EVENTS = 1.0  # for each step; it pulls the index of a quiet group towards 1


@dataclass(frozen=True)
class Season:
    """The counts from which seasonal indices are taken. Times are in steps, and today is 0."""

    cycle: float
    cumulative: Array  # (groups, edges of steps), ending today
    starts: Array  # (groups,): when each group's counts begin

    @classmethod
    def of(cls, events: DatedEvents, starts: Array, steps: Steps) -> "Season | None":
        """Return the season that steps of this length can show, or None if there is none."""
        shortest, longest = _STEPS_IN_CYCLE
        cycle = next((c for days in _CYCLE_DAYS if shortest <= (c := days / steps.days) <= longest), None)
        if cycle is None or steps.recorded < _MIN_CYCLES * cycle:
            return None
        counted = min(steps.recorded, steps.tried + math.ceil((_MAX_CYCLES + 1) * cycle))
        counts = steps.window.count(events, steps.days, counted)
        cumulative = np.pad(counts.cumsum(axis=1), ((0, 0), (1, 0)))
        return cls(cycle, cumulative, np.maximum((starts - steps.window.end) / steps.days, -counted))

    @property
    def is_known(self) -> Array:
        """Whether each group has enough cycles behind it, as 1 or 0."""
        return floats(-self.starts >= _MIN_CYCLES * self.cycle)

    def index(self, origins: Array, edges: Array) -> Array:
        """Return the index of each span between `edges`, as (groups, origins, spans), known at each origin.

        The edges are counted from the origin. The index is the count at the same time in earlier cycles, over
        what an even share of the cycle around that time would have been.
        """
        origin, length = origins[:, None], np.diff(edges)
        cycles_ahead = np.floor(edges[1:] / self.cycle - 1e-9)
        seen, even = np.zeros((2, len(self.starts), len(origins), len(length)))
        for cycles_back in range(1, _MAX_CYCLES + 1):
            start = origin + edges[:-1] - (cycles_back + cycles_ahead) * self.cycle
            first = self.starts[:, None, None]
            around = np.maximum(np.minimum(start + (length - self.cycle) / 2, origin - self.cycle), first)
            is_watched = start >= first
            seen += is_watched * self._between(start[None], start[None] + length)
            even += is_watched * self._between(around, around + self.cycle) * length / self.cycle
        return floats((seen + _PRIOR_EVENTS * length) / (even + _PRIOR_EVENTS * length))

    def _between(self, start: Array, end: Array) -> Array:
        return self._until(end) - self._until(start)

    def _until(self, time: Array) -> Array:
        """Interpolate each group's cumulative count. `time` has a row for each group, or one for all."""
        steps = self.cumulative.shape[1] - 1
        place = np.clip(time + steps, 0, steps)
        before, group = (
            np.minimum(place.astype(np.intp), steps - 1),
            np.arange(len(self.starts))[:, None, None],
        )
        low, high = self.cumulative[group, before], self.cumulative[group, before + 1]
        return floats(low + (place - before) * (high - low))
