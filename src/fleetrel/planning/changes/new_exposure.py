"""The failures and the time at risk that are new since the last run.

Units need no names: what is new is the present records less the earlier ones, age by age.
"""

from dataclasses import dataclass

import numpy as np

from fleetrel.base.arrays import Array, Mask, floats, ignore_float_errors
from fleetrel.life.fitting.batch import LifeBatch
from fleetrel.life.groups import Lives
from fleetrel.life.laws.protocol import ParametricLaw
from fleetrel.numerics.segments import Segments
from fleetrel.planning.batching import select_rows
from fleetrel.planning.dated_lives import DatedLives
from fleetrel.planning.results import CheckBasis

_MAX_SHARE_LOST = 0.2  # of the time at risk gained: as much may be lost to corrections and late reports
_ROUNDING = 1e-9  # as a share of all the time at risk


@dataclass(frozen=True)
class NewExposure:
    """The new records of each group, and how they were told from the old."""

    batch: LifeBatch  # weights are negative where earlier rows are taken off
    basis: list[CheckBasis]
    unchanged: Mask
    settled: LifeBatch  # of an outage log whose end was revised, the part that both runs had whole


def find_added_risk(
    before: DatedLives, now: DatedLives, is_counted: Mask, by_unit: Array, long_repair: Array
) -> NewExposure:
    """Find what is new in each group, given two runs' lives of the same groups in the same time unit.

    Each group takes the first basis that applies:

    - "added_records": no failure and little time at risk has gone, so the earlier records are subtracted.
    - "later_dates": earlier records were revised or dropped, so only the time since their last date counts.
    - "all_records": they were, and there is no later date, so all the present records count.

    The groups marked in `is_counted` are judged by `by_unit`, which `gains_and_losses` gives for them.

    An outage log may lack the stops that were under way when it was exported, or their ends, and so show
    up-time that never was. If the present log differs from the earlier one before its end, the two are
    not subtracted, and both dates move back by `long_repair`, in microseconds, to where it has settled.
    """
    difference = _subtract(now.lives, before.lives)
    gained, lost = _time_gained_and_lost(difference)
    (failures_gained, failures_lost), (gained[is_counted], lost[is_counted]) = by_unit
    noise = _ROUNDING * now.lives.groups.sum(now.lives.count * now.lives.lower)
    unchanged = (gained + lost <= noise) & (difference.failures == 0)
    grown = (difference.failures >= 0) & (gained > noise) & (lost <= _MAX_SHARE_LOST * gained)
    # Counts for a new period, in place of the last, show in the units whose counts have fallen.
    grown[is_counted] &= failures_lost <= _MAX_SHARE_LOST * failures_gained
    earlier_end, present_end = before.last_dates(), now.last_dates()
    is_unsettled = (long_repair > 0) & (before.tally(earlier_end) != now.tally(earlier_end)).any(axis=0)
    by_subtraction = (grown & ~is_unsettled) | unchanged
    if by_subtraction.all():
        nothing = LifeBatch.from_lives(select_rows(now.lives, np.zeros(len(now.entered), bool)))
        return NewExposure(difference, ["added_records"] * len(difference), unchanged, nothing)
    by_date = ~by_subtraction & (present_end > earlier_end)
    basis = np.select([by_subtraction, by_date], ["added_records", "later_dates"], "all_records")
    lag = np.where(is_unsettled, long_repair, 0.0)
    present = now.between(*np.where(by_date, [earlier_end - lag, present_end - lag], np.nan))
    subtracted = select_rows(before.lives, by_subtraction[before.lives.groups.group_of_row])
    settled = now.until(np.where(is_unsettled, np.minimum(earlier_end, present_end) - lag, np.nan))
    return NewExposure(
        _subtract(present, subtracted), basis.tolist(), unchanged, LifeBatch.from_lives(settled)
    )


def time_at_risk(batch: LifeBatch) -> Array:
    """Return each group's time at risk. A failure within an interval counts to its middle."""
    return floats(sum(rows.total((rows.age + rows.end) / 2) for rows in batch.terms))


@ignore_float_errors
def total_hazard(batch: LifeBatch, law: ParametricLaw) -> Array:
    """Sum the cumulative hazard H over each group's lives, which gives the failures to expect of them.

    Where in an interval a failure fell is not known. If H rises by x across the interval, the failed unit
    met 1 - x / (e^x - 1) of that on average, which runs from 0 for no rise to 1 for an infinite one.
    """
    exact, intervals, survived = batch.terms
    at_start, at_end = batch.interval_hazards(law)
    rise = at_end - at_start
    met_in_interval = np.nan_to_num(1 - rise / np.expm1(rise), nan=0.0) + np.isinf(at_end)
    to_known_ages = sum(
        rows.total(law.take(rows.groups.group_of_row).cumulative_hazard(rows.age))
        for rows in (exact, survived)
    )
    return floats(to_known_ages + intervals.total(at_start + met_in_interval))


def _time_gained_and_lost(difference: LifeBatch) -> tuple[Array, Array]:
    """Return each group's time at risk gained, at ages with more units than before, and lost, at the rest."""
    group = np.concatenate([rows.groups.group_of_row for rows in difference.terms])
    age = np.concatenate([(rows.age + rows.end) / 2 for rows in difference.terms])
    weight = np.concatenate([rows.weight for rows in difference.terms])
    order = np.lexsort((age, group))
    groups, age, weight = Segments(difference.sizes), age[order], weight[order]
    # The net number of units at risk just before a row's age is the weight of it and its group's later rows.
    weight_before = np.append(0.0, np.cumsum(weight))
    net_at_risk = groups.repeat(weight_before[groups.starts + groups.sizes]) - weight_before[:-1]
    starts_group = np.diff(groups.group_of_row, prepend=-1) != 0
    net_time = net_at_risk * np.where(starts_group, age, np.diff(age, prepend=0.0))
    return groups.sum(np.maximum(net_time, 0.0)), groups.sum(np.maximum(-net_time, 0.0))


def _subtract(present: Lives, earlier: Lives) -> LifeBatch:
    """Join the two group by group, with the earlier counts negated, so that equal rows cancel."""
    both = Lives(
        Segments(present.groups.sizes + earlier.groups.sizes),
        np.concatenate([present.entry, earlier.entry]),
        np.concatenate([present.lower, earlier.lower]),
        np.concatenate([present.upper, earlier.upper]),
        np.concatenate([present.count, -earlier.count]),
        np.concatenate([present.row, earlier.row]),
    )
    by_group = np.argsort(
        np.concatenate([present.groups.group_of_row, earlier.groups.group_of_row]), kind="stable"
    )
    return LifeBatch.from_lives(both.select_rows(both.groups, by_group))
