"""The spans of age over which a composite law's failure rate falls or rises, and the trend that they make."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np
from scipy import special

from fleetrel.base.arrays import ignore_float_errors
from fleetrel.life.fitted_law import FittedLaw
from fleetrel.life.laws import COMPOSITE_LAWS
from fleetrel.life.nonparametric.sample import Sample
from fleetrel.life.results import Fit, RatePhase, Trend

_GRID_POINTS = 80  # spaced evenly in age, and as many again in its logarithm
_NEARLY_ALL = 0.95  # past this share failed, a mixture's rate is that of a few stragglers
_MIN_LOG_CHANGE = np.log(1.25)  # a smaller change of the rate is not worth a sentence


@ignore_float_errors
def rate_phases(
    fits: Mapping[str, Fit], best: str | None, sample: Sample, confidence: float
) -> tuple[RatePhase, ...]:
    """The established falls and rises between the first failure and the last; none under a simple best law.

    One is established if, for some two ages in it, the bounds on the ratio of their rates exclude 1.
    """
    if best not in COMPOSITE_LAWS:
        return ()
    fitted, failure_ages = FittedLaw.from_fit(best, fits[best]), sample.risk_table.at_failures.ages
    first, last = failure_ages[0], failure_ages[-1]
    if first < (nearly_all_failed := fitted.law.quantile(_NEARLY_ALL).item()) < last:
        last = nearly_all_failed
    ages = np.union1d(np.geomspace(first, last, _GRID_POINTS), np.linspace(first, last, _GRID_POINTS)[1:-1])
    log_rate, loadings = fitted.law.log_hazard(ages), fitted.loadings(lambda law: law.log_hazard(ages))
    change = np.abs(log_rate[:, None] - log_rate)
    error = np.linalg.norm(loadings[:, None] - loadings, axis=-1)
    is_established = (change > _MIN_LOG_CHANGE) & (change > special.ndtri((1 + confidence) / 2) * error)

    rising = np.diff(log_rate) > 0
    turns = [0, *(1 + np.flatnonzero(rising[1:] != rising[:-1])).tolist(), len(ages) - 1]
    phases: list[RatePhase] = []
    for start, end in pairwise(turns):
        if is_established[start : end + 1, start : end + 1].any():
            phase = RatePhase("rises" if rising[start] else "falls", ages.item(start), ages.item(end))
            if phases and phases[-1].direction == phase.direction:
                phase = RatePhase(phase.direction, phases.pop().start, phase.end)
            phases.append(phase)
    return tuple(phases)


def trend_of_phases(phases: Sequence[RatePhase], weibull_trend: Trend | None) -> Trend | None:
    """Wear-out if the rate ends by rising, and early failures if it only falls. Else it is Weibull's."""
    if phases and phases[-1].direction == "rises":
        return "wear_out"
    return "early_failures" if len(phases) == 1 else weibull_trend
