"""How long each unit was watched and was up. Its time counts once over its components and sources."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from fleetrel.base.arrays import Array, Indices, Mask, ignore_float_errors, sum_by_bin
from fleetrel.maintenance.numbering import greatest_by_bin, least_by_bin, number_pairs, number_rows
from fleetrel.maintenance.sizes import unit_sizes
from fleetrel.maintenance.tables import MICROSECONDS_IN_HOUR, Service, Tables

_ROUNDING = 1e-9  # relative, in a sum of times


class Stretches(NamedTuple):
    """Dated stretches, each with an amount of time that is spread evenly over it."""

    unit: Indices
    start: Array
    end: Array
    time: Array

    def filter(self, rows: Mask) -> "Stretches":
        return Stretches(self.unit[rows], self.start[rows], self.end[rows], self.time[rows])


@dataclass(frozen=True)
class UnitTimes:
    """Arrays of shape (units,). Times are in the fleet's time unit, and NaN if it has no one clock."""

    count: Array  # how many like units the entry stands for
    uptime: Array
    watched: Array  # with the stops
    size: Array
    has_summed_size: Mask  # its size is the sum of its components' own
    share_deducted: Array  # of its stops; below 1 only if it is overbooked
    is_overbooked: Mask  # its stops add up to more than the time for which it was watched
    stretches: Stretches  # the dated service, of which no two stretches of a named unit overlap
    is_deducted: Mask  # of shape (events,): the stop lies in time that includes stops, and is taken off it


@ignore_float_errors
def unit_times(tables: Tables) -> UnitTimes:
    """Work out each unit's up-time: the union of its dated stretches, less the stops within them.

    Without dates it is the greatest of its components' sums. Units with no name cannot be matched, so their
    times add.
    """
    service, events, units = tables.service, tables.events, len(tables.units)
    is_named = tables.units.is_named[service.unit]
    rows_of_unit = np.bincount(service.unit, minlength=units)
    may_overlap = is_named & (rows_of_unit[service.unit] > 1)
    is_dated = ~np.isnan(service.start + service.end)
    is_matched = may_overlap & is_dated & (service.count == 1)
    stretches, calendar = _dated_stretches(service, is_dated, is_matched, units)

    total = sum_by_bin(service.unit, np.where(may_overlap, 0.0, service.time), units)
    count = sum_by_bin(service.unit, np.where(may_overlap, 0.0, service.count), units)
    if may_overlap.any():
        longest, most = _greatest_component(service, np.flatnonzero(may_overlap & ~is_matched), units)
        union = sum_by_bin(stretches.unit, stretches.time, units)
        total = np.where(tables.units.is_named & (rows_of_unit > 1), np.fmax(longest, union), total)
        count = np.fmax(count, most)

    is_deducted = _is_in_calendar_time(tables)
    stopped = sum_by_bin(events.unit, events.stopped, units)
    deducted = stopped if is_deducted.all() else sum_by_bin(events.unit, events.stopped * is_deducted, units)
    total = np.where(tables.fleets.has_one_clock[tables.units.fleet], total, np.nan)
    size, has_summed_size = unit_sizes(tables, total)
    is_overbooked = deducted > calendar * (1 + _ROUNDING)
    return UnitTimes(
        count=np.maximum(count, tables.units.is_named),
        uptime=np.maximum(total - np.minimum(deducted, calendar), 0.0),
        watched=total + (stopped - deducted),
        size=size,
        has_summed_size=has_summed_size,
        share_deducted=np.where(is_overbooked, calendar / deducted, 1.0),
        is_overbooked=is_overbooked,
        stretches=stretches,
        is_deducted=is_deducted,
    )


def _dated_stretches(
    service: Service, is_dated: Mask, is_matched: Mask, units: int
) -> tuple[Stretches, Array]:
    """The dated service with no overlaps among the matched rows, and each unit's time that includes stops."""

    def without_overlaps(rows: Mask) -> Stretches:
        every = Stretches(service.unit, service.start, service.end, service.time)
        plain, matched = every.filter(rows & ~is_matched), _trim_overlaps(every.filter(rows & is_matched))
        return Stretches._make(map(np.concatenate, zip(plain, matched, strict=True)))

    calendar = without_overlaps(is_dated & service.includes_stops)
    return without_overlaps(is_dated), sum_by_bin(calendar.unit, calendar.time, units)


def _trim_overlaps(stretches: Stretches) -> Stretches:
    """Cut from each stretch what earlier ones of its unit cover, with that share of its time."""
    if not len(stretches.unit):
        return stretches
    start, end, time = pl.col("start"), pl.col("end"), pl.col("time")
    ordered = pl.DataFrame(stretches._asdict()).sort("unit", "start", "time", descending=[False, False, True])
    covered_until = end.cum_max().shift().over("unit")
    ordered = ordered.with_columns(fresh=pl.min_horizontal(pl.max_horizontal(start, covered_until), end))
    share = pl.when(end > start).then((end - pl.col("fresh")) / (end - start)).otherwise(1.0)
    return Stretches(*(column.to_numpy() for column in ordered.select("unit", "fresh", end, time * share)))


def _greatest_component(service: Service, rows: Indices, units: int) -> tuple[Array, Array]:
    """For each unit, the greatest sum of time over these rows of one component, and the like for its count.

    Rows that each stand for one unit are successive lives, so only larger counts make a name several units.
    """
    component, names = number_rows(service.component.gather(rows).to_frame())
    position, unit, _ = number_pairs(service.unit[rows], component, max(len(names), 1))
    is_lot = greatest_by_bin(position, service.count[rows], len(unit)) > 1
    count = np.where(is_lot, sum_by_bin(position, service.count[rows]), 1.0)
    time = sum_by_bin(position, service.time[rows])
    return greatest_by_bin(unit, time, units), greatest_by_bin(unit, count, units)


def _is_in_calendar_time(tables: Tables) -> Mask:
    """Which events lie within the part of their unit's service that includes stops."""
    service, events, units = tables.service, tables.events, len(tables.units)
    rows = service.includes_stops
    if rows.all() or not rows.any():
        return np.full(len(events.unit), rows.any())
    first = least_by_bin(service.unit[rows], service.start[rows], units)
    last = greatest_by_bin(service.unit[rows], service.end[rows], units)
    return (first[events.unit] <= events.start) & (events.start <= last[events.unit])


@ignore_float_errors
def time_deducted_in_excess(tables: Tables, times: UnitTimes) -> Array:
    """For each fleet, the time taken off for stops that overlap or outlast their unit's service.

    Only events with a downtime and no end can do so, since they are neither merged nor cut.
    """
    events, service, units = tables.events, tables.service, len(tables.units)
    is_stop = times.is_deducted & (events.stopped > 0) & ~np.isnan(events.start)
    if not (is_open := is_stop & ~events.has_end).any():
        return np.zeros(len(tables.fleets))
    rows = np.flatnonzero(is_stop & (sum_by_bin(events.unit, is_open, units) > 0)[events.unit])
    unit, start, length = events.unit[rows], events.start[rows], events.stopped[rows]
    span = length * MICROSECONDS_IN_HOUR / tables.fleets.per_hour[events.fleet[rows]]
    end = np.clip(greatest_by_bin(service.unit, service.end, units)[unit], start, start + span)
    within = _trim_overlaps(Stretches(unit, start, end, length * (end - start) / span))
    return tables.sum_units(sum_by_bin(unit, length, units) - sum_by_bin(within.unit, within.time, units))
