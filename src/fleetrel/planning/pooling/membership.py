"""Which fleets are pooled: those of one component, less any whose records reject the pool."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from fleetrel.base.arrays import Array, Indices, floats
from fleetrel.life.fitting.batch import LifeBatch
from fleetrel.life.groups import CHUNK_ROWS, GroupedLives
from fleetrel.life.results import LifeResult
from fleetrel.numerics.segments import Segments, chunk_groups
from fleetrel.planning.batching import indices_by_key
from fleetrel.planning.pooling.checks import check_pools
from fleetrel.planning.pooling.fit import fit_pools, pooled_laws
from fleetrel.planning.populations.results import PooledLaw
from fleetrel.planning.time_units import factor_or_none

# A fleet with fewer failures knows its own Weibull shape no better than to a fifth, and takes the pooled law.
# A larger one lends its records to the pool, and keeps its own choice of law.
SMALL_FLEET_FAILURES = 20
_MIN_POOL_FAILURES = 5
_MAX_ROUNDS = 8  # of leaving out fleets and fitting again
_MAX_SHARE_OF_OTHER_SHAPES = 0.25  # if more fleets have a shape of their own, so may the small ones
_MISFIT_P_VALUE = 0.001  # of the χ² test, below which a fleet's lives are not taken to be Weibull's

_SHAPES_DIFFER = "The fleets of this component do not share a Weibull shape, so this small one is not pooled."
_OTHER_SHAPE = "Its Weibull shape is unlike that of the other fleets, so it is not pooled with them."
_OTHER_RATE = "Its failure rate is far from those of the other fleets, so it is not pooled with them."


@dataclass
class Pooling:
    """The outcome for the small fleets, by their index among all the groups."""

    laws: dict[int, PooledLaw] = field(default_factory=dict)
    refusals: dict[int, str] = field(default_factory=dict)  # why the records speak against pooling it


def pool_fleets(
    grouped: GroupedLives, groups: Sequence[LifeResult], is_eligible: Sequence[bool], confidence: float
) -> Pooling:
    """Pool the eligible groups of each component, and give the small ones their pooled laws."""
    pooling, pools = Pooling(), list(_candidate_pools(groups, is_eligible))
    rows = np.array([sum(groups[k].lives for k in pool) for pool in pools], np.intp)
    for chunk in chunk_groups(rows, CHUNK_ROWS) if pools else ():
        members = np.concatenate([pools[k] for k in chunk])
        factors = np.concatenate([_unit_factors([groups[k] for k in pools[p]]) for p in chunk])
        sizes = Segments(np.array([len(pools[k]) for k in chunk]))
        _fit_and_check(
            members, sizes, LifeBatch.from_lives(grouped.lives(members)), factors, confidence, pooling
        )
    return pooling


def _candidate_pools(groups: Sequence[LifeResult], is_eligible: Sequence[bool]) -> Iterator[Indices]:
    """Yield the indices of the groups that have one component, and ages that convert to one unit."""
    units = list(Counter(group.time_unit for group in groups))
    kind_of_unit = {unit: next(other for other in units if factor_or_none(unit, other)) for unit in units}
    keys = (
        (group.component, kind_of_unit[group.time_unit]) if eligible and _may_be_weibull(group) else None
        for group, eligible in zip(groups, is_eligible, strict=True)
    )
    for members in indices_by_key(keys).values():
        failures = [groups[k].failures for k in members]
        if len(members) > 1 and min(failures) < SMALL_FLEET_FAILURES and sum(failures) >= _MIN_POOL_FAILURES:
            yield members


def _may_be_weibull(group: LifeResult) -> bool:
    """Tell whether a free Weibull law was asked for, and the group's own records do not rule it out."""
    fit = group.fits.get("weibull")
    if fit is None or group.counted or any(each.fixed for each in group.fits.values()):
        return False
    return fit.chi_square is None or fit.chi_square.p_value >= _MISFIT_P_VALUE


def _unit_factors(fleets: Sequence[LifeResult]) -> Array:
    return floats([factor_or_none(fleet.time_unit, fleets[0].time_unit) or 1.0 for fleet in fleets])


def _fit_and_check(
    members: Indices, pools: Segments, batch: LifeBatch, factors: Array, confidence: float, pooling: Pooling
) -> None:
    """Fit the pools, leave out the fleets that do not belong, and fit again until none is left out.

    `members` are the fleets' indices among all the groups, and the outcome is added to `pooling`.
    """
    is_small, is_open = batch.failures < SMALL_FLEET_FAILURES, np.ones(len(members), bool)
    other_shapes = np.zeros(len(pools))

    def refuse(fleets: Indices, reason: str) -> None:
        pooling.refusals |= dict.fromkeys(members[fleets[is_small[fleets]]].tolist(), reason)

    for _ in range(_MAX_ROUNDS):
        can_be_fitted = (
            (pools.sum(floats(is_open)) > 1)
            & (pools.sum(batch.failures * is_open) >= _MIN_POOL_FAILURES)
            & (pools.sum(floats(is_open & is_small)) > 0)
        )
        is_open &= can_be_fitted[pools.group_of_row]
        if not len(fleets := np.flatnonzero(is_open)):
            return
        remaining = Segments(pools.filter(is_open).sizes[can_be_fitted])
        fit = fit_pools(remaining, batch.take(fleets), factors[fleets])
        check = check_pools(fit)
        is_odd = fit.has_estimate & (check.has_other_shape | check.has_other_rate)
        is_settled = remaining.repeat(remaining.sum(floats(is_odd))) == 0
        tested = other_shapes[can_be_fitted] + remaining.sum(floats(check.is_tested))
        other_shapes[can_be_fitted] += remaining.sum(floats(check.has_other_shape))
        too_many = other_shapes[can_be_fitted] > np.maximum(_MAX_SHARE_OF_OTHER_SHAPES * tested, 1)
        is_rejected = fit.has_estimate & (
            too_many[remaining.group_of_row] | (is_settled & check.shapes_differ)
        )

        refuse(fleets[is_odd], _OTHER_RATE)
        refuse(fleets[is_odd & check.has_other_shape], _OTHER_SHAPE)
        refuse(fleets[is_rejected], _SHAPES_DIFFER)
        pooled = np.flatnonzero(is_settled & ~is_rejected & fit.has_estimate & is_small[fleets])
        pooling.laws.update(
            zip(members[fleets[pooled]].tolist(), pooled_laws(fit, pooled, confidence), strict=True)
        )
        is_open[fleets] = ~(is_settled | is_odd | is_rejected)
    refuse(np.flatnonzero(is_open), _SHAPES_DIFFER)
