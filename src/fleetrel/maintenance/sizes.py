"""Each unit's size, such as a length, from the sizes on its rows of service."""

import numpy as np

from fleetrel.base.arrays import Array, Indices, Mask, ignore_float_errors, sum_by_bin
from fleetrel.maintenance.numbering import greatest_by_bin, least_by_bin, number_pairs, number_rows
from fleetrel.maintenance.overlaps import WHOLE_UNIT
from fleetrel.maintenance.tables import Service, Tables


@ignore_float_errors
def unit_sizes(tables: Tables, unit_time: Array) -> tuple[Array, Mask]:
    """Each unit's mean size over its `unit_time`, and whether that is a sum over its components.

    A size on the rows of several components is the unit's own, repeated, unless the components of some unit
    in the fleet differ in it. Failures cannot be traced to units with no name, so those have a size only if
    they all have one. The same holds for components whose sizes add.
    """
    service, units = tables.service, tables.units
    has_size = service.size > 0
    if not has_size.any():
        return np.broadcast_to(np.nan, len(units)), np.zeros(len(units), dtype=bool)
    size = _mean_size(service, np.flatnonzero(has_size), service.unit[has_size], len(units))
    is_partial = sum_by_bin(service.unit, ~has_size, len(units)) > 0

    is_whole = (service.component == WHOLE_UNIT).fill_null(True).to_numpy()
    is_in_parts = units.is_named & (sum_by_bin(service.unit, is_whole & has_size, len(units)) == 0)
    rows = np.flatnonzero(has_size & is_in_parts[service.unit])
    is_summed = np.zeros(len(units), dtype=bool)
    if len(rows):
        summed, parts_differ = _sum_over_components(service, rows, unit_time)
        is_summed = is_in_parts & (tables.sum_units(parts_differ) > 0)[units.fleet] & ~np.isnan(size)
        size = np.where(is_summed, summed, size)
    return np.where(is_partial & (is_summed | ~units.is_named), np.nan, size), is_summed


def _mean_size(service: Service, rows: Indices, owner: Indices, owners: int) -> Array:
    """The mean over time of the sizes of these rows for each `owner`, or the greatest if it has no time."""
    time, size = service.time[rows], service.size[rows]
    mean = sum_by_bin(owner, time * size, owners) / sum_by_bin(owner, time, owners)
    return np.where(np.isnan(mean), greatest_by_bin(owner, size, owners), mean)


def _sum_over_components(service: Service, rows: Indices, unit_time: Array) -> tuple[Array, Mask]:
    """For each unit, the sum of its components' sizes, and whether one of them is always below another.

    A component that was watched for a part of the unit's time counts for that part.
    """
    units, size = len(unit_time), service.size[rows]
    component, names = number_rows(service.component.gather(rows).to_frame())
    position, unit, _ = number_pairs(service.unit[rows], component, len(names))
    share_of_time = np.fmin(sum_by_bin(position, service.time[rows]) / unit_time[unit], 1.0)
    summed = sum_by_bin(unit, _mean_size(service, rows, position, len(unit)) * share_of_time, units)
    least, greatest = least_by_bin(position, size, len(unit)), greatest_by_bin(position, size, len(unit))
    return summed, least_by_bin(unit, greatest, units) < greatest_by_bin(unit, least, units)
