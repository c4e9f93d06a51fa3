"""Two tests on repairable units: for a trend in the rate of failures, and for gaps that depend on age.

They differ. A young fleet whose parts wear out has a rising trend, yet each repair may be as good as new, so
that the gaps between failures are still lives of one law: a renewal process.
"""

import math
from typing import NamedTuple

import numpy as np

from fleetrel.base.arrays import ignore_float_errors, sum_by_bin
from fleetrel.planning.recurrence.histories import ROUNDING, RiskSets, UnitHistories

MIN_FAILURES = 4  # for either test
_LONG_HISTORY = 20  # failures for each unit


class LaplaceTest(NamedTuple):
    """The outcome of Laplace's test for a trend."""

    score: float  # standard normal for a Poisson process; positive when failures come ever faster
    gap_variation: float  # the gaps' coefficient of variation, which is 1 for a Poisson process
    adjusted_score: float  # the score's size, allowing for failures that come in bursts
    p_value: float | None  # None: too few failures


def laplace_test(histories: UnitHistories) -> LaplaceTest:
    """Test for a trend with the unit's age.

    After Lewis and Robinson, the score is divided by the gaps' coefficient of variation if that is above 1.
    """
    score, failures = _laplace_score(histories)
    variation = _gap_variation(histories)
    adjusted = abs(score) / max(1.0, variation)
    is_testable = failures >= MIN_FAILURES and math.isfinite(adjusted)
    return LaplaceTest(score, variation, adjusted, _two_sided_p_value(adjusted) if is_testable else None)


def renewal_p_value(histories: UnitHistories, laplace: LaplaceTest) -> float | None:
    """Return the p-value of the hypothesis that all gaps are lives of one law; None if it cannot be tested.

    Cox's score goes by ranks and overlooks a few long silences, which Laplace's test sees. So for long
    histories both are used, with Bonferroni's factor of 2.
    """
    failures, units, score = histories.failure_count, histories.unit_count, _cox_score(histories)
    if failures < MIN_FAILURES or not math.isfinite(score):
        return None
    if failures < _LONG_HISTORY * units:
        return _two_sided_p_value(score)
    # Units that start new show Laplace's test a trend even under renewal: about this much.
    variation = laplace.gap_variation
    start_up_trend = math.sqrt(12 / failures) * units * abs(1 - variation**2) / (4 * max(1.0, variation))
    remaining_trend = max(laplace.adjusted_score - start_up_trend, 0.0)
    return min(1.0, 2 * _two_sided_p_value(score), 2 * _two_sided_p_value(remaining_trend))


def _two_sided_p_value(normal_score: float) -> float:
    return math.erfc(abs(normal_score) / math.sqrt(2))


@ignore_float_errors
def _laplace_score(histories: UnitHistories) -> tuple[float, int]:
    """Return Laplace's score, and the number of failures that it rests on.

    With no trend, a failure is uniform over the ages at which its unit was watched. The score sums each
    failure's distance from the mean of those ages, and divides by the standard deviation of that sum.
    """
    unit, failures = histories.unit, histories.failures
    is_last_life = np.roll(histories.is_first_life, -1)
    # A failure that ends the observation is there by design, and tells nothing.
    counted = np.where(is_last_life, np.maximum(failures - 1, 0), failures) * histories.copies
    width, middle = histories.end - histories.start, (histories.start + histories.end) / 2
    time_watched = sum_by_bin(unit, width)
    mean_age = (sum_by_bin(unit, width * middle) / time_watched)[unit]
    age_variance = (sum_by_bin(unit, width * ((middle - mean_age) ** 2 + width**2 / 12)) / time_watched)[unit]
    used = counted > 0
    distance = (counted * (histories.end - mean_age))[used].sum()
    return float(distance / np.sqrt((counted * age_variance)[used].sum())), int(counted.sum())


@ignore_float_errors
def _gap_variation(histories: UnitHistories) -> float:
    """Return the standard deviation of the gaps between failures, divided by their mean."""
    gaps, weights = histories.life_end, histories.failures * histories.copies
    mean = weights @ gaps / weights.sum()
    return float(np.sqrt(weights @ (gaps - mean) ** 2 / (weights.sum() - 1)) / mean)


@ignore_float_errors
def _cox_score(histories: UnitHistories) -> float:
    """Return Cox's score, as a standard normal, for whether lives that begin on older units fail sooner.

    Time is the life's own age, and the covariate is the unit's age when the life began. The result is NaN
    where the covariate does not vary.
    """
    began_new = histories.is_first_life & (histories.life_start == 0)
    covariate = np.where(began_new, 0.0, histories.start - histories.life_start)
    if np.ptp(covariate) <= ROUNDING * histories.end.max():
        return np.nan
    covariate = covariate - covariate.mean()
    failures = histories.failures * histories.copies
    lives = np.where(failures > 0, failures, histories.copies)
    # A life watched from its beginning enters before age 0, so that it is at risk of failing at 0.
    entry = np.where(histories.life_start > 0, histories.life_start, -1.0)
    risk = RiskSets.from_intervals(entry, histories.life_end, failures)
    at_risk = risk.sum_at_risk(lives)
    mean = risk.sum_at_risk(lives * covariate) / at_risk
    variance = risk.sum_at_risk(lives * covariate**2) / at_risk - mean**2
    information = (risk.failures * (at_risk - risk.failures) / np.maximum(at_risk - 1, 1)) @ variance
    if information <= ROUNDING * covariate.var():
        return np.nan
    return float((failures @ covariate - risk.failures @ mean) / np.sqrt(information))
