"""The back-test: the forecast that would have been made on an earlier date, against what then happened."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from fleetrel.base.arrays import Array, Indices, Mask, floats, ignore_float_errors
from fleetrel.life.checks.model_choice import choose_best_law
from fleetrel.life.fit_results import fit_without_bounds
from fleetrel.life.fitted_law import FittedLaw
from fleetrel.life.fitting.batch import LifeBatch, WeightedAges
from fleetrel.life.laws.protocol import ParametricLaw
from fleetrel.life.results import Fit, LifeResult
from fleetrel.planning.dated_lives import DAY, DatedLives, day_lengths, format_date
from fleetrel.planning.downtime import Downtime
from fleetrel.planning.forecast.fit_uncertainty import CountMoments, capped_count_moments
from fleetrel.planning.forecast.model_average import ModelAverage, WeightedLaw, akaike_weighted_laws
from fleetrel.planning.in_service import failure_probability
from fleetrel.planning.results import Backtest

MIN_KNOWN_FAILURES = 3  # before the cut-off date
_CLEAR_MISS_P_VALUE = 0.01  # a miss alone is no news: one sound forecast in ten misses a 90% interval
_MAX_SHARE_HELD_BACK = 1 / 3  # of the time that the records span
_ALWAYS_REFITTED = ("exponential", "weibull", "lognormal")  # the rest cost too much, unless best today
_DAY_ROUNDING = 1e-6  # so that a change of unit cannot lose a whole day


class _Cohort:
    """The units that were in service on each group's cut-off date, and what then became of them.

    `everyone` has an interval of age for each, from the cut-off to the last date, `age_gained` later.
    `removed` has the rest of that interval for those that were taken out unfailed.
    """

    def __init__(self, dated: DatedLives, cutoffs: Array, age_gained: Array, in_service_now: Mask) -> None:
        lives, age = dated.lives, dated.ages_on(cutoffs)
        in_cohort, failed = dated.in_service_on(cutoffs), lives.upper < np.inf
        ended_early = dated.ended < lives.groups.repeat(dated.last_dates())
        was_removed = in_cohort & ended_early & ~failed & ~in_service_now
        from_cutoff = WeightedAges(lives.groups, age, age + lives.groups.repeat(age_gained), lives.count)
        from_removal = replace(from_cutoff, age=np.minimum(lives.lower, from_cutoff.end))
        self.everyone = from_cutoff.filter(in_cohort).merge_ties()
        self.removed = from_removal.filter(was_removed).merge_ties()
        self.units, self.removals = self.everyone.total(), self.removed.total()
        self.failures = lives.groups.sum(lives.count * (in_cohort & failed))

    def predict(self, groups: Indices, fitted: FittedLaw) -> CountMoments:
        """Predict some groups' failures under one law, less those that the removed units would have had."""
        everyone, removed = self.everyone.take(groups), self.removed.take(groups)

        def probabilities(law: ParametricLaw, rows: WeightedAges) -> Array:
            return failure_probability(law.take(rows.groups.group_of_row), rows.age, rows.end)

        def expected_failures(law: ParametricLaw) -> Array:
            forestalled = removed.total(probabilities(law, removed))
            return np.maximum(everyone.total(probabilities(law, everyone)) - forestalled, 0.0)

        expected, p = expected_failures(fitted.law), probabilities(fitted.law, everyone)
        # Removals are taken to cut the variance in the same proportion as the mean.
        variance = np.nan_to_num(everyone.total(p * (1 - p)) * expected / everyone.total(p))
        error = fitted.standard_error(expected_failures)
        return capped_count_moments(everyone.total(), expected, variance, error)


