"""The past, cut into equal steps of the calendar, and the events in each step.

A trial forecast is made at every edge of a step, which is called an origin, for each of the next `LEADS`
steps. There is one more origin than there are steps, and the last is today. Dates are in days since 1970.
"""

import math
from dataclasses import dataclass

import numpy as np

from fleetrel.base.arrays import Array, Indices, floats, sum_by_bin
from fleetrel.numerics.segments import Segments

LEADS = 4  # the steps in a horizon, where the records are long enough
MAX_STEPS = 48  # trials further back than twelve horizons would carry next to no weight
_WANTED_STEPS = 12  # shorter records get shorter steps, and so shorter trials
_MIN_STEPS = 2
_TIED_DATES = 1.5  # with so many events for each distinct date, the dates are taken to be rounded
_STRAY_DATES = 0.05  # so small a share of the events may have dates of their own among rounded ones
_UNEVEN_GAPS = 1.2  # months of 28 to 31 days are one length
_ROUNDING = 1e-6  # of a step


@dataclass(frozen=True)
class DatedEvents:
    """The failures or planned replacements of some groups. The arrays have a row for each date."""

    groups: Segments
    date: Array
    count: Array

    def take(self, groups: Indices) -> "DatedEvents":
        segments, rows = self.groups.take(groups)
        return DatedEvents(segments, self.date[rows], self.count[rows])

    def followed_by(self, others: "DatedEvents") -> "DatedEvents":
        """Return these groups and then the others, as one set."""
        segments = Segments(np.append(self.groups.sizes, others.groups.sizes))
        return DatedEvents(segments, np.append(self.date, others.date), np.append(self.count, others.count))

    def total(self) -> Array:
        """Return each group's number of events."""
        return self.groups.sum(self.count)

    def resolution(self) -> tuple[float, float]:
        """Return the days to which dates were rounded, such as 1 or a month, and the last such date.

        The days are 0 if no rounding shows.
        """
        dates, index = np.unique(self.date, return_inverse=True)
        counts = sum_by_bin(index, self.count)
        if (counts == 1).sum() <= _STRAY_DATES * counts.sum():
            dates = dates[counts > 1]
        gaps = np.diff(dates)
        if not len(gaps) or counts.sum() < _TIED_DATES * len(dates):
            return 0.0, math.nan
        return float(gaps[gaps <= _UNEVEN_GAPS * gaps.min()].mean()), float(dates[-1])


@dataclass(frozen=True)
class Window:
    """The time over which some groups were watched."""

    start: float
    end: float
    resolution: float  # of the events' dates, in days

    @classmethod
    def around(cls, failures: DatedEvents, start: float, end: float) -> "Window":
        """End the window on the last rounded date that could have had events, if the dates are rounded.

        A month's events may be dated on its first day, so a window that ends as the next month opens has no
        empty month at its end.
        """
        resolution, last = failures.resolution()
        if resolution:
            margin = (_UNEVEN_GAPS - 1) / 2 if resolution > 1 else -_ROUNDING
            end = last + max(math.floor((end - last) / resolution - margin), 0) * resolution
        return cls(start, end, resolution)

    def count(self, events: DatedEvents, step: float, steps: int) -> Array:
        """Count the events in each of the last steps, oldest first, with the shape (groups, steps).

        An event with a rounded date is spread over the day or month that ends there. Otherwise a step that
        happens to hold two dates would seem twice as bad as one that holds a single date.
        """
        steps_ago = np.maximum(self.end - events.date, 0.0) / step
        nearer = np.minimum(np.floor(steps_ago + _ROUNDING), steps).astype(np.intp)
        width = max(self.resolution / step, _ROUNDING)
        in_nearer = np.clip((nearer + 1 - steps_ago) / width, 0.0, 1.0)
        columns = steps + 2  # the last two take whatever is older
        cell, cells = events.groups.group_of_row * columns + nearer, len(events.groups) * columns
        counts = sum_by_bin(cell, events.count * in_nearer, cells)
        counts += sum_by_bin(cell + 1, events.count * (1 - in_nearer), cells)
        return floats(counts.reshape(-1, columns)[:, steps - 1 :: -1])


@dataclass(frozen=True)
class Steps:
    """The steps on which forecasts for one horizon are tried."""

    window: Window
    days: float  # in one step
    recorded: int  # the whole steps in the window
    horizon: float  # in steps: `LEADS`, or more where the records are short, or less where dates are coarse

    @classmethod
    def for_horizon(cls, window: Window, horizon_days: float) -> "Steps | None":
        """Choose the steps, or return None if the window is too short for its rounded dates."""
        span = window.end - window.start
        days = max(min(horizon_days / LEADS, span / _WANTED_STEPS), window.resolution)
        recorded = math.floor(span / days + _ROUNDING) if days > 0 else 0
        return cls(window, days, recorded, horizon_days / days) if recorded >= _MIN_STEPS else None

    @property
    def tried(self) -> int:
        """The number of latest steps on which forecasts are tried."""
        return min(self.recorded, MAX_STEPS)

    @property
    def trial_length(self) -> int:
        """The number of steps in the trials that come nearest to the horizon."""
        return min(max(round(self.horizon), 1), LEADS)

    @property
    def origins(self) -> Array:
        """The date of each origin."""
        return floats(self.window.end - self.days * np.arange(self.tried, -1, -1))

    def watched(self, starts: Array) -> Array:
        """Return, as (groups, steps), the share of each step that lies after each group's first date."""
        return floats(np.clip((self.origins[1:] - starts[:, None]) / self.days, 0.0, 1.0).round(6))


def faded_sums(by_step: Array, half_life: float) -> Array:
    """Sum, at each origin, the steps before it, with weights that halve every `half_life` steps.

    The last axis is the steps, and comes back as the origins.
    """
    steps = by_step.shape[-1]
    steps_ago = np.arange(steps + 1) - 1 - np.arange(steps)[:, None]
    return floats(by_step @ np.where(steps_ago >= 0, 0.5 ** (np.abs(steps_ago) / half_life), 0.0))
