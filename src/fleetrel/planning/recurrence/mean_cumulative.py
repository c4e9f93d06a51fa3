"""The mean cumulative function (MCF): the mean number of failures that one unit has had by each age."""

from dataclasses import replace

import numpy as np

from fleetrel.base.arrays import Array, floats
from fleetrel.life.results import Band
from fleetrel.planning.recurrence.histories import RiskSets, UnitHistories
from fleetrel.planning.wald_bounds import two_sided_z

MAX_POINTS = 100
_FEW_UNITS = 10  # fewer cannot show how units scatter, so the Poisson variance is then the least allowed


def mean_cumulative_function(histories: UnitHistories, confidence: float) -> tuple[Band, ...]:
    """Return Nelson's estimate at up to `MAX_POINTS` failure ages, with bounds set on its logarithm.

    It is the running sum of d / n, where d failures come at an age at which n units are watched.
    """
    risk = RiskSets.from_intervals(histories.start, histories.end, histories.failures * histories.copies)
    at_risk = risk.sum_at_risk(histories.copies)
    steps = risk.failures / at_risk
    mean, poisson_variance = np.cumsum(steps), np.cumsum(steps / at_risk)
    least_variance = poisson_variance if histories.unit_count < _FEW_UNITS else 0.0
    variance = np.maximum(_robust_variance(histories, risk, at_risk, poisson_variance), least_variance)
    factor = np.exp(two_sided_z(confidence) * np.sqrt(variance) / mean)
    shown = np.unique(np.linspace(0, len(mean) - 1, min(len(mean), MAX_POINTS)).round().astype(np.intp))
    points = floats([mean, mean / factor, mean * factor, risk.ages]).T[shown]
    return tuple(Band(value, lower, upper, age) for value, lower, upper, age in points.tolist())


def _robust_variance(histories: UnitHistories, risk: RiskSets, at_risk: Array, poisson: Array) -> Array:
    """Return Lawless and Nadeau's variance at each failure age, which does not assume a Poisson process.

    It is the sum of the units' squared residuals. A residual adds up (the unit's own failures - d / n) / n
    over the ages at which the unit is watched. During a life it is therefore `level - poisson`, where
    `poisson` is the running sum of d / n². It jumps at the life's failure, and then stands still until the
    next life. Expanding the square lets running sums replace a table of units by ages.
    """
    copies = histories.copies
    poisson_before = np.append(0.0, poisson)
    jump = histories.failures * np.append(0.0, 1 / at_risk)[risk.leave]
    change = jump - (poisson_before[risk.leave] - poisson_before[risk.enter])
    at_start = histories.sum_over_earlier_lives(change)
    at_end, level = at_start + change, at_start + poisson_before[risk.enter]

    # At the age of its own failure, a life counts as finished and no longer as running.
    finish = np.where(histories.failures > 0, risk.leave - 1, risk.leave)
    running = replace(risk, enter=np.minimum(risk.enter, finish), leave=finish)
    # Each life adds what it has so far changed its unit's squared residual by.
    return (
        running.sum_at_risk(copies * (level**2 - at_start**2))
        - 2 * poisson * running.sum_at_risk(copies * level)
        + poisson**2 * running.sum_at_risk(copies)
        + running.sum_departed(copies * (at_end**2 - at_start**2))
    )
