"""Each fleet's window of observation, cut into calendar months or into equal periods."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fleetrel.base.arrays import Array, Indices, Mask, floats, ignore_float_errors, sum_by_bin
from fleetrel.maintenance.numbering import greatest_by_bin, least_by_bin
from fleetrel.maintenance.tables import Tables

# More periods would measure the scatter better, but would miss a bad spell that outlasts one of them.
PERIODS = 12

MICROSECONDS_IN_DAY = 86_400e6


class Windows(NamedTuple):
    """When each fleet was watched; NaN for a fleet of which any service or event has no date."""

    start: Array
    end: Array
    last_event: Array
    month_step: Indices  # where events are dated by the month, 1; by the quarter, 3; where more finely, 0

    @property
    def is_dated(self) -> Mask:
        return ~np.isnan(self.start)


@dataclass(frozen=True)
class Bins:
    """Spans of time, of shape (bins,). Those of a fleet are consecutive, and cover its window."""

    fleet: Indices
    start: Array
    end: Array

    def __len__(self) -> int:
        return len(self.fleet)

    @ignore_float_errors
    def spread(self, first: Indices, last: Indices, start: Array, end: Array, amount: Array) -> Array:
        """Share out amounts, each evenly from its `start` in bin `first` to its `end` in bin `last`.

        What runs on beyond the bin `last` stays in it.
        """
        sums = sum_by_bin(first, amount, len(self))
        crosses = np.flatnonzero(last > first)
        first, last, start, end = first[crosses], last[crosses], start[crosses], end[crosses]
        density = amount[crosses] / (end - start)
        sums -= sum_by_bin(first, density * (end - self.end[first]), len(self))
        sums += sum_by_bin(last, density * (end - self.start[last]), len(self))
        # The bins in between are covered whole. A count of the stretches tells an empty bin from rounding.
        opened, closed = (np.bincount(bins, minlength=len(self)) for bins in (first + 1, last))
        change = sum_by_bin(first + 1, density, len(self)) - sum_by_bin(last, density, len(self))
        covering = np.where(np.cumsum(opened - closed) > 0, np.cumsum(change), 0.0)
        return np.maximum(sums + covering * (self.end - self.start), 0.0)


def find_windows(tables: Tables) -> Windows:
    """From each fleet's first service or event to its last."""
    service, events, fleets = tables.service, tables.events, len(tables.fleets)
    fleet = tables.units.fleet[service.unit]
    undated = sum_by_bin(fleet, np.isnan(service.start + service.end), fleets)
    undated += tables.sum_events(np.isnan(events.start))
    no_steps = np.zeros(fleets, np.intp)
    if undated.all():
        unknown = np.full(fleets, np.nan)
        return Windows(unknown, unknown, unknown, no_steps)
    last_event = greatest_by_bin(events.fleet, events.start, fleets)
    start = np.fmin(
        least_by_bin(fleet, service.start, fleets), least_by_bin(events.fleet, events.start, fleets)
    )
    end = np.fmax(greatest_by_bin(fleet, service.end, fleets), last_event)
    start, end, last_event = (np.where(undated > 0, np.nan, dates) for dates in (start, end, last_event))
    return Windows(start, end, last_event, no_steps)


def equal_periods(windows: Windows) -> Bins:
    """`PERIODS` bins for every fleet. Those of a fleet with no dates have no length.

    Where events are dated by the month, a bin holds whole months, and any bins left over have no length.
    """
    start, length = np.nan_to_num(windows.start), np.nan_to_num(windows.end - windows.start)
    edges = start[:, None] + length[:, None] * np.arange(PERIODS + 1) / PERIODS
    by_month = np.flatnonzero(windows.month_step)
    first, step, steps = (each[by_month, None] for each in _steps_of_months(windows))
    steps_before = np.ceil(np.arange(PERIODS + 1) * np.maximum(steps, PERIODS) / PERIODS).astype(np.intp)
    edges[by_month] = start_of_month(first + step * np.minimum(steps_before, steps))
    return Bins(np.repeat(np.arange(len(start)), PERIODS), edges[:, :-1].ravel(), edges[:, 1:].ravel())


@ignore_float_errors
def period_of(windows: Windows, fleet: Indices, dates: Array) -> Indices:
    """The period of its fleet's window in which each date lies, from 0; 0 if the fleet has no dates."""
    # In place, because a log has millions of dates.
    periods = dates - windows.start[fleet]
    periods *= (PERIODS / (windows.end - windows.start))[fleet]
    np.fmax(periods, 0.0, out=periods)
    np.minimum(periods, PERIODS - 1, out=periods)
    if windows.month_step.any():
        rows = np.flatnonzero(windows.month_step[fleet])
        first, step, steps = (each[fleet[rows]] for each in _steps_of_months(windows))
        steps_before = np.minimum((month_of(dates[rows]) - first) // step, steps - 1)
        periods[rows] = steps_before * PERIODS // np.maximum(steps, PERIODS)
    return periods.astype(np.intp)


def _steps_of_months(windows: Windows) -> tuple[Indices, Indices, Indices]:
    """Each fleet's first month, the months in one of its steps, and how many steps cover its window."""
    first, last = (month_of(np.nan_to_num(dates)) for dates in (windows.start, windows.end - 1))
    step = np.maximum(windows.month_step, 1)
    return first, step, (last - first) // step + 1


def month_of(dates: Array) -> Indices:
    """The month in which each date lies, counted from January 1970."""
    if not len(dates):
        return np.zeros(0, np.intp)
    # Converting each day once, and not each date, is several times quicker.
    days = np.floor(dates / MICROSECONDS_IN_DAY).astype(np.intp)
    first = days.min()
    months = np.arange(first, days.max() + 1).astype("datetime64[D]").astype("datetime64[M]")
    return np.asarray(months.astype(np.intp)[days - first])


def start_of_month(months: Indices) -> Array:
    """The date at which each month, counted from January 1970, begins."""
    return floats(months.astype("datetime64[M]").astype("datetime64[us]").astype(np.int64))


def iso_dates(dates: Array) -> list[str | None]:
    """The dates in ISO 8601, to the second; None for NaN."""
    texts = np.datetime_as_string(np.nan_to_num(dates).astype(np.int64).astype("datetime64[us]"), "s")
    return list(np.where(np.isnan(dates), np.array(None), texts).tolist())
