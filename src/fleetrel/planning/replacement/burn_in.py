"""Burn-in: what is gained by running new units for a while before they enter service.

After a burn-in of length b, a share 1 - R(b + T) / R(b) of the units fails in a mission of length T. The
saving for each unit put in service is the unplanned cost times the fall in that share, less the planned cost
times F(b) / R(b), which is the units lost in burn-in for each one that survives it.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from fleetrel.base.arrays import Array, floats, ignore_float_errors
from fleetrel.base.json_result import finite_or_none
from fleetrel.life.fitted_law import FittedLaw
from fleetrel.life.laws.protocol import ParametricLaw
from fleetrel.life.results import LifeResult
from fleetrel.planning.batching import indices_by_key
from fleetrel.planning.horizons import round_down_125
from fleetrel.planning.in_service import failure_probability
from fleetrel.planning.options import Costs
from fleetrel.planning.results import BurnIn, BurnInTrial
from fleetrel.planning.wald_bounds import to_bounded, wald_offsets

_MIN_SHARE_AVOIDED = 0.01  # of the mission's failures; a smaller gain is not reported
_TRIAL_LENGTHS = (0.003, 0.02, 0.1)  # as shares of the mission, before rounding


def assess_burn_in(
    groups: Sequence[LifeResult],
    earliest_entry: Array,
    missions: Array,
    costs: Sequence[Costs | None],
    confidence: float,
) -> dict[int, BurnIn]:
    """Return the gain from burn-in by index in `groups`, for those where there is one.

    A group needs early failures and units that were watched from new: `earliest_entry` is the least age at
    which any came under observation. It and the mission are in the group's time unit.
    """
    watched_from_new = earliest_entry <= min(_TRIAL_LENGTHS) * missions
    law_names = [
        _early_failure_law(group) if from_new else None
        for group, from_new in zip(groups, watched_from_new, strict=True)
    ]
    burn_ins = {}
    for name, picked in indices_by_key(law_names).items():
        fitted = FittedLaw.stack(name, [groups[k].fits[name] for k in picked])
        results = _try_burn_ins(fitted, missions[picked], [costs[k] for k in picked], confidence)
        for k, burn_in in zip(picked.tolist(), results, strict=True):
            if any((trial.avoided.value or 0.0) >= _MIN_SHARE_AVOIDED for trial in burn_in.trials):
                burn_ins[k] = burn_in
    return burn_ins


def _early_failure_law(group: LifeResult) -> str | None:
    """Name the law that describes the group's early failures, or return None if it shows none.

    It is Weibull's law that shows them, so that stands in for a best law that cannot have any.
    """
    if any(phase.direction == "falls" for phase in group.phases):
        return group.best
    if group.trend != "early_failures":
        return None
    return "weibull" if group.best in (None, "exponential") else group.best


@ignore_float_errors
def _try_burn_ins(
    fitted: FittedLaw, missions: Array, costs: Sequence[Costs | None], confidence: float
) -> list[BurnIn]:
    """Evaluate each trial length for each group. Arrays have the shape (trials, groups)."""
    lengths = floats([[round_down_125(share * mission) for mission in missions] for share in _TRIAL_LENGTHS])
    new = np.zeros_like(missions)

    def mission_failures(law: ParametricLaw, start_age: Array) -> Array:
        return failure_probability(law, start_age, start_age + missions)

    def log_risk_ratio(law: ParametricLaw) -> Array:
        return np.log(mission_failures(law, lengths) / mission_failures(law, new))

    without, after = mission_failures(fitted.law, new), mission_failures(fitted.law, lengths)
    lost = failure_probability(fitted.law, new, lengths)
    offsets = wald_offsets(fitted.standard_error(log_risk_ratio), confidence)
    avoided = -np.expm1(log_risk_ratio(fitted.law) - offsets)
    planned = floats([entry.planned if entry else np.nan for entry in costs])
    unplanned = floats([entry.unplanned if entry else np.nan for entry in costs])
    saving = unplanned * (without - after) - planned * lost / (1 - lost)

    def build_trials(group: int) -> Iterator[BurnInTrial]:
        for trial in range(len(lengths)):
            yield BurnInTrial(
                age=float(lengths[trial, group]),
                lost=float(lost[trial, group]),
                failing=float(after[trial, group]),
                avoided=to_bounded(avoided[:, trial, group]),
                saving=finite_or_none(saving[trial, group]),
            )

    return [
        BurnIn(fitted.law.name, mission, float(without[k]), tuple(build_trials(k)))
        for k, mission in enumerate(missions.tolist())
    ]