@ignore_float_errors
def backtest_groups(
    dated: DatedLives,
    in_service_now: Mask,
    groups: Sequence[LifeResult],
    horizons: Array,
    downtime: Downtime,
    confidence: float,
) -> dict[int, Backtest]:
    """Cut each group's records about one horizon before their end, refit, and test the forecast from then.

    `in_service_now` marks rows of `dated`. The results are by index in `groups`. A group has none if it lacks
    dates or a unit of time, or if on the cut-off date it had too few failures or no unit in service.
    """
    last_dates = dated.last_dates()
    day_length = day_lengths(groups)
    cutoffs = _cutoff_dates(dated, last_dates, horizons / day_length)
    held_back = (last_dates - cutoffs) / DAY * day_length
    cohort = _Cohort(dated, cutoffs, held_back * downtime.running_share, in_service_now)
    known = LifeBatch.from_lives(dated.until(cutoffs))
    laws = _refit(known, groups, np.flatnonzero((known.failures >= MIN_KNOWN_FAILURES) & (cohort.units > 0)))
    if not laws:
        return {}

    tested = np.array(list(laws))
    expected, counts = ModelAverage.from_laws(list(laws.values()), known.failures[tested]).predict(
        lambda batch: cohort.predict(tested[batch.groups], batch.fitted), ceiling=cohort.units[tested, None]
    )
    predictions, p_fewer = counts.summarise(expected, confidence), counts.mid_cdf(cohort.failures[tested])
    p_values = 2 * np.minimum(1 - p_fewer, p_fewer)
    return {
        k: Backtest(
            **prediction,
            as_of=format_date(cutoffs[k]),
            until=format_date(last_dates[k]),
            horizon=float(held_back[k]),
            law=best.name,
            known_failures=int(known.failures[k]),
            in_service=int(cohort.units[k]),
            removed=int(cohort.removals[k]),
            observed=int(cohort.failures[k]),
            p_value=float(p_value),
            verdict=_verdict(int(cohort.failures[k]), prediction["lower"], prediction["upper"]),
        )
        for (k, (best, *_)), prediction, p_value in zip(laws.items(), predictions, p_values, strict=True)
    }


def _cutoff_dates(dated: DatedLives, last_dates: Array, horizon_days: Array) -> Array:
    """Return the date on which to cut each group's records, or NaN if none lies strictly inside them.

    It is a horizon before the last date, or less for short records, in whole days where that is a day or
    more. If every life ends on the first of a month, it moves to the nearest first of a month.
    """
    first_dates = dated.first_dates()
    days_back = np.minimum(horizon_days, _MAX_SHARE_HELD_BACK * (last_dates - first_dates) / DAY)
    days_back = np.where(days_back >= 1, np.floor(days_back + _DAY_ROUNDING), days_back)
    cutoffs = last_dates - np.round(DAY * days_back)
    is_monthly = dated.lives.groups.min(floats(dated.ended == _month_start(dated.ended))) > 0
    cutoffs = np.where(is_monthly, _month_start(cutoffs + 15 * DAY), cutoffs)
    return np.where((first_dates < cutoffs) & (cutoffs < last_dates), cutoffs, np.nan)


def _month_start(dates: Array) -> Array:
    """Round dates down to the first of their month. One that is not finite becomes NaN."""
    days = (np.nan_to_num(dates) // DAY).astype(np.int64).astype("datetime64[D]")
    first_days = days.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
    return np.where(np.isfinite(dates), first_days * DAY, np.nan)


def _refit(known: LifeBatch, groups: Sequence[LifeResult], picked: Indices) -> dict[int, list[WeightedLaw]]:
    """Refit the picked groups to the `known` lives, and return the weighted laws of each that gets any."""
    law_names = {k: _laws_to_refit(groups[k]) for k in picked.tolist()}
    fits_by_law: dict[str, dict[int, Fit]] = {}
    for name in dict.fromkeys(name for names in law_names.values() for name in names):
        wanting = [k for k, names in law_names.items() if name in names]
        fixed = groups[wanting[0]].fits[name].fixed  # the user fixes a parameter for all groups alike
        refits = fit_without_bounds(known.take(np.array(wanting)), name, fixed)
        fits_by_law[name] = dict(zip(wanting, refits, strict=True))
    laws = {}
    for k, names in law_names.items():
        fits = {name: fits_by_law[name][k] for name in names}
        if best := choose_best_law(fits).best:
            laws[k] = akaike_weighted_laws(fits, best, known.failures[k])
    return laws


def _laws_to_refit(group: LifeResult) -> list[str]:
    """Return the quick laws and today's best, among those asked for; or all of those, if that leaves none."""
    return [name for name in group.fits if name in (*_ALWAYS_REFITTED, group.best)] or list(group.fits)


def _verdict(observed: int, lower: int, upper: int) -> Literal["within", "above", "below"]:
    if observed > upper:
        return "above"
    return "below" if observed < lower else "within"


def backtest_warnings(backtest: Backtest) -> Iterator[str]:
    """Warn of a back-test that missed by more than chance explains."""
    if backtest.verdict != "within" and backtest.p_value < _CLEAR_MISS_P_VALUE:
        day, _, _ = backtest.as_of.partition("T")
        yield (
            f"The back-test missed by far: a forecast made on {day} would have said "
            f"{backtest.lower:,} to {backtest.upper:,} failures, and there were {backtest.observed:,}. "
            "Something other than age may be at work, so take the forecast as rough."
        )
