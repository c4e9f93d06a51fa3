"""Turnbull's self-consistent estimate of survival, for failures in intervals that overlap.

It is an EM algorithm: share out each interval's failures among its ages by the current curve, estimate the
hazard at each age as failures / at risk, and repeat.
"""

from collections.abc import Callable

import numpy as np

from fleetrel.base.arrays import Array, Indices, ignore_float_errors, sum_by_bin
from fleetrel.life.nonparametric.risk_table import RiskTable
from fleetrel.life.nonparametric.sample import Sample

_HAZARD_LIMITS = 1e-100, 1 - 1e-9  # EM could never leave a hazard of exactly 0 or 1
_TOLERANCE = 1e-7  # on the sum of one step's changes in the hazards
_MAX_LEAP = 100.0  # in EM steps
_MIN_FAILURES = 1e-6  # an age that is left with fewer is no step of the curve


@ignore_float_errors
def turnbull_table(sample: Sample) -> RiskTable:
    """The expected failures and units at risk at each age where Turnbull's curve steps."""
    ages = _candidate_ages(sample)
    step = _TurnbullStep(sample, ages)
    start = np.full(len(ages), 0.5 * sample.failures / sample.size / len(ages))
    failures, at_risk = step.expected_counts(_accelerated_fixed_point(step.next_hazard, start))
    is_step = failures > _MIN_FAILURES
    return RiskTable(ages[is_step], failures[is_step], at_risk[is_step])


def _candidate_ages(sample: Sample) -> Array:
    """The ages at which the curve may step: failure ages, ends of intervals, and entries inside intervals."""
    lives, in_interval = sample.lives, sample.failed_in_interval
    entries = lives.entry[sample.is_inside_an_interval(lives.entry)]
    ages = np.unique(np.concatenate([lives.upper[sample.failed], entries]))
    # Of neighbouring ages with no row's start between them, the first is as good for every row and suffices.
    starts = np.sort(lives.lower[in_interval | ~sample.failed])
    follows_a_start = np.diff(np.searchsorted(starts, ages, "left"), prepend=-1) > 0
    is_exact_failure = np.isin(ages, lives.upper[sample.failed & ~in_interval])
    return ages[follows_a_start | is_exact_failure | np.isin(ages, entries)]


class _TurnbullStep:
    """One EM step for a sample. Hazards and counts have an entry for each of the candidate `ages`."""

    def __init__(self, sample: Sample, ages: Array) -> None:
        lives, in_interval = sample.lives, sample.failed_in_interval
        self._size = len(ages) + 1
        after_entry, after_lower = (np.searchsorted(ages, age, "right") for age in (lives.entry, lives.lower))
        is_exact = sample.failed & ~in_interval
        self._exact_failures = sum_by_bin(after_lower, lives.count * is_exact, self._size)[1:]
        self._surely_at_risk = self._sum_over_ranges(after_entry, after_lower, lives.count)
        # Each interval holds the ages from index `first` up to, but not including, `stop`.
        self._first = after_lower[in_interval]
        self._stop = np.searchsorted(ages, lives.upper[in_interval], "right")
        self._count = lives.count[in_interval]

    def expected_counts(self, hazard: Array) -> tuple[Array, Array]:
        """The failures and the units at risk that are expected at each age, given these hazards."""
        alive = np.cumprod(np.append(1.0, 1 - hazard))  # just before each age, and after the last
        # An interval's failures per unit of its probability, and their sum over the intervals at each age.
        density = self._count / np.maximum(alive[self._first] - alive[self._stop], 1e-300)
        density_at_age = self._sum_over_ranges(self._first, self._stop, density)
        failures = self._exact_failures + np.maximum(alive[:-1] * hazard * density_at_age, 0.0)
        outliving = self._sum_over_ranges(self._first, self._stop, density * alive[self._stop])
        return failures, np.maximum(self._surely_at_risk + alive[:-1] * density_at_age - outliving, failures)

    def next_hazard(self, hazard: Array) -> Array:
        failures, at_risk = self.expected_counts(hazard)
        return np.clip(np.nan_to_num(failures / at_risk), *_HAZARD_LIMITS)

    def _sum_over_ranges(self, first: Indices, stop: Indices, weight: Array) -> Array:
        """At each age, the total weight of the index ranges [first, stop) that hold it."""
        return np.cumsum(sum_by_bin(first, weight, self._size) - sum_by_bin(stop, weight, self._size))[:-1]


def _accelerated_fixed_point(next_hazard: Callable[[Array], Array], hazard: Array) -> Array:
    """Iterate by Varadhan and Roland's SQUAREM: two plain steps, then a leap along their trend."""
    for _ in range(500):
        once = next_hazard(hazard)
        twice = next_hazard(once)
        step, step_change = once - hazard, twice - 2 * once + hazard
        if np.abs(step).sum() < _TOLERANCE:
            break
        leap = np.clip(np.sqrt((step @ step) / (step_change @ step_change)), 1.0, _MAX_LEAP)
        extrapolated = hazard + 2 * leap * step + leap**2 * step_change
        # A leap may go at most two thirds of the way to a hazard of 0 or 1.
        hazard = next_hazard(np.clip(extrapolated, twice / 3, (2 + twice) / 3))
    return hazard
