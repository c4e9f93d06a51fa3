"""Whether it pays to swap a unit of a bad batch, or of an earlier design, for a better one at once.

A replacement age assumes that like replaces like. So it can say "run to failure" of units that fail ten times
as often as their successors. A swap costs c now. It pays within the horizon if u p > c + u q, where p is the
chance that the unit fails by then, q is the failures to expect of a new one, and u is the cost of a failure.
"""

from collections.abc import Sequence

import numpy as np

from fleetrel.base.arrays import Array, floats, ignore_float_errors
from fleetrel.life.fitted_law import FittedLaw
from fleetrel.life.fitting.batch import WeightedAges
from fleetrel.life.laws.protocol import ParametricLaw
from fleetrel.life.results import LifeResult
from fleetrel.planning.options import Costs
from fleetrel.planning.wald_bounds import wald_offsets


@ignore_float_errors
def count_worth_swapping(
    ages_in_service: WeightedAges,
    parts: Sequence[LifeResult],
    age_gained: float,
    costs: Costs,
    confidence: float,
) -> dict[int, int]:
    """Count, by index in `parts`, the units whose swap for one of the last part surely pays.

    "Surely" takes p at its lower bound and q at its upper, and q is the cumulative hazard, which allows for
    a new unit failing more than once. A part with no law is left out.
    """
    *others, successor = parts
    if successor.best is None:
        return {}
    _, _, [new_failures] = _added_hazard(successor, successor.best, np.zeros(1), age_gained, confidence)
    counts = {}
    for k, part in enumerate(others):
        if part.best:
            ages = ages_in_service.take(np.array([k]))
            _, least_hazard, _ = _added_hazard(part, part.best, ages.age, age_gained, confidence)
            pays = -np.expm1(-least_hazard) > costs.planned / costs.unplanned + new_failures
            counts[k] = int(ages.weight[pays].sum())
    return counts


def _added_hazard(group: LifeResult, name: str, ages: Array, age_gained: float, confidence: float) -> Array:
    """Return the cumulative hazard that units of these ages will meet, with its bounds, as (3, ages)."""

    def log_hazard(law: ParametricLaw) -> Array:
        return np.log(law.cumulative_hazard(ages + age_gained) - law.cumulative_hazard(ages))

    fitted = FittedLaw.from_fit(name, group.fits[name])
    return floats(
        np.exp(log_hazard(fitted.law) + wald_offsets(fitted.standard_error(log_hazard), confidence))
    )
