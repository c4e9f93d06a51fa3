"""What running new units for a while before service would gain."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from fleetrel.arrays import Array, floats
from fleetrel.jsonable import finite
from fleetrel.life.fitted import FittedLaw
from fleetrel.life.law import ParametricLaw, quiet
from fleetrel.life.results import Bounded, LifeResult
from fleetrel.planning.horizons import round_down
from fleetrel.planning.options import Costs
from fleetrel.planning.results import BurnIn, BurnInTrial
from fleetrel.planning.service import buckets, failing

_LENGTHS = (0.003, 0.02, 0.1)  # as shares of the mission, before rounding


def burn_in_groups(
    groups: Sequence[LifeResult], missions: Array, costs: Sequence[Costs | None], confidence: float
) -> list[BurnIn | None]:
    found: list[BurnIn | None] = [None] * len(groups)
    laws = [_law(group) for group in groups]
    for picked in buckets(laws):
        name = laws[picked[0]]
        fitted = FittedLaw.stack(name, [groups[k].fits[name] for k in picked])
        for k, gain in zip(
            picked, _gains(fitted, missions[picked], [costs[k] for k in picked], confidence), strict=True
        ):
            found[k] = gain
    return found


def _law(group: LifeResult) -> str | None:
    """Weibull's law shows the early failures, so it stands in for a best law that has none."""
    if group.trend != "early_failures":
        return None
    return "weibull" if group.best in (None, "exponential") else group.best


@quiet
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
        tuple(BurnInTrial(*row[:3], Bounded(*map(finite, row[3:6])), finite(row[6])) for row in rows)
        for rows in np.array([ages, lost, after, *avoided, saving]).T.tolist()
    )
    return [BurnIn(law.name, *each) for each in zip(mission.tolist(), without.tolist(), trials, strict=True)]
