"""How much of the calendar a group's units spend out of action, which their ages leave out.

The ages from an outage log are up-time. A stop within a life, whether planned or for another component,
makes the life shorter than its dates. A failure's own repair is the gap before the unit's next life.

This is measured only where units are repaired in place, so that every failure is followed by another life of
the same unit. Where failed parts leave the records, others take their places and the work goes on.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from fleetrel.base.arrays import Array, Indices, Mask, floats, ignore_float_errors
from fleetrel.life.groups import Lives
from fleetrel.life.laws.gamma import Gamma
from fleetrel.life.results import LifeResult
from fleetrel.planning.batching import select_rows
from fleetrel.planning.dated_lives import DAY, DatedLives, as_recorded, day_lengths

_ROUNDING = 1e-6  # as a share of an age, or of all the time at risk
_MIN_RELATIVE_VARIANCE = 0.01  # of the repair times, so that equal ones still have a gamma law
_MIN_REPAIRS_FOR_SPREAD = 5  # with fewer, repair times are taken as exponential


@dataclass(frozen=True)
class Downtime:
    """The stops of many groups. Arrays have an entry for each, and times are in its own unit."""

    running_share: Array  # of the calendar time within a life; 1 with no stops
    repair_time: Array  # the mean, from a failure to the next life; 0 if there is no gap
    relative_variance: Array  # of the repair times, over their squared mean
    has_units_down: Mask  # whether the units in service at age 0 are still under repair
    stop_variance: Array  # of the time that one unit loses to stops within a life, for each unit of time
    relative_error: Array  # of a long-run rate on the calendar, from the errors of these estimates

    @classmethod
    def none(cls, groups: int) -> "Downtime":
        """Groups whose units never stop."""
        return cls(
            np.ones(groups), np.zeros(groups), np.ones(groups), np.zeros(groups, bool), *np.zeros((2, groups))
        )

    def take(self, groups: Indices) -> "Downtime":
        return Downtime(*(array[groups] for array in vars(self).values()))

    def running_time_variance(self, horizons: Array) -> Array:
        """The variance of the time that other stops leave one unit within a horizon, over its squared mean.

        It is greatest for a horizon so short that the unit either runs or stands throughout.
        """
        return np.minimum(self.stop_variance / horizons, 1 / self.running_share - 1)

    def repair_law(self) -> Gamma:
        """The law of a repair's length, as the age that a running unit gains meanwhile."""
        return _gamma_law(self.repair_time * self.running_share, self.relative_variance)

    def remaining_repair_law(self) -> Gamma:
        """The same for the rest of a repair that is under way, where long ones are the likelier to be met.

        For gamma repairs of mean r and relative variance c, the rest has the mean r (1 + c) / 2 and the mean
        square r² (1 + c) (1 + 2c) / 3.
        """
        c = self.relative_variance
        mean = self.repair_time * self.running_share * (1 + c) / 2
        return _gamma_law(mean, 4 * (1 + 2 * c) / (3 * (1 + c)) - 1)


def _gamma_law(mean: Array, relative_variance: Array) -> Gamma:
    return Gamma(shape=1 / relative_variance, scale=mean * relative_variance)


