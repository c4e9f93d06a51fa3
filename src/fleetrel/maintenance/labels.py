"""The components and the modes of all fleets, numbered as the entries of their lists."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from fleetrel.base.arrays import Array, Indices, Mask, sum_by_bin
from fleetrel.maintenance.numbering import number_pairs, number_rows
from fleetrel.maintenance.overlaps import WHOLE_UNIT
from fleetrel.maintenance.tables import Tables

NOT_STATED = "not stated"  # the name of a missing component or mode


@dataclass(frozen=True)
class Labels:
    """An entry for each name in each fleet. The arrays have shape (entries,), but for `of_event`."""

    of_event: Indices
    fleet: Indices
    names: pl.Series
    exposure: Array  # what its failures should be in proportion to; NaN if they cannot be compared
    has_service: Mask  # whether it was watched under this name, and so belongs in a list without failing

    @property
    def is_stated(self) -> Mask:
        return np.asarray((self.names != NOT_STATED).to_numpy())


def label_modes(tables: Tables) -> Labels:
    """The modes that occur, which are all taken to be equally exposed."""
    return _label(tables.events.fleet, tables.events.mode, NOT_STATED)


def label_components(tables: Tables) -> Labels:
    """The components that have events or service, each with its own time at risk unless the fleet has a log.

    A log watches whole units, so there all components are equally exposed. Where all of a fleet's service has
    a size, the time is multiplied by it.
    """
    service, events, fleets = tables.service, tables.events, tables.fleets
    fleet_of_row = tables.units.fleet[service.unit]
    group_of_row, groups = number_rows(pl.DataFrame({"fleet": fleet_of_row, "name": service.component}))
    fleet = np.concatenate([events.fleet, groups["fleet"].to_numpy()])
    labels = _label(fleet, pl.concat([events.component, groups["name"]]), WHOLE_UNIT)
    of_event, of_group = np.split(labels.of_event, [len(events.fleet)])
    time = service.time
    if (has_size := service.size > 0).any():
        all_have_sizes = np.bincount(fleet_of_row[~has_size], minlength=len(fleets)) == 0
        time = time * np.where(all_have_sizes[fleet_of_row], service.size, 1.0)
    time = sum_by_bin(of_group, sum_by_bin(group_of_row, time), len(labels.fleet))
    has_log = np.bincount(fleet_of_row[service.includes_stops], minlength=len(fleets)) > 0
    exposure = np.where(has_log[labels.fleet], 1.0, time)
    return replace(
        labels,
        of_event=of_event,
        exposure=np.where(fleets.has_one_clock[labels.fleet], exposure, np.nan),
        has_service=np.bincount(of_group, minlength=len(labels.fleet)) > 0,
    )


def _label(fleet: Indices, names: pl.Series, placeholder: str) -> Labels:
    """Number the rows' names within their fleets. A null and the `placeholder` both become `NOT_STATED`."""
    number, distinct = number_rows(names.to_frame("name"))
    stated = pl.when(pl.col("name") != placeholder).then("name").otherwise(pl.lit(NOT_STATED))
    renumber, distinct = number_rows(distinct.select(name=stated))
    entry, entry_fleet, name = number_pairs(fleet, renumber[number], max(len(distinct), 1))
    return Labels(
        entry, entry_fleet, distinct["name"].gather(name), np.ones(len(name)), np.zeros(len(name), bool)
    )
