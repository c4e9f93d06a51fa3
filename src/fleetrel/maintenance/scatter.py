"""How much more a fleet's sums scatter than they would if its events were independent and its units alike.

A sum is split into clusters, once by unit and once by period of time. The clusters' residuals from the
fleet's ratio R = Σy / Σx give the variance of the sum, whatever happens within a cluster:

    V = Σ (y − R x)² / (1 − x / Σx)

What V has beyond the variance of independent events is the excess.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from fleetrel.base.arrays import Array, Indices, ignore_float_errors, sum_by_bin
from fleetrel.maintenance.numbering import number_pairs
from fleetrel.maintenance.tables import Tables
from fleetrel.maintenance.timeline import PERIODS, Windows, equal_periods, period_of
from fleetrel.maintenance.uptime import UnitTimes

_ALONE = 1 - 1e-9  # a cluster with this share of its fleet has no other to differ from
_PRIOR_PAIRS = 50.0  # until so many pairs of failures show how they fall in time, the time watched says more


class Excess(NamedTuple):
    """For each fleet, the variance beyond that of independent events, and its degrees of freedom."""

    variance: Array
    freedom: Array

    def widened(self, confidence: float) -> Array:
        """The variance, raised by (t / z)² because few clusters measure it only roughly."""
        return self.variance * t_over_z(self.freedom, confidence) ** 2


def t_over_z(freedom: Array, confidence: float) -> Array:
    """How much wider two-sided bounds by Student's t are than those by the normal law."""
    level = (1 + confidence) / 2
    return np.asarray(special.stdtrit(np.fmax(freedom, 1.0), level) / special.ndtri(level))


@ignore_float_errors
def cluster_excess(fleet: Indices, amount: Array, base: Array, independent: Array) -> Excess:
    """The excess of clusters that each have an `amount` y on a `base` x, such as failures in up-time.

    `independent` is each fleet's variance if its events were independent. Clusters of unlike size count as
    fewer: 1 / Σ share², less one, are the degrees of freedom.
    """
    fleets = len(independent)
    share = base / sum_by_bin(fleet, base, fleets)[fleet]
    residual = amount - sum_by_bin(fleet, amount, fleets)[fleet] * share
    variance = sum_by_bin(fleet, np.where(share < _ALONE, residual**2 / (1 - share), 0.0), fleets)
    return Excess(np.fmax(variance - independent, 0.0), 1 / sum_by_bin(fleet, share**2, fleets) - 1)


@ignore_float_errors
def period_excess(amount: Array, base: Array, independent: Array) -> Excess:
    """The excess of each fleet's `PERIODS` periods, whose amounts and bases are given fleet after fleet.

    A bad spell may run on into the next period, so the excess is raised by 1 + 2r, for the correlation r of
    neighbours' residuals.
    """
    excess = cluster_excess(np.repeat(np.arange(len(independent)), PERIODS), amount, base, independent)
    amounts, bases = amount.reshape(-1, PERIODS), base.reshape(-1, PERIODS)
    residual = amounts - bases * (amounts.sum(axis=1) / bases.sum(axis=1))[:, None]
    correlation = (residual[:, 1:] * residual[:, :-1]).sum(axis=1) / (residual**2).sum(axis=1)
    # Residuals add up to 0, which lowers their correlation by 1 / PERIODS.
    return Excess(excess.variance * (1 + 2 * np.fmax(correlation + 1 / PERIODS, 0.0)), excess.freedom)


@dataclass(frozen=True)
class Cells:
    """The events, gathered by unit and period. Only cells that hold an event are listed."""

    tables: Tables
    of_event: Indices
    unit: Indices
    period: Indices  # among those of all fleets
    period_fleet: Indices  # (periods,)
    period_time: Array  # (periods,): the time watched; 0 in a fleet with no dates

    @classmethod
    def gather(cls, tables: Tables, times: UnitTimes, windows: Windows) -> "Cells":
        events, periods = tables.events, equal_periods(windows)
        of_event, unit, period = number_pairs(
            events.unit, period_of(windows, events.fleet, events.start), PERIODS
        )
        unit_of_stretch, start, end, time = times.stretches.filter(
            windows.is_dated[tables.units.fleet][times.stretches.unit]
        )
        owner = tables.units.fleet[unit_of_stretch]
        first, last = (owner * PERIODS + period_of(windows, owner, dates) for dates in (start, end))
        watched = periods.spread(first, last, start, end, time)
        return cls(
            tables, of_event, unit, tables.units.fleet[unit] * PERIODS + period, periods.fleet, watched
        )

    def sum(self, by_event: Array) -> Array:
        return sum_by_bin(self.of_event, by_event, len(self.unit))

    def by_unit(self, by_cell: Array) -> Array:
        return sum_by_bin(self.unit, by_cell, len(self.tables.units))

    def by_period(self, by_cell: Array) -> Array:
        return sum_by_bin(self.period, by_cell, len(self.period_fleet))

    def by_fleet(self, by_cell: Array) -> Array:
        return sum_by_bin(self.period // PERIODS, by_cell, len(self.tables.fleets))

    @cached_property
    def failures(self) -> Array:
        return self.sum(self.tables.events.failures)

    @cached_property
    @ignore_float_errors
    def bursts(self) -> Excess:
        """The excess in the count of failures that comes of one unit failing again and again in a short time.

        It is the number of pairs of one unit's failures that share a period, beyond those that would if they
        fell in time as the failures of different units do. So neither a bad unit nor a bad month adds to it.
        """
        failures = self.failures * self.tables.units.is_named[self.unit]
        total, in_cell = self.by_fleet(failures), self.by_fleet(failures**2)
        unit_squares = self.by_unit(failures) ** 2
        in_unit = self.tables.sum_units(unit_squares)
        in_period = sum_by_bin(self.period_fleet, self.by_period(failures) ** 2)
        by_time = (
            sum_by_bin(self.period_fleet, self.period_time**2)
            / sum_by_bin(self.period_fleet, self.period_time) ** 2
        )
        # The chance that two failures of different units share a period.
        chance = (in_period - in_cell + _PRIOR_PAIRS * by_time) / (total**2 - in_unit + _PRIOR_PAIRS)
        surplus = ((in_cell - total) - chance * (in_unit - total)) / (1 - chance)
        effective_units = in_unit**2 / self.tables.sum_units(unit_squares**2)
        return Excess(np.where(chance < _ALONE, np.fmax(surplus, 0.0), 0.0), (PERIODS - 1) * effective_units)