@ignore_float_errors
def measure_downtime(lives: Lives, table: pl.DataFrame, groups: Sequence[LifeResult]) -> Downtime:
    """Measure the stops of these groups, whose `lives` were taken from `table`."""
    if any(table[column].null_count() == len(table) for column in ("entered", "unit_age")):
        return Downtime.none(len(groups))
    dated, unit_age, same_unit_follows = _in_order_of_service(as_recorded(lives, table), table)
    rows, total = dated.lives, dated.lives.groups.sum
    per_microsecond = day_lengths(groups) / DAY
    failed, to_age = rows.upper < np.inf, rows.groups.repeat(per_microsecond)
    # The unit's age runs on from one life to the next, unless the records have a hole there.
    next_start = np.roll(unit_age - (rows.lower - rows.entry), -1)
    runs_on = same_unit_follows & (np.abs(next_start - unit_age) <= _ROUNDING * np.roll(unit_age, -1))
    gap = np.where(runs_on, np.maximum(np.roll(dated.entered, -1) - dated.ended, 0.0), 0.0) * to_age
    within_life = (dated.ended - dated.entered) * to_age - (rows.lower - rows.entry)
    other_stops = within_life + gap * ~failed
    stopped = total(rows.count * other_stops)

    # A repair that the end of the records cuts short is followed by a last life of no length. A log ends by
    # default with its last repair, so one such unit alone is taken to be running again.
    is_cut = failed & (gap > 0) & np.roll((dated.ended == dated.entered) & ~same_unit_follows & ~failed, -1)
    has_units_down = total(floats(is_cut)) > 1
    is_whole = failed & ~(is_cut & has_units_down[rows.groups.group_of_row])
    repairs, in_repair = total(floats(is_whole)), total(gap * failed)
    relative_variance = repairs * total(is_whole * gap**2) / total(is_whole * gap) ** 2 - 1
    has_spread = (repairs >= _MIN_REPAIRS_FOR_SPREAD) & np.isfinite(relative_variance)
    relative_variance = np.where(has_spread, np.maximum(relative_variance, _MIN_RELATIVE_VARIANCE), 1.0)

    uptime, failures = floats([(group.exposure, group.failures) for group in groups]).T
    # A usage is by the calendar, so it allows for the stops already.
    lacks_usage = np.array([group.usage is None for group in groups], bool)
    in_place = (total(floats(failed & ~same_unit_follows)) == 0) & lacks_usage
    has_stops = in_place & (uptime > 0) & (stopped > _ROUNDING * uptime)
    has_repairs = in_place & (in_repair > 0)
    finished = np.maximum(failures - (total(floats(failed)) - repairs), 1.0)
    usual_stops = rows.groups.repeat(stopped / uptime) * (rows.lower - rows.entry)
    stop_squares = np.where(has_stops, total(rows.count * (other_stops - usual_stops) ** 2), 0.0)
    repair_squares = np.where(has_repairs, in_repair**2 / finished * relative_variance, 0.0)
    return Downtime(
        running_share=np.where(has_stops, uptime / (uptime + stopped), 1.0),
        repair_time=np.where(has_repairs, in_repair / finished, 0.0),
        relative_variance=relative_variance,
        has_units_down=has_repairs & has_units_down,
        stop_variance=np.nan_to_num(stop_squares / (uptime + stopped)),
        relative_error=np.nan_to_num(np.sqrt(stop_squares + repair_squares) / (uptime + stopped + in_repair)),
    )


def without_unstarted(lives: Lives, downtime: Downtime) -> Lives:
    """Leave out the lives of no length that follow a repair which lasted to the end of the records.

    Such a unit's up-time ends with its failure, which a test for trend must know: otherwise those failures
    all seem to come as late as they could.
    """
    has_repairs = downtime.repair_time[lives.groups.group_of_row] > 0
    return select_rows(lives, ~(has_repairs & (lives.lower == 0) & (lives.upper == np.inf)))


def _in_order_of_service(lives: Lives, table: pl.DataFrame) -> tuple[DatedLives, Array, Mask]:
    """Return the dated lives of named, repairable units, sorted by group, unit and date.

    With them come the unit's age at the end of each, and whether the next row is of the same unit.
    """
    columns = table.select("unit", "unit_age", "entered", "ended")[lives.row]
    is_known = columns.select(pl.all_horizontal(pl.all().is_not_null())).to_series()
    dated, columns = (
        DatedLives.from_table(select_rows(lives, is_known.to_numpy()), table),
        columns.filter(is_known),
    )
    known, unit = dated.lives, columns["unit"].rank("dense").to_numpy()
    group = known.groups.group_of_row
    order = np.lexsort((known.upper, dated.ended, dated.entered, unit, group))
    same_unit_follows = np.zeros(len(order), bool)
    same_unit_follows[:-1] = (np.diff(group) == 0) & (np.diff(unit[order]) == 0)
    ordered = DatedLives.from_table(known.select_rows(known.groups, order), table)
    return ordered, floats(columns["unit_age"].to_numpy())[order], same_unit_follows
