"""Which units, components and modes fail more often than chance explains."""

from typing import NamedTuple

import numpy as np
from scipy import special

from fleetrel.base.arrays import Array, Indices, Mask, ignore_float_errors, sum_by_bin
from fleetrel.maintenance.numbering import number_pairs
from fleetrel.maintenance.scatter import t_over_z
from fleetrel.maintenance.tables import Tables
from fleetrel.numerics.false_discovery import find_discoveries

FALSE_DISCOVERY_RATE = 0.05  # within one list of one fleet
# A measured dispersion is raised as for bounds at this confidence, since marks lie far out in the tail.
MARK_CONFIDENCE = 0.99

_MIN_FAILURES = 2  # one failure, however early, marks nothing


class Verdicts(NamedTuple):
    """For each entry of a list, its failures if it were like the rest (NaN if not tested), and its mark."""

    expected: Array
    stands_out: Mask


@ignore_float_errors
def judge(fleet: Indices, failures: Array, exposure: Array, dispersion: Array, fleets: int) -> Verdicts:
    """Test each entry's `failures` against those of the rest of its fleet, in proportion to `exposure`.

    An entry whose exposure is 0 or NaN takes no part. With a `dispersion` of 1 this is the exact binomial
    test, written as a negative binomial tail; a greater one multiplies that law's variance.
    """
    takes_part = exposure > 0
    failures, exposure = failures * takes_part, np.where(takes_part, exposure, 0.0)
    tests, total = sum_by_bin(fleet, takes_part, fleets), sum_by_bin(fleet, failures, fleets)
    share, others = exposure / sum_by_bin(fleet, exposure, fleets)[fleet], total[fleet] - failures
    is_tested = takes_part & ((tests > 1) & (total > 0))[fleet]
    expected = np.where(is_tested, others * share / (1 - share), np.nan)

    suspects = np.flatnonzero((failures >= _MIN_FAILURES) & (failures > expected))
    share, mean = share[suspects], ((others + 1) * share / (1 - share))[suspects]
    chance = 1 - (1 - share) / dispersion[suspects]
    p_values = special.betainc(failures[suspects], mean * (1 - chance) / chance, chance)
    stands_out = np.zeros(len(fleet), dtype=bool)
    stands_out[suspects] = find_discoveries(p_values, fleet[suspects], tests, FALSE_DISCOVERY_RATE)
    return Verdicts(expected, stands_out)


@ignore_float_errors
def dispersion_over_units(tables: Tables, entry_of_event: Indices, failures: Array, fleet: Indices) -> Array:
    """For each component or mode, how much more its share of `failures` varies between units than by chance.

    A mode that is frequent on one unit alone thus says nothing of the fleet. With y of a unit's n failures in
    an entry whose share is s, it is Σ (y − s n)² / (1 − n / N) over the binomial variance N s (1 − s).
    """
    units, entries = tables.units, len(fleet)
    cell_of_event, unit, entry = number_pairs(tables.events.unit, entry_of_event, max(entries, 1))
    in_cell = sum_by_bin(cell_of_event, failures, len(unit)) * units.is_named[unit]
    in_unit = sum_by_bin(unit, in_cell, len(units))
    total = tables.sum_units(in_unit)
    weight = np.nan_to_num(1 / (1 - in_unit / total[units.fleet]), posinf=0.0)
    share = sum_by_bin(entry, in_cell, entries) / total[fleet]
    # Expanding the square spares a cell for every unit that lacks the entry.
    variance = sum_by_bin(
        entry, weight[unit] * in_cell * (in_cell - 2 * share[entry] * in_unit[unit]), entries
    )
    variance += share**2 * tables.sum_units(weight * in_unit**2)[fleet]
    excess = np.nan_to_num(variance / (total[fleet] * share * (1 - share)) - 1, posinf=0.0, neginf=0.0)
    freedom = total**2 / tables.sum_units(in_unit**2) - 1
    return 1 + np.maximum(excess, 0.0) * t_over_z(freedom, 1 - 2 * FALSE_DISCOVERY_RATE)[fleet] ** 2
