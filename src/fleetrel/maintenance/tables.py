"""A history as arrays, in which fleets and units are numbers.

Dates are microseconds since 1970, and NaN stands for whatever is not known.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from fleetrel.base.arrays import Array, Indices, Mask, floats, sum_by_bin
from fleetrel.base.errors import InputError
from fleetrel.base.history import History
from fleetrel.base.units import conversion_factor, measures_time
from fleetrel.maintenance.numbering import column_floats, number_rows

MICROSECONDS_IN_HOUR = 3.6e9


@dataclass(frozen=True)
class Fleets:
    """The fleets, in order of name."""

    names: list[str]
    sources: list[list[str | None]]
    time_units: list[list[str | None]]  # all that its records use; its figures are in the first
    has_one_clock: Mask  # whether those all convert into each other

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def counts_time(self) -> Mask:
        """Whose up-time is a time, and not a distance or a number of cycles."""
        return np.logical_and(self.has_one_clock, [measures_time(units[0]) for units in self.time_units])

    @cached_property
    def downtime_units(self) -> list[str]:
        return [str(units[0]) if measures_time(units[0]) else "hours" for units in self.time_units]

    @cached_property
    def per_hour(self) -> Array:
        """An hour in each fleet's unit of downtime."""
        return floats([conversion_factor("hours", unit) for unit in self.downtime_units])


@dataclass(frozen=True)
class Units:
    """The units. All those of a fleet that have no name are one entry, whose name is null."""

    names: pl.Series
    fleet: Indices

    def __len__(self) -> int:
        return len(self.fleet)

    @cached_property
    def is_named(self) -> Mask:
        return np.asarray(self.names.is_not_null().to_numpy())


@dataclass(frozen=True)
class Events:
    """The failures and planned stops. Lengths are in the fleet's unit of downtime."""

    fleet: Indices
    unit: Indices
    component: pl.Series
    mode: pl.Series
    failed: Mask
    count: Array
    start: Array
    has_end: Mask  # it is a stoppage, which lies within the window and overlaps no other
    downtime: Array
    repair: Array  # the whole length of a failure
    cost: Array

    @cached_property
    def failures(self) -> Array:
        """The number of failures that each row stands for."""
        return self.count * self.failed

    @cached_property
    def stopped(self) -> Array:
        """`downtime`, with 0 where it is not known."""
        return np.fmax(self.downtime, 0.0)

    @cached_property
    def failure_downtime(self) -> Array:
        return self.stopped * self.failed

    @cached_property
    def failure_cost(self) -> Array:
        return np.where(self.failed & ~np.isnan(self.cost), self.cost, 0.0)

    @cached_property
    def repair_sums(self) -> tuple[Array, Array]:
        """What each row adds to the time of repairs and to their number."""
        return np.fmax(self.repair, 0.0), self.count * ~np.isnan(self.repair)


@dataclass(frozen=True)
class Service:
    """The stretches for which units were watched."""

    unit: Indices
    component: pl.Series
    count: Array
    start: Array
    end: Array
    time: Array  # of all `count` together, in the fleet's time unit
    includes_stops: Mask
    size: Array


@dataclass(frozen=True)
class Tables:
    """All that the figures are computed from."""

    fleets: Fleets
    units: Units
    events: Events
    service: Service

    @cached_property
    def has_unnamed(self) -> Mask:
        """Which fleets have units with no name."""
        return np.bincount(self.units.fleet[~self.units.is_named], minlength=len(self.fleets)) > 0

    def sum_units(self, by_unit: Array | Mask) -> Array:
        """Add up a figure of the units for each fleet."""
        return sum_by_bin(self.units.fleet, by_unit, len(self.fleets))

    def sum_events(self, by_event: Array | Mask) -> Array:
        """Add up a figure of the events for each fleet."""
        if len(self.fleets) == 1:  # several times quicker
            return floats([by_event.sum()])
        return sum_by_bin(self.events.fleet, by_event, len(self.fleets))


def tables_of(history: History) -> Tables:
    """Number the fleets and units of a history, and bring each fleet's times to one unit."""
    events, service = history.events, history.service
    unit_of_row, units = number_rows(pl.concat(rows.select("fleet", "unit") for rows in (service, events)))
    names = units["fleet"].unique().sort()
    fleet_of_unit = units["fleet"].cast(pl.Enum(names)).to_physical().to_numpy().astype(np.intp)
    fleets, factor = _fleets_and_factors(names.to_list(), service)
    count = column_floats(service["count"])
    stretches = Service(
        unit=unit_of_row[: len(service)],
        component=service["component"],
        count=count,
        start=column_floats(service["start"]),
        end=column_floats(service["end"]),
        time=column_floats(service["time"]) * count * factor,
        includes_stops=service["includes_stops"].to_numpy(),
        size=column_floats(service["size"]),
    )
    unit = unit_of_row[len(service) :]
    fleet, failed = fleet_of_unit[unit], events["failed"].to_numpy()
    per_hour, count = fleets.per_hour[fleet], column_floats(events["count"])
    happened = Events(
        fleet=fleet,
        unit=unit,
        component=events["component"],
        mode=events["mode"],
        failed=failed,
        count=count,
        start=column_floats(events["start"]),
        has_end=events["end"].is_not_null().to_numpy(),
        downtime=column_floats(events["downtime_hours"]) * per_hour,
        repair=np.where(failed & (count > 0), column_floats(events["repair_hours"]) * per_hour, np.nan),
        cost=column_floats(events["cost"]),
    )
    return Tables(fleets, Units(units["unit"], fleet_of_unit), happened, stretches)


def _fleets_and_factors(names: list[str], service: pl.DataFrame) -> tuple[Fleets, Array]:
    """The fleets, and for each row of `service` the factor from its time unit to its fleet's."""
    kind_of_row, kinds = number_rows(service.select("fleet", "source", "time_unit"))
    sources: dict[str, dict[str | None, None]] = {name: {} for name in names}  # ordered sets
    time_units: dict[str, dict[str | None, None]] = {name: {} for name in names}
    factors, unlike = [], set()
    for fleet, source, time_unit in kinds.iter_rows():
        sources[fleet][source] = time_units[fleet][time_unit] = None
        try:
            factors.append(conversion_factor(time_unit, next(iter(time_units[fleet]))))
        except InputError:
            factors.append(1.0)
            unlike.add(fleet)
    fleets = Fleets(
        names,
        sources=[list(each) for each in sources.values()],
        time_units=[list(each) or [None] for each in time_units.values()],
        has_one_clock=np.array([name not in unlike for name in names]),
    )
    return fleets, floats(factors)[kind_of_row]
