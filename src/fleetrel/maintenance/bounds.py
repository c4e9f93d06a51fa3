"""MTBF, MTTR, availability and the rates, with bounds that allow for unlike units and clustered failures.

Each sum is treated as a count of fewer, larger events, so many that it has the variance that `scatter` finds,
and gets the exact bounds of such a count. With no excess variance those are the Poisson bounds.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from fleetrel.base.arrays import Array
from fleetrel.life.results import Bounded
from fleetrel.maintenance.numbering import greatest_by_bin, optional_floats
from fleetrel.maintenance.scatter import Cells, Excess, cluster_excess, period_excess
from fleetrel.maintenance.tables import Tables
from fleetrel.maintenance.totals import Totals
from fleetrel.maintenance.uptime import UnitTimes


class Estimate(NamedTuple):
    """A figure of each fleet with its bounds; NaN or infinite where there is none."""

    value: Array
    lower: Array
    upper: Array

    def over(self, base: Array) -> "Estimate":
        return Estimate(*(each / np.where(base > 0, base, np.nan) for each in self))

    def results(self) -> list[Bounded | None]:
        rows = zip(*map(optional_floats, self), strict=True)
        return [None if row == (None, None, None) else Bounded(*row) for row in rows]


class _Amounts(NamedTuple):
    """An amount that events have, such as a cost, over those events for which it is known."""

    cell_total: Array
    cell_count: Array
    total: Array  # this and the rest for each fleet
    number: Array
    squares: Array  # of the deviations from the mean
    largest: Array


@dataclass(frozen=True)
class FleetFigures:
    """The bounded figures of all fleets. Call its methods with NumPy's float warnings off."""

    tables: Tables
    times: UnitTimes
    totals: Totals
    cells: Cells
    between_rows: Excess  # of the count of failures, in fleets that have counts or units with no name
    confidence: float

    def mtbf(self) -> Estimate:
        """Up-time over failures. With no failure there is only a lower bound."""
        return self._mtbf(self._count_excess)

    def poisson_mtbf(self) -> Estimate:
        """The MTBF with the bounds that would hold if all units failed alike and independently."""
        return self._mtbf(np.zeros(len(self.tables.fleets)))

    def widening_for_few_clusters(self) -> Array:
        """The variance behind the bounds of the MTBF over the one that was measured."""
        return (1 + self._count_excess / self.totals.failures) / self.dispersion()

    def dispersion(self) -> Array:
        """The variance of the count of failures over that of a Poisson count, as measured."""
        failures = self.totals.failures
        by_unit, by_period = self._failure_scatter
        excess = _join(by_unit.variance, by_period.variance, self.cells.bursts.variance)
        return 1 + np.maximum(excess, self.between_rows.variance) / failures

    def rate_per_size(self) -> Estimate:
        """Failures over Σ size × up-time, both for the units that have a size."""
        has_size = ~np.isnan(self.times.size)
        if not has_size.any():
            return self._nothing()
        exposure = np.where(has_size, self.times.size * self.times.uptime, 0.0)
        cell_failures = self.cells.failures * has_size[self.cells.unit]
        failures = self.cells.by_fleet(cell_failures)
        share = np.nan_to_num(failures / self.totals.failures)
        by_unit, by_period = (
            each.widened(self.confidence) for each in self._count_scatter(cell_failures, exposure)
        )
        excess = _join(by_unit, by_period, self.cells.bursts.variance * share)
        # Rows know no sizes, so their scatter serves only where the units cannot show their own.
        is_untold = self.tables.has_unnamed | (self.totals.units < 2)
        excess = np.maximum(excess, is_untold * share * self.between_rows.widened(self.confidence))
        return self._bound_count(failures, excess).over(self.tables.sum_units(exposure))

    def mttr(self) -> Estimate:
        """The mean length of the failures whose whole length is known.

        The bounds are the χ² bounds of an exponential law's mean, for as many repairs as would give the
        variance that was measured, and never for more than there are. A sample of skewed times mostly lacks
        its share of long ones, so the upper bound is that of the sample with its longest repair twice.
        """
        repairs = self._amounts(self.tables.events.repair)
        if repairs is None:
            return self._nothing()
        cells, count, mean = self.cells, repairs.number, repairs.total / repairs.number
        independent = np.nan_to_num(repairs.squares * count / (count - 1), posinf=0.0)
        by_unit = cluster_excess(
            self.tables.units.fleet,
            cells.by_unit(repairs.cell_total),
            cells.by_unit(repairs.cell_count),
            independent,
        )
        by_period = period_excess(
            cells.by_period(repairs.cell_total), cells.by_period(repairs.cell_count), independent
        )
        excess = _join(
            by_unit.widened(self.confidence),
            by_period.widened(self.confidence),
            self._burst_share * independent,
        )
        variance = independent + excess

        def equivalent_repairs(total: Array, variance: Array) -> Array:
            return np.asarray(np.fmax(np.fmin(total**2 / variance, count), 1.0))

        shape = equivalent_repairs(repairs.total, variance)
        lower = mean * shape / special.gammaincinv(shape, 1 - self._tail)
        longer = repairs.total + repairs.largest
        shape = np.minimum(shape, equivalent_repairs(longer, variance + (repairs.largest - mean) ** 2))
        upper = longer / (count + 1) * shape / special.gammaincinv(shape, self._tail)
        return Estimate(mean, lower, np.where(mean > 0, upper, np.nan))

    def availability(self) -> Estimate:
        """Up-time over time watched. The bounds are those of the time stopped for each unit of up-time."""
        totals = self.totals
        applies = ~np.isnan(totals.downtime.total) & self.tables.fleets.counts_time
        value = np.where(applies, totals.uptime / self.tables.sum_units(self.times.watched), np.nan)
        stopped = self._bound_amounts(self.tables.events.downtime)
        odds = 1 / value - 1
        lower, upper = (1 / (1 + odds * bound / stopped.value) for bound in (stopped.upper, stopped.lower))
        return Estimate(value, lower, np.where(value == 1, 1.0, upper))

    def cost_rate(self) -> Estimate:
        """The cost of failures for each unit of up-time."""
        events = self.tables.events
        cost = self._bound_amounts(np.where(events.failed, events.cost, np.nan))
        return cost._replace(value=self.totals.cost.total).over(self.totals.uptime)

    @property
    def _tail(self) -> float:
        return (1 - self.confidence) / 2

    @cached_property
    def _burst_share(self) -> Array:
        """The excess from bursts for each failure."""
        return np.nan_to_num(self.cells.bursts.variance / self.totals.failures)

    @cached_property
    def _failure_scatter(self) -> tuple[Excess, Excess]:
        return self._count_scatter(self.cells.failures, self.times.uptime)

    @cached_property
    def _count_excess(self) -> Array:
        """The whole excess variance of the count of failures, widened for bounds."""
        by_unit, by_period = self._failure_scatter
        excess = _join(
            by_unit.widened(self.confidence), by_period.widened(self.confidence), self.cells.bursts.variance
        )
        return np.maximum(excess, self.between_rows.widened(self.confidence))

    def _mtbf(self, excess: Array) -> Estimate:
        failures, uptime = self.totals.failures, np.where(self.totals.uptime > 0, self.totals.uptime, np.nan)
        count = self._bound_count(failures, excess)
        return Estimate(uptime / failures, uptime / count.upper, uptime / count.lower)

    def _nothing(self) -> Estimate:
        return Estimate(*np.full((3, len(self.tables.fleets)), np.nan))

    def _count_scatter(self, cell_failures: Array, exposure: Array) -> tuple[Excess, Excess]:
        """The excess of a count between the named units, which have this `exposure`, and between periods."""
        cells, units = self.cells, self.tables.units
        failures = cells.by_unit(cell_failures) * units.is_named
        return (
            cluster_excess(units.fleet, failures, exposure * units.is_named, self.tables.sum_units(failures)),
            period_excess(
                cells.by_period(cell_failures),
                cells.period_time,
                cells.by_fleet(cell_failures),
            ),
        )

    def _bound_count(self, count: Array, excess: Array) -> Estimate:
        """The χ² bounds of a Poisson count of clumps, each of which is variance / count failures."""
        clump = np.where(count > 0, np.minimum(1 + excess / count, count), 1.0)
        lower = np.where(count > 0, special.gammaincinv(count / clump, self._tail), 0.0)
        return Estimate(count, clump * lower, clump * special.gammaincinv(count / clump + 1, 1 - self._tail))

    def _amounts(self, amount: Array) -> _Amounts | None:
        """Sum an amount of the events, which is NaN where it is not known. None if no event has it."""
        tables, cells, is_known = self.tables, self.cells, ~np.isnan(amount)
        if not is_known.any():
            return None
        count = np.maximum(tables.events.count, 1.0)  # the rest of an earlier stoppage is an amount too
        largest = greatest_by_bin(tables.events.fleet, amount / count, len(tables.fleets))
        if not is_known.all():
            amount, count = np.where(is_known, amount, 0.0), count * is_known
        cell_total, cell_count = cells.sum(amount), cells.sum(count)
        total, number = cells.by_fleet(cell_total), cells.by_fleet(cell_count)
        squares = tables.sum_events((amount - (total / number)[tables.events.fleet] * count) ** 2)
        return _Amounts(cell_total, cell_count, total, number, squares, largest)

    def _bound_amounts(self, amount: Array) -> Estimate:
        """The sum of an amount over the events, whose number is as uncertain as their amounts.

        The bounds are quantiles of a gamma law with the sum's mean and variance. For the upper bound one
        more event is added, as large as the largest or as a clump, as Poisson's adds one to a count.
        """
        amounts = self._amounts(amount)
        if amounts is None:
            return self._nothing()
        cells, total, mean = self.cells, amounts.total, amounts.total / amounts.number
        independent = amounts.squares + amounts.number * mean**2
        by_unit = cluster_excess(
            self.tables.units.fleet, cells.by_unit(amounts.cell_total), self.times.uptime, independent
        )
        by_period = period_excess(cells.by_period(amounts.cell_total), cells.period_time, independent)
        excess = _join(
            by_unit.widened(self.confidence) * ~self.tables.has_unnamed,
            by_period.widened(self.confidence),
            self.cells.bursts.variance * mean**2,
        )
        excess = np.maximum(excess, self._count_excess * mean**2)
        variance = np.minimum(independent + excess, total**2)  # at worst it is all one event
        extra = np.maximum(amounts.largest, variance / total)
        lower = _gamma_quantile(total, variance, self._tail)
        upper = _gamma_quantile(total + extra, variance + extra**2, 1 - self._tail)
        return Estimate(total, *(np.where(total > 0, bound, np.nan) for bound in (lower, upper)))


def _join(by_unit: Array, by_period: Array, in_both: Array) -> Array:
    """The excess from units and periods together. A burst lies in one of each, and counts once."""
    return np.asarray(np.maximum(by_unit + by_period - in_both, np.maximum(by_unit, by_period)))


def _gamma_quantile(mean: Array, variance: Array, level: float) -> Array:
    return np.asarray(special.gammaincinv(mean**2 / variance, level) * variance / mean)
