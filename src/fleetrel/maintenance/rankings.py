"""The lists of units, components and modes, each worst first."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from fleetrel.base.arrays import Array, Indices, ignore_float_errors, sum_by_bin
from fleetrel.maintenance.labels import NOT_STATED, Labels
from fleetrel.maintenance.numbering import optional_floats
from fleetrel.maintenance.results import Contributor
from fleetrel.maintenance.standing_out import Verdicts, dispersion_over_units, judge
from fleetrel.maintenance.tables import Tables
from fleetrel.maintenance.totals import Totals
from fleetrel.maintenance.uptime import UnitTimes

__all__ = ["NOT_STATED", "Ranker", "Ranking"]

# These keep the JSON small. A longer list is cut to its worst entries.
MAX_COMPLETE_LIST = 10_000
CUT_LIST = 1_000
MAX_ENTRIES = 200_000  # in one kind of list over all fleets, beyond which each fleet gets an equal part
_SHORTEST_CUT = 20


class Ranking(NamedTuple):
    """One kind of list for every fleet, and how long each would be if it were not cut."""

    lists: list[tuple[Contributor, ...]]
    lengths: list[int]


class _Entries(NamedTuple):
    """The units, components or modes of all fleets, in no order."""

    fleet: Indices
    names: pl.Series
    failures: Array
    uptime: Array
    verdicts: Verdicts


@dataclass(frozen=True)
class Ranker:
    """Makes the lists of all fleets."""

    tables: Tables
    times: UnitTimes
    totals: Totals
    burstiness: Array  # in each fleet, the variance of a unit's count over Poisson's, were units alike
    max_entries: int  # these fleets' part of `MAX_ENTRIES`

    @ignore_float_errors
    def units(self) -> Ranking:
        """Every named unit, whether or not it failed. They are compared by size where there are sizes."""
        tables, times, units = self.tables, self.times, self.tables.units
        has_sizes = tables.sum_units(~np.isnan(times.size)) > 0
        exposure = times.uptime * np.where(has_sizes[units.fleet], times.size, 1.0)
        # Where only some units have names, they are mostly those that failed, and no fair sample.
        exposure[tables.has_unnamed[units.fleet]] = np.nan
        failures = self.totals.unit_failures
        verdicts = judge(units.fleet, failures, exposure, self.burstiness[units.fleet], len(tables.fleets))
        entries = _Entries(units.fleet, units.names, failures, times.uptime, verdicts)
        return self._rank(entries, tables.events.unit, np.flatnonzero(units.is_named))

    @ignore_float_errors
    def labels(self, labels: Labels) -> Ranking:
        """The components or modes. A fleet whose failures name none has no list."""
        tables, fleet, fleets = self.tables, labels.fleet, len(self.tables.fleets)
        is_stated = labels.is_stated
        if not is_stated.any():
            return Ranking([()] * fleets, [0] * fleets)
        failures = sum_by_bin(labels.of_event, tables.events.failures, len(fleet))
        has_failed = sum_by_bin(labels.of_event, tables.events.failed, len(fleet)) > 0
        in_service = is_stated & labels.has_service & (self.totals.failures > 0)[fleet]
        is_listed = has_failed | in_service
        is_listed &= (sum_by_bin(fleet, is_listed & is_stated, fleets) > 0)[fleet]
        stated_failures = tables.events.failures * is_stated[labels.of_event]
        dispersion = dispersion_over_units(tables, labels.of_event, stated_failures, fleet)
        dispersion = np.maximum(dispersion, self.burstiness[fleet])
        verdicts = judge(fleet, failures, labels.exposure * (is_listed & is_stated), dispersion, fleets)
        entries = _Entries(fleet, labels.names, failures, np.full(len(fleet), np.nan), verdicts)
        return self._rank(entries, labels.of_event, np.flatnonzero(is_listed))

    def _rank(self, entries: _Entries, of_event: Indices, listed: Indices) -> Ranking:
        """Order the `listed` entries, cut the lists that are too long, and make the results."""
        events, totals, fleets = self.tables.events, self.totals, len(self.tables.fleets)
        if not len(listed):
            return Ranking([()] * fleets, [0] * fleets)

        def sum_events(by_event: Array, fleet_total: Array) -> Array:
            if np.isnan(fleet_total).all():
                return np.broadcast_to(np.nan, len(entries.fleet))
            return np.where(
                np.isnan(fleet_total)[entries.fleet],
                np.nan,
                sum_by_bin(of_event, by_event, len(entries.fleet)),
            )

        downtime = sum_events(events.failure_downtime, totals.downtime.total)
        cost = sum_events(events.failure_cost, totals.cost.total)
        by_downtime, by_cost = totals.downtime.total > 0, totals.cost.total > 0
        amount = np.where(
            by_downtime[entries.fleet], downtime, np.where(by_cost[entries.fleet], cost, entries.failures)
        )
        whole = np.where(
            by_downtime, totals.downtime.total, np.where(by_cost, totals.cost.total, totals.failures)
        )

        lengths = np.bincount(entries.fleet[listed], minlength=fleets)
        kept = _worst_first(entries, amount, listed, lengths, self.max_entries)
        repair_time, repairs = (sum_events(each, totals.downtime.total)[kept] for each in events.repair_sums)
        fleet, failures, uptime = entries.fleet[kept], entries.failures[kept], entries.uptime[kept]
        expected = entries.verdicts.expected[kept]
        columns: dict[str, list[Any]] = {
            "name": entries.names.gather(kept).to_list(),
            "failures": failures.astype(int).tolist(),
            "stands_out": np.where(
                np.isnan(expected), np.array(None), entries.verdicts.stands_out[kept]
            ).tolist(),
        }
        figures = {
            "downtime": downtime[kept],
            "cost": cost[kept],
            "share": amount[kept] / whole[fleet],
            "mttr": repair_time / repairs,
            "uptime": uptime,
            "mtbf": uptime / failures,
            "expected": expected,
        }
        columns |= {name: optional_floats(values) for name, values in figures.items()}
        rows = [
            Contributor(**dict(zip(columns, row, strict=True))) for row in zip(*columns.values(), strict=True)
        ]
        edges = np.searchsorted(fleet, np.arange(fleets + 1)).tolist()
        return Ranking([tuple(rows[start:end]) for start, end in pairwise(edges)], lengths.tolist())


def _worst_first(
    entries: _Entries, amount: Array, listed: Indices, lengths: Indices, max_entries: int
) -> Indices:
    """The entries to keep, by fleet and then worst first. Ties go by failures, least up-time and name."""
    room = np.where(lengths > MAX_COMPLETE_LIST, CUT_LIST, lengths)
    if room.sum() > max_entries:
        room = np.minimum(room, max(max_entries // len(room), _SHORTEST_CUT))
    # A list that is cut has no room for units that never failed, and leaving them out spares sorting them.
    is_whole = (room == lengths)[entries.fleet[listed]]
    listed = listed[is_whole | (entries.failures[listed] > 0) | (amount[listed] > 0)]
    keys = {
        "fleet": entries.fleet,
        "amount": -amount,
        "failures": -entries.failures,
        "uptime": entries.uptime,
    }
    table = pl.DataFrame(
        {name: key[listed] for name, key in keys.items()} | {"name": entries.names.gather(listed)}
    )
    ordered = listed[table.select(pl.arg_sort_by(table.columns)).to_series().to_numpy()]
    fleet = entries.fleet[ordered]
    place = np.arange(len(ordered)) - np.searchsorted(fleet, np.arange(len(room)))[fleet]
    return np.asarray(ordered[(place < room[fleet]) | entries.verdicts.stands_out[ordered]])
