"""Which failures and time at risk are new since the last run.

Units need no names: the new is the present records less the earlier ones, age by age.
"""

from dataclasses import dataclass, replace

import numpy as np

from fleetrel.base.arrays import Array, Indices, Mask, floats, ignore_float_errors
from fleetrel.life.fitting.batch import Batch, Rows
from fleetrel.life.groups import Lives
from fleetrel.life.laws.protocol import ParametricLaw
from fleetrel.numerics.segments import Segments
from fleetrel.planning.forecast.dated_lives import Dated
from fleetrel.planning.in_service import kept
from fleetrel.planning.results import Basis

BASES: tuple[Basis, ...] = ("added_records", "later_dates", "all_records")
_CORRECTED = 0.2  # of the time at risk gained: as much may be lost to corrections and late reports
_ROUNDING = 1e-9


@dataclass(frozen=True)
class AddedRisk:
    batch: Batch  # weights are negative where earlier rows are taken off
    basis: Indices  # a place in BASES
    unchanged: Mask

    @classmethod
    def between(cls, before: Dated, now: Dated) -> "AddedRisk":
        """Of the same groups, in the same unit."""
        added = Batch.of(_joined(now.lives, replace(before.lives, count=-before.lives.count)))
        gained, lost = _gained_and_lost(added)
        noise = _ROUNDING * now.lives.groups.sum(now.lives.count * now.lives.lower)
        unchanged = (gained + lost <= noise) & (added.failures == 0)
        grown = (added.failures >= 0) & (gained > noise) & (lost <= _CORRECTED * gained)
        if (grown | unchanged).all():
            return cls(added, np.zeros(len(added), np.intp), unchanged)
        last = before.span[1]
        basis = np.select([grown | unchanged, now.span[1] > last], [0, 1], 2)
        earlier = kept(before.lives, before.lives.groups.spread(1.0 * (basis == 0)) > 0)
        later = now.since(np.where(basis == 1, last, np.nan))
        return cls(Batch.of(_joined(later, replace(earlier, count=-earlier.count))), basis, unchanged)


def exposure(batch: Batch) -> Array:
    """A failure within an interval counts to its middle."""
    return floats(sum(rows.total((rows.age + rows.end) / 2) for rows in batch.kinds))


@ignore_float_errors
def hazard_met(batch: Batch, law: ParametricLaw) -> Array:
    """The cumulative hazard over each group's time at risk, which is the failures to expect in it."""
    exact, spans, survived = batch.kinds
    start, end = batch.span_hazards(law)
    # Where in its interval a failure fell is not known, so the law says how much of it the unit met.
    inside = np.nan_to_num(1 - (end - start) / np.expm1(end - start), nan=0.0) + np.isinf(end)
    whole = (
        rows.total(law.take(rows.groups.owner).cumulative_hazard(rows.age)) for rows in (exact, survived)
    )
    return floats(sum(whole) + spans.total(start + inside))


def _gained_and_lost(batch: Batch) -> tuple[Array, Array]:
    """The time at risk over the ages with more units than before, and over those with fewer."""
    owner = np.concatenate([rows.groups.owner for rows in batch.kinds])
    age = np.concatenate([(rows.age + rows.end) / 2 for rows in batch.kinds])
    weight = np.concatenate([rows.weight for rows in batch.kinds])
    order = np.lexsort((age, owner))
    rows = Rows(Segments(batch.sizes), age[order], age[order], weight[order])
    groups, passed = rows.groups, np.append(0.0, np.cumsum(rows.weight))
    beyond = groups.spread(passed[groups.starts + groups.sizes]) - passed[:-1]
    first = np.diff(groups.owner, prepend=-1) != 0
    time = beyond * np.where(first, rows.age, np.diff(rows.age, prepend=0.0))
    return groups.sum(np.maximum(time, 0.0)), groups.sum(np.maximum(-time, 0.0))


def _joined(first: Lives, second: Lives) -> Lives:
    order = np.argsort(np.concatenate([first.groups.owner, second.groups.owner]), kind="stable")
    both = Lives(
        Segments(first.groups.sizes + second.groups.sizes),
        np.concatenate([first.entry, second.entry]),
        np.concatenate([first.lower, second.lower]),
        np.concatenate([first.upper, second.upper]),
        np.concatenate([first.count, second.count]),
        np.concatenate([first.row, second.row]),
    )
    return both.pick(both.groups, order)
