"""Each fleet's sums of failures, time and money, and how complete the records behind them are."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from fleetrel.base.arrays import Array, Mask, sum_by_bin
from fleetrel.maintenance.sources import has_role, is_log_or_counts
from fleetrel.maintenance.tables import Tables
from fleetrel.maintenance.uptime import UnitTimes
from fleetrel.records.results import Reading


class KnownSum(NamedTuple):
    """Each fleet's sum of an amount over some kind of event."""

    total: Array  # NaN if the records have no such column, or none of the events has a value
    missing: Array  # how many events have no value, where the total is known


@dataclass(frozen=True)
class Totals:
    """Arrays of shape (fleets,), but for `unit_failures`."""

    is_log: Mask
    units: Array
    failures: Array
    unit_failures: Array
    uptime: Array
    downtime: KnownSum
    planned_downtime: KnownSum
    cost: KnownSum
    planned_cost: KnownSum

    @property
    def has_lengths(self) -> Mask:
        """Which fleets know how long their failures lasted, or their planned stops."""
        return ~np.isnan(self.downtime.total) | ~np.isnan(self.planned_downtime.total)

    def ranked_by(self) -> list[Literal["downtime", "cost", "failures"]]:
        """What each fleet's lists are ordered by: the first of these of which it has any."""
        amounts = zip(self.downtime.total.tolist(), self.cost.total.tolist(), strict=True)
        return ["downtime" if down > 0 else "cost" if cost > 0 else "failures" for down, cost in amounts]


def add_up(tables: Tables, times: UnitTimes, readings: Sequence[Reading]) -> Totals:
    """Sum the events and the units of each fleet. `readings` say which columns its sources have."""
    events = tables.events

    def has_source(names: set[str]) -> Mask:
        return np.array([not names.isdisjoint(sources) for sources in tables.fleets.sources])

    has_downtime = has_source({each.name for each in readings if _has_stop_lengths(each)})
    has_cost = has_source({each.name for each in readings if has_role(each, "cost")})
    unit_failures = sum_by_bin(events.unit, events.failures, len(tables.units))
    return Totals(
        has_source({each.name for each in readings if is_log_or_counts(each)}),
        tables.sum_units(times.count),
        tables.sum_units(unit_failures),
        unit_failures,
        tables.sum_units(times.uptime),
        *_failed_and_planned(tables, events.downtime, has_downtime),
        *_failed_and_planned(tables, events.cost, has_cost),
    )


def _has_stop_lengths(reading: Reading) -> bool:
    return has_role(reading, "downtime") or has_role(reading, "end")


def _failed_and_planned(tables: Tables, amount: Array, has_column: Mask) -> tuple[KnownSum, KnownSum]:
    """The sums of an amount over the failures and over the planned events."""
    events, is_known = tables.events, ~np.isnan(amount)
    has_column = has_column | (tables.sum_events(is_known) > 0)

    def known_sum(is_of_kind: Mask) -> KnownSum:
        if not has_column.any():
            return KnownSum(np.full(len(has_column), np.nan), np.zeros(len(has_column)))
        given, blank = is_of_kind & is_known, is_of_kind & ~is_known
        missing = sum_by_bin(events.fleet[blank], events.count[blank], len(has_column))
        has_total = has_column & ((missing == 0) | (tables.sum_events(given) > 0))
        total = tables.sum_events(np.where(given, amount, 0.0))
        return KnownSum(np.where(has_total, total, np.nan), missing * has_total)

    return known_sum(events.failed), known_sum(~events.failed)
