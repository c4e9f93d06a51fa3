"""What running new units for a while before service would gain."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from fleetrel.base.arrays import Array, floats, ignore_float_errors
from fleetrel.base.json_result import finite
from fleetrel.life.fitted_law import FittedLaw
from fleetrel.life.laws.protocol import ParametricLaw
from fleetrel.life.results import Bounded, LifeResult
from fleetrel.planning.horizons import round_down
from fleetrel.planning.in_service import buckets, failing
from fleetrel.planning.options import Costs
from fleetrel.planning.results import BurnIn, BurnInTrial

_LEAST_GAIN = 0.01
_LENGTHS = (0.003, 0.02, 0.1)  # as shares of the mission, before rounding


def burn_in_groups(
    groups: Sequence[LifeResult],
    youngest: Array,
    missions: Array,
    costs: Sequence[Costs | None],
    confidence: float,
) -> list[BurnIn | None]:
    """Only for the groups with early failures that were watched from new: `youngest` is the least entry."""
    found: list[BurnIn | None] = [None] * len(groups)
    from_new = youngest <= _LENGTHS[0] * missions
    # Weibull's law shows the early failures, so it stands in for a best law that has none.
    laws = [group.best if group.best and group.best != "exponential" else "weibull" for group in groups]
    early = from_new & np.array([group.trend == "early_failures" for group in groups])
    for picked in buckets([law if wanted else None for law, wanted in zip(laws, early, strict=True)]):
        name = laws[picked[0]]
        fitted = FittedLaw.stack(name, [groups[k].fits[name] for k in picked])
        gains = _gains(fitted, missions[picked], [costs[k] for k in picked], confidence)
        for k, gain in zip(picked, gains, strict=True):
            if any((trial.avoided.value or 0.0) >= _LEAST_GAIN for trial in gain.trials):
                found[k] = gain
    return found


@ignore_float_errors
def _gains(
    fitted: FittedLaw, mission: Array, costs: Sequence[Costs | None], confidence: float
) -> list[BurnIn]:
    ages = floats([[round_down(share * each) for each in mission.tolist()] for share in _LENGTHS])

    def log_ratio(law: ParametricLaw) -> Array:
        return np.log(failing(law, ages, ages + mission) / failing(law, 0 * mission, mission))

    law = fitted.law
    without, lost = failing(law, 0 * mission, mission), failing(law, 0 * mission, ages)
    after = failing(law, ages, ages + mission)
    sides = special.ndtri((1 + confidence) / 2) * floats([0, 1, -1])[:, None, None]
    avoided = -np.expm1(log_ratio(law) + sides * fitted.standard_error(log_ratio))
    planned, unplanned = floats([(c.planned, c.unplanned) if c else (np.nan, np.nan) for c in costs]).T
    saving = unplanned * (without - after) - planned * lost / (1 - lost)
    trials = (
        tuple(
            BurnInTrial(age, share, rest, Bounded(*map(finite, three)), finite(gain))
            for age, share, rest, gain, *three in rows
        )
        for rows in np.array([ages, lost, after, saving, *avoided]).T.tolist()
    )
    return [BurnIn(law.name, *each) for each in zip(mission.tolist(), without.tolist(), trials, strict=True)]
