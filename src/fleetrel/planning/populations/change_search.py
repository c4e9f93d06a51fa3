"""The quick search, over many groups at once, for the installation date that best parts a group's units.

Under the group's Weibull law each life has a residual: 1 if it failed, less the cumulative hazard that it
met. Summed over the lives installed from a date on, that is the score for a change in the failure rate on
that date.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from fleetrel.base.arrays import Array, Mask, floats, ignore_float_errors
from fleetrel.life.fitted_law import FittedLaw
from fleetrel.life.groups import Lives
from fleetrel.life.laws.protocol import ParametricLaw
from fleetrel.numerics.segments import Segments

_MIN_FAILURES_A_SIDE = 5  # seen or expected
_MIN_SHARE_A_SIDE = 0.005  # of the expected failures
_MIN_VARIANCE_LEFT = 0.1  # as a share, once the estimate of the shape has taken its part
_SMALL_HAZARD = 1e-4  # within an interval; with less, a failure lies on average halfway through that hazard


class SearchRange(NamedTuple):
    """How widely a date was searched for, in one group or in each of many."""

    dates: Array  # how many were tried
    log_odds_span: Array  # from the first to the last, in the log odds of the share of expected failures

    def p_value(self, z: Array) -> Array:
        """Return the chance that the best of these dates shows so large a standard score, either way.

        It is Miller and Siegmund's approximation, φ(z) ((z - 1/z) span + 4/z), or Bonferroni's bound if less.
        """
        z = np.maximum(np.abs(z), 1.0)
        density = np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
        one_date = 2 * special.ndtr(-z)
        any_date = np.maximum(density * ((z - 1 / z) * self.log_odds_span + 4 / z), one_date)
        return np.where(z > 1, np.minimum(np.minimum(any_date, self.dates * one_date), 1.0), 1.0)


class ChangeSearch(NamedTuple):
    """The outcome for each group. One in which no date can be tried has a `z` of NaN."""

    is_candidate: Mask  # for each row: a later vintage could begin with it
    date: Array  # the best
    z: Array  # positive if the later units fail more
    searched: SearchRange


@ignore_float_errors
def search_for_change(lives: Lives, installed: Array, weibull: FittedLaw) -> ChangeSearch:
    """Try every installation date of each group. Each group's rows must be in order of `installed`."""
    groups, failed = lives.groups, lives.count * (lives.upper < np.inf)
    hazard, slope = hazard_met(lives, weibull.law.take(groups.group_of_row))
    total = groups.sum(failed)
    hazard *= groups.repeat(total / groups.sum(hazard))
    share = _sum_from_each_row(groups, hazard) / groups.repeat(total)
    failures, observed = groups.repeat(total), _sum_from_each_row(groups, failed)
    expected = share * failures

    # A law's shape can mimic a change, since the later units are the younger.
    slope_left = _sum_from_each_row(groups, slope) - share * groups.repeat(groups.sum(slope))
    binomial_variance = expected * (1 - share)
    variance_left = 1 - slope_left**2 * groups.repeat(weibull.covariance[:, 0, 0]) / binomial_variance
    # The root of the deviance is nearer normal than the plain score, where one side expects few failures.
    deviance = 2 * (
        special.rel_entr(observed, expected) + special.rel_entr(failures - observed, failures - expected)
    )
    z = np.sign(observed - expected) * np.sqrt(deviance / np.maximum(variance_left, _MIN_VARIANCE_LEFT))

    smaller_side = np.minimum(np.maximum(observed, expected), failures - np.minimum(observed, expected))
    is_candidate = (
        (np.diff(installed, prepend=np.inf) > 0)
        & (smaller_side >= _MIN_FAILURES_A_SIDE)
        & (np.minimum(share, 1 - share) >= _MIN_SHARE_A_SIDE)
        & np.isfinite(z)
    )
    size = np.where(is_candidate, np.abs(z), -1.0)
    is_best = is_candidate & (size == groups.repeat(groups.max(size)))
    log_odds = special.logit(share)
    span = groups.max(np.where(is_candidate, log_odds, -np.inf)) - groups.min(
        np.where(is_candidate, log_odds, np.inf)
    )
    dates = groups.sum(floats(is_candidate))
    return ChangeSearch(
        is_candidate,
        date=groups.max(np.where(is_best, installed, -np.inf)),
        z=np.where(dates > 0, groups.max(np.where(is_best, z, -np.inf)), np.nan),
        searched=SearchRange(dates, span),
    )


def hazard_met(lives: Lives, law: ParametricLaw) -> tuple[Array, Array]:
    """Return the cumulative hazard that each row's lives met, and its derivative in the Weibull shape."""
    at_entry, at_end = law.cumulative_hazard(lives.entry), law.cumulative_hazard(lives.lower)
    if (in_interval := (lives.upper > lives.lower) & (lives.upper < np.inf)).any():
        within = np.where(in_interval, law.cumulative_hazard(lives.upper) - at_end, 0.0)
        at_end = at_end + np.where(within > _SMALL_HAZARD, 1 - within / np.expm1(within), within / 2)
    slope = (special.xlogy(at_end, at_end) - special.xlogy(at_entry, at_entry)) / law.parameters["shape"]
    return lives.count * (at_end - at_entry), lives.count * slope


def _sum_from_each_row(groups: Segments, by_row: Array) -> Array:
    """Sum each row with the later rows of its group. Groups are summed apart, so rounding is their own."""
    return np.concatenate([part[::-1].cumsum()[::-1] for part in np.split(by_row, groups.starts[1:])])
