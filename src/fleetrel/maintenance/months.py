"""The figures of each calendar month. A failure and its cost count in the month in which it began."""

from dataclasses import dataclass

import numpy as np

from fleetrel.base.arrays import Array, Indices, Mask, ignore_float_errors, sum_by_bin
from fleetrel.maintenance.numbering import optional_floats
from fleetrel.maintenance.results import Month
from fleetrel.maintenance.tables import MICROSECONDS_IN_HOUR, Tables
from fleetrel.maintenance.timeline import Bins, Windows, month_of, start_of_month
from fleetrel.maintenance.totals import Totals
from fleetrel.maintenance.uptime import UnitTimes
from fleetrel.numerics.segments import Segments


@dataclass(frozen=True)
class MonthTable:
    """The months of all fleets, in arrays of shape (months,). A fleet with no dates has none."""

    of_fleets: Segments
    number: Indices  # from January 1970
    middle: Array  # the date halfway through the part that was watched
    is_whole: Mask
    failures: Array
    downtime: Array
    cost: Array
    uptime: Array
    availability: Array

    def results(self) -> list[tuple[Month, ...]]:
        """Each fleet's months, in order."""
        names = np.datetime_as_string(self.number.astype("datetime64[M]")).tolist()
        figures = map(optional_floats, (self.downtime, self.cost, self.uptime, self.availability))
        rows = zip(names, self.failures.astype(int).tolist(), self.is_whole.tolist(), *figures, strict=True)
        months = [
            Month(
                name=name, failures=n, downtime=down, cost=cost, uptime=up, availability=share, is_whole=whole
            )
            for name, n, whole, down, cost, up, share in rows
        ]
        return [tuple(months[self.of_fleets.row_slice(fleet)]) for fleet in range(len(self.of_fleets))]


@ignore_float_errors
def month_table(tables: Tables, times: UnitTimes, totals: Totals, windows: Windows) -> MonthTable:
    """Share each fleet's events and time among its months. A stoppage that spans months is split."""
    # A window that ends at the very start of a month does not reach into it, unless an event falls there.
    last_instant = np.fmax(np.maximum(windows.end - 1, windows.start), windows.last_event)
    first_month, last_month = month_of(np.nan_to_num(windows.start)), month_of(np.nan_to_num(last_instant))
    of_fleets = Segments(np.where(windows.is_dated, last_month - first_month + 1, 0))
    fleet, offset = of_fleets.group_of_row, of_fleets.starts - first_month
    number = np.arange(len(fleet)) - offset[fleet]
    bins = Bins(fleet, start_of_month(number), start_of_month(number + 1))

    def bin_of(owner: Indices, dates: Array) -> Indices:
        return month_of(np.minimum(dates, last_instant[owner])) + offset[owner]

    unit_of_stretch, start, end, time = times.stretches.filter(
        windows.is_dated[tables.units.fleet][times.stretches.unit]
    )
    owner = tables.units.fleet[unit_of_stretch]
    in_service = bins.spread(bin_of(owner, start), bin_of(owner, end), start, end, time)

    events = tables.events
    rows = slice(None) if windows.is_dated.all() else np.flatnonzero(windows.is_dated[events.fleet])
    owner, start, length = events.fleet[rows], events.start[rows], events.stopped[rows]
    end = start + length * (MICROSECONDS_IN_HOUR / tables.fleets.per_hour)[owner]
    first = last = month_of(start) + offset[owner]
    if len(runs_on := np.flatnonzero(end > bins.end[first])):
        last = first.copy()
        last[runs_on] = bin_of(owner[runs_on], end[runs_on])
    stopped = bins.spread(first, last, start, end, length)

    def stopped_by(share: Mask | Array) -> Array:
        return stopped if (share == 1).all() else bins.spread(first, last, start, end, length * share[rows])

    deducted = taken_off = stopped_by(times.is_deducted)
    if times.is_overbooked.any():
        taken_off = stopped_by(times.is_deducted * times.share_deducted[events.unit])
    uptime = _carry_shortfalls(in_service - taken_off, of_fleets)
    uptime = np.where(tables.fleets.has_one_clock[fleet], uptime, np.nan)
    has_downtime, has_cost = (~np.isnan(each.total)[fleet] for each in (totals.downtime, totals.cost))
    has_availability = has_downtime & tables.fleets.counts_time[fleet]
    watched_from, watched_to = (
        np.maximum(bins.start, windows.start[fleet]),
        np.minimum(bins.end, windows.end[fleet]),
    )
    return MonthTable(
        of_fleets,
        number,
        middle=(watched_from + watched_to) / 2,
        is_whole=(watched_from == bins.start) & (watched_to == bins.end),
        failures=sum_by_bin(first, events.failures[rows], len(bins)),
        downtime=np.where(has_downtime, stopped_by(events.failed), np.nan),
        cost=np.where(has_cost, sum_by_bin(first, events.failure_cost[rows], len(bins)), np.nan),
        uptime=uptime,
        availability=np.where(has_availability, uptime / (in_service + (stopped - deducted)), np.nan),
    )


def _carry_shortfalls(uptime: Array, of_fleets: Segments) -> Array:
    """Take what a month's up-time lacks of 0 from the months before it, or failing those, after it.

    The downtimes of events may overlap or outlast the window, and the months must still add up to the total.
    """
    uptime = uptime.copy()
    for fleet in np.unique(of_fleets.group_of_row[uptime < 0]).tolist():
        months = uptime[of_fleets.row_slice(fleet)]
        for ordered in (months[::-1], months):
            for month in range(len(ordered) - 1):
                if ordered[month] < 0:
                    ordered[month], ordered[month + 1] = 0.0, ordered[month + 1] + ordered[month]
    return np.maximum(uptime, 0.0)
