"""Records dated by the month, such as Nevada charts: line up their time watched with their events.

An event's date then stands for its whole month, or quarter or year. Taken as an instant, it would leave some
periods with events but no time, and others with time but no events, which looks like bursts and trends.
"""

from dataclasses import replace

import numpy as np

from fleetrel.base.arrays import Array, Indices, Mask, floats, sum_by_bin
from fleetrel.maintenance.numbering import greatest_by_bin, least_by_bin
from fleetrel.maintenance.tables import Tables
from fleetrel.maintenance.timeline import MICROSECONDS_IN_DAY, Windows, month_of, start_of_month
from fleetrel.maintenance.uptime import Stretches, UnitTimes

_MIN_EVENTS = 5  # fewer may fall on one day of the month by chance
_MONTHS_IN_YEAR = 12
_LAST_DAY = -1.0  # stands for the 28th to the 31st, whichever ends the month


def align_with_months(
    tables: Tables, times: UnitTimes, windows: Windows, is_log: Mask
) -> tuple[UnitTimes, Windows]:
    """Move the dates of service so that each month's events meet its time. No fleet's total time changes.

    A window that begins or ends with events is widened to their whole month. Lives that end on the first of
    a month, as in a Nevada chart, are moved on: by a month, to where their failures are counted, or by half
    a month if some failed in the month in which they began.
    """
    events, fleets = tables.events, len(tables.fleets)
    first_event = least_by_bin(events.fleet, events.start, fleets)
    step = _month_steps(tables, first_event, windows)
    if not step.any():
        return times, windows
    first_month, last_month = (month_of(np.nan_to_num(dates)) for dates in (windows.start, windows.end))
    begins_with_events = (step > 0) & (first_event == windows.start)
    ends_with_events = (step > 0) & (windows.last_event == windows.end)
    ends_on_the_first = ends_with_events & (windows.end == start_of_month(last_month))
    delay = step * (ends_on_the_first & ~is_log) * np.where(begins_with_events, 0.5, 1.0)

    start = np.where(begins_with_events & (delay == 0), start_of_month(first_month), windows.start)
    start = _months_later(start, delay)
    after_last_month = start_of_month(last_month + np.where(ends_on_the_first, step, 1))
    end = np.where(ends_with_events, after_last_month, windows.end)
    old, fleet = times.stretches, tables.units.fleet[times.stretches.unit]
    starts = np.where(old.start == windows.start[fleet], start[fleet], _months_later(old.start, delay[fleet]))
    ends = np.where(old.end == windows.end[fleet], end[fleet], _months_later(old.end, delay[fleet]))

    # A stretch that was lengthened takes a greater share of its fleet's time.
    time = old.time * np.where(old.end > old.start, (ends - starts) / (old.end - old.start), 1.0)
    time *= (sum_by_bin(fleet, old.time, fleets) / sum_by_bin(fleet, time, fleets))[fleet]
    moved = Stretches(old.unit, starts, ends, np.where((step[fleet] > 0) & (time > 0), time, old.time))
    start = np.where(delay > 0, np.minimum(start, first_event), start)
    return replace(times, stretches=moved), Windows(start, end, windows.last_event, step)


def _month_steps(tables: Tables, first_event: Array, windows: Windows) -> Indices:
    """The months between the dates of each fleet's events; 0 unless all share a day of the month."""
    events, fleets = tables.events, len(tables.fleets)
    day = _day_of_month(np.nan_to_num(first_event))
    # Two dates rule out most fleets, which spares the conversion of millions.
    may_be: Mask = (
        (first_event < windows.last_event)
        & (day == _day_of_month(np.nan_to_num(windows.last_event)))
        & (sum_by_bin(events.fleet, events.failures, fleets) >= _MIN_EVENTS)
    )
    step = np.zeros(fleets, np.intp)
    if not may_be.any():
        return step
    rows = np.flatnonzero(may_be[events.fleet])
    fleet, dates = events.fleet[rows], events.start[rows]
    is_irregular = greatest_by_bin(fleet, floats(_day_of_month(dates) != day[fleet]), fleets) > 0
    np.gcd.at(step, fleet, month_of(dates) - month_of(np.nan_to_num(first_event))[fleet])
    return np.where(may_be & ~is_irregular, np.gcd(step, _MONTHS_IN_YEAR), 0)


def _day_of_month(dates: Array) -> Array:
    """The days since each date's month began, with their fraction; `_LAST_DAY` on its last."""
    month = month_of(dates)
    is_last = start_of_month(month + 1) - dates <= MICROSECONDS_IN_DAY
    return np.where(is_last, _LAST_DAY, (dates - start_of_month(month)) / MICROSECONDS_IN_DAY)


def _months_later(dates: Array, months: Array) -> Array:
    """Each date, so many months later. A fraction is a share of the month in which it falls."""
    month = month_of(np.nan_to_num(dates))
    begins = start_of_month(month)
    share_gone = np.nan_to_num((dates - begins) / (start_of_month(month + 1) - begins))
    share, whole = np.modf(share_gone + months)
    later_month = month + whole.astype(np.intp)
    later_begins = start_of_month(later_month)
    return np.where(
        months > 0, later_begins + share * (start_of_month(later_month + 1) - later_begins), dates
    )
