"""A cheap test of whether a law leaves enough unexplained to make a mixture or a bathtub worth fitting.

It is Neyman's smooth test, as a score test on the hazard. With v the fitted H as a share of the group's
greatest, the hazard is multiplied by exp(Σ θ v^c) over a few powers c. At θ = 0, with sums over the lives:

    score        U(c)    = Σ failures v^c - ∫ v^c dH
    information  I(c, d) = ∫ v^(c + d) dH

The statistic is Uᵀ I⁻¹ U. Unlike a test by classes, it sees a change among the first or last few failures.
"""

from functools import cache

import numpy as np

from fleetrel.base.arrays import Array, Indices, floats, ignore_float_errors
from fleetrel.life.fitting.batch import LifeBatch
from fleetrel.life.laws.protocol import ParametricLaw

_POWERS = (-0.2, 0.0, 0.2, 1.0, 4.0)  # the first stresses the youngest ages, and the last the oldest
_RIDGE = 1e-10  # keeps the information invertible where all ages are nearly one
_TINY = 1e-100  # stands in for a v of 0, which has no negative power


@ignore_float_errors
def lack_of_fit(batch: LifeBatch, law: ParametricLaw) -> Array:
    """Each group's statistic under its fitted `law`, whose parameters have shape (groups,)."""
    exact, intervals, survived = batch.terms
    greatest = law.cumulative_hazard(batch.oldest)
    start, end = batch.interval_hazards(law)
    # A failure within an interval stands at two points, with the mean and variance that H has there.
    width = end - start
    mean = start + 1 - np.nan_to_num(width / np.expm1(width), nan=1.0)
    spread = np.minimum(np.minimum(width / np.sqrt(12), 1.0), 0.9 * (mean - start))

    def shares(cumulative: Array, group_of_row: Indices) -> Array:
        return floats(np.maximum(cumulative / greatest[group_of_row], _TINY))

    at_exact, at_survived = (
        shares(law.take(rows.groups.group_of_row).cumulative_hazard(rows.age), rows.groups.group_of_row)
        for rows in (exact, survived)
    )
    within = shares(np.array([mean - spread, mean + spread]), intervals.groups.group_of_row)

    def over_failures(power: float) -> Array:
        return exact.total(at_exact**power) + intervals.total((within**power).mean(axis=0))

    @cache
    def over_time_at_risk(power: float) -> Array:
        at_exits = over_failures(power + 1) + survived.total(at_survived ** (power + 1))
        return floats(greatest * at_exits / (power + 1))

    score = np.array([over_failures(c) - over_time_at_risk(c) for c in _POWERS]).T
    information = np.array([[over_time_at_risk(c + d) for c in _POWERS] for d in _POWERS]).T
    scale = np.sqrt(np.diagonal(information, axis1=1, axis2=2))
    correlation = np.nan_to_num(information / scale[:, :, None] / scale[:, None, :], posinf=0.0, neginf=0.0)
    score = np.nan_to_num(score / scale, posinf=0.0, neginf=0.0)
    solved = np.linalg.solve(correlation + _RIDGE * np.eye(len(_POWERS)), score[:, :, None])[:, :, 0]
    return floats((score * solved).sum(axis=1))
