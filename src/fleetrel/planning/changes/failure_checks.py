"""Each group's new failures against what its last fit predicted, with false discoveries controlled."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import polars as pl

from fleetrel.base.arrays import Array, floats, ignore_float_errors
from fleetrel.life.checks.fit_warnings import FEW_FAILURES
from fleetrel.life.counted.scatter import variance_factor
from fleetrel.life.fitting.batch import LifeBatch
from fleetrel.life.groups import GroupedLives
from fleetrel.life.laws.protocol import ParametricLaw
from fleetrel.life.results import LifeResult
from fleetrel.numerics.false_discovery import FALSE_DISCOVERY_RATE, q_values
from fleetrel.planning.batching import chunk_indices
from fleetrel.planning.changes.added_counts import gains_and_losses
from fleetrel.planning.changes.drift import GroupKey, NewFailures, follow_drifts, raised_level
from fleetrel.planning.changes.drift_results import Drift
from fleetrel.planning.changes.group_pairs import GroupPair
from fleetrel.planning.changes.new_exposure import NewExposure, find_added_risk, time_at_risk, total_hazard
from fleetrel.planning.dated_lives import DAY, DatedLives, day_lengths
from fleetrel.planning.forecast.count_distribution import PredictionFields
from fleetrel.planning.forecast.fit_uncertainty import CountMoments, uncapped_count_moments
from fleetrel.planning.forecast.model_average import LawBatch, ModelAverage, plausible_laws_allowing_wear
from fleetrel.planning.results import CheckBasis, FailureCheck, Forecast

FEWER_FAILURES_DISCOVERY_RATE = 0.01  # the false discovery rate of the verdict "fewer"
_ALARM_CONFIDENCE = 0.98  # two-sided: about as far out as an alarm among a few groups is decided
_LONG_REPAIR = 4.6  # times the mean: 99% of exponential repairs are shorter
_NOTABLE_RISE = 3.0  # times the predicted failures: a check that would miss this tells nothing
_FULL_GROWTH = 0.1  # a run that adds this share to a group's time at risk is checked at the full rate
_MIN_WEIGHT = 1e-3  # so that failures which come with no added time can still raise an alarm
_MIN_EXPECTED, _MAX_EXPECTED = 1e-12, 1e15  # keep a count's distribution computable


@dataclass(frozen=True)
class GroupTest:
    """One group's check, before the number of groups is allowed for. Its p-values are one-sided mid-p."""

    pair: GroupPair
    basis: CheckBasis
    exposure: float  # in the present time unit
    observed: int
    prediction: PredictionFields
    p_more: float
    p_fewer: float
    p_notable_rise: float  # what `p_more` would be after such a rise
    p_further: float  # `p_more` against the raised level of an alarm that stands; else the same

    @property
    def key(self) -> GroupKey:
        return self.pair.now.fleet, self.pair.now.component

    @property
    def weight(self) -> float:
        """The share of the false discovery rate that this check may use, so that frequent runs add none."""
        growth = self.exposure / (self.pair.before.exposure * self.pair.unit_factor)
        return min(max(growth / _FULL_GROWTH, _MIN_WEIGHT), 1.0)


def compare_with_last_fit(
    before: pl.DataFrame,
    now: pl.DataFrame,
    pairs: Sequence[GroupPair],
    confidence: float,
    drifts: Sequence[Drift],
) -> list[GroupTest]:
    """Test the pairs that have new records, given both runs' tables of lives and the last run's drifts."""
    if not pairs:
        return []
    grouped_before, grouped_now = GroupedLives(before), GroupedLives(now)
    levels = {(drift.fleet, drift.component): raised_level(drift) for drift in drifts}
    tests: list[GroupTest] = []
    for indices in chunk_indices([pair.now for pair in pairs]):
        chunk = [pairs[k] for k in indices]
        earlier = grouped_before.lives(np.array([pair.position_before for pair in chunk]))
        present = grouped_now.lives(np.array([pair.position_now for pair in chunk]))
        long_repair = _long_repairs([pair.now for pair in chunk])
        # The earlier fit makes the prediction, so ages go into its time unit.
        rescaled = _scale_ages(
            DatedLives.from_table(present, now), 1 / floats([pair.unit_factor for pair in chunk])
        )
        is_counted = np.array([pair.now.counted is not None for pair in chunk])
        by_unit = gains_and_losses(before, now, [pair for pair in chunk if pair.now.counted])
        added = find_added_risk(
            DatedLives.from_table(earlier, before), rescaled, is_counted, by_unit, long_repair
        )
        tests += _test_groups(added, chunk, confidence, levels)
    return tests


def judge_tests(
    tests: Sequence[GroupTest], drifts: Sequence[Drift], group_count: int
) -> tuple[list[FailureCheck], list[Drift]]:
    """Give each test its verdict, worst first, and carry the last run's `drifts` forward.

    `group_count` is the number of groups watched, with new records or not.
    """
    weights = floats([test.weight for test in tests])
    q_more, q_fewer, q_further = (
        q_values(np.minimum(floats([getattr(test, name) for test in tests]) / weights, 1.0))
        for name in ("p_more", "p_fewer", "p_further")
    )
    is_alarm = (q_further <= FALSE_DISCOVERY_RATE).tolist()
    checks = [
        FailureCheck(
            **test.prediction,
            fleet=test.pair.now.fleet,
            component=test.pair.now.component,
            time_unit=test.pair.now.time_unit,
            basis=test.basis,
            exposure=test.exposure,
            observed=test.observed,
            p_value=test.p_more,
            q_value=float(q_more[k]),
            verdict=_verdict(test, q_more[k], q_fewer[k], len(tests)),
            repeated=bool(q_more[k] <= FALSE_DISCOVERY_RATE and not is_alarm[k]),
        )
        for k, test in enumerate(tests)
    ]
    added = [
        _new_failures(test, alarm)
        for test, alarm in zip(tests, is_alarm, strict=True)
        if test.basis != "all_records"  # those failures are not all new
    ]
    return sorted(checks, key=lambda check: check.p_value), follow_drifts(drifts, added, group_count)


def _new_failures(test: GroupTest, is_alarm: bool) -> NewFailures:
    mean, deviation = max(test.prediction["mean"], _MIN_EXPECTED), test.prediction["deviation"]
    dispersion = max(deviation**2 / mean, 1.0)
    return NewFailures(test.key, test.observed, mean, dispersion, test.pair.before.failures, is_alarm)


def _verdict(
    test: GroupTest, q_more: float, q_fewer: float, test_count: int
) -> Literal["more", "fewer", "as_predicted", "cannot_tell"]:
    """Judge one check by its q-values. It reassures only if a notable rise would have raised an alarm."""
    if q_more <= FALSE_DISCOVERY_RATE:
        return "more"
    if q_fewer <= FEWER_FAILURES_DISCOVERY_RATE:
        # A fit to a few failures can predict almost any number, so falling short of it is no news.
        return "cannot_tell" if test.pair.before.failures < FEW_FAILURES else "fewer"
    would_miss_rise = test.p_notable_rise * test_count > FALSE_DISCOVERY_RATE * test.weight
    return "cannot_tell" if would_miss_rise or test.basis == "all_records" else "as_predicted"


def _long_repairs(groups: Sequence[LifeResult]) -> Array:
    """Return the microseconds within which nearly all of each group's repairs end; 0 if they take none."""
    # The attribute belongs to the subclass of `LifeResult` in `analysis`, which lies above this package.
    forecasts: list[Forecast | None] = [getattr(group, "forecast", None) for group in groups]
    means = floats([(forecast.repair_time if forecast else None) or 0.0 for forecast in forecasts])
    return np.where(means > 0, _LONG_REPAIR * means / day_lengths(groups) * DAY, 0.0)


def _scale_ages(dated: DatedLives, factors: Array) -> DatedLives:
    """Multiply each group's ages by its factor."""
    lives, factor = dated.lives, dated.lives.groups.repeat(factors)
    lives = replace(lives, entry=lives.entry * factor, lower=lives.lower * factor, upper=lives.upper * factor)
    return replace(dated, lives=lives, final_age=dated.final_age * factor)


@ignore_float_errors
def _test_groups(
    added: NewExposure, pairs: Sequence[GroupPair], confidence: float, levels: Mapping[GroupKey, float]
) -> list[GroupTest]:
    """Test the new failures of each group that has changed against its earlier laws."""
    changed = np.flatnonzero(~added.unchanged)
    if not len(changed):
        return []
    new_lives, pairs = added.batch.take(changed), [pairs[k] for k in changed.tolist()]
    settled = added.settled.take(changed)
    earlier_failures = floats([pair.before.failures for pair in pairs])
    laws = [plausible_laws_allowing_wear(pair.before) for pair in pairs]
    expected, counts = ModelAverage.from_laws(laws, earlier_failures).predict(
        lambda batch: _predict_new_failures(batch, new_lives, settled, [pair.before for pair in pairs]),
        ceiling=np.full((len(pairs), 1), np.inf),
    )
    p_fewer = counts.mid_cdf(new_lives.failures)
    p_notable_rise = 1 - counts.mid_cdf(np.round(_NOTABLE_RISE * expected))
    level = floats([levels.get((pair.now.fleet, pair.now.component), 1.0) for pair in pairs])
    p_further = 1 - (counts.mid_cdf(np.floor(new_lives.failures / level)) if levels else p_fewer)
    has_estimate = [pair.before.best is not None for pair in pairs]
    predictions = counts.summarise(np.where(has_estimate, expected, np.nan), confidence)
    exposure = time_at_risk(new_lives)
    return [
        GroupTest(
            pair=pair,
            basis=added.basis[changed[k]],
            exposure=float(exposure[k]) * pair.unit_factor,
            observed=int(new_lives.failures[k]),
            prediction=predictions[k],
            p_more=float(1 - p_fewer[k]),
            p_fewer=float(p_fewer[k]),
            p_notable_rise=float(p_notable_rise[k]),
            p_further=float(p_further[k]),
        )
        for k, pair in enumerate(pairs)
    ]


def _level_correction(settled: LifeBatch, law: ParametricLaw) -> Array:
    """Return the factor that makes a law expect the failures in each group's settled records; 1 for few.

    A fit to a log that lacked the stops under way saw too few failures, or too much up-time.
    """
    return np.where(settled.failures >= FEW_FAILURES, settled.failures / total_hazard(settled, law), 1.0)


def _predict_new_failures(
    batch: LawBatch, new_lives: LifeBatch, settled: LifeBatch, earlier: Sequence[LifeResult]
) -> CountMoments:
    """Predict the failures in the added time at risk under one law: a Poisson count, with the fit's error."""
    lives, level = (
        new_lives.take(batch.groups),
        _level_correction(settled.take(batch.groups), batch.fitted.law),
    )
    expected = np.nan_to_num(level * total_hazard(lives, batch.fitted.law), nan=_MAX_EXPECTED)
    expected = np.clip(expected, _MIN_EXPECTED, _MAX_EXPECTED)
    error = level * batch.fitted.standard_error(lambda law: total_hazard(lives, law))
    # Alarms are decided far out in the tail, where an error that rests on few failures is too small.
    groups = [earlier[k] for k in batch.groups]
    widening = 1 + 2 / np.maximum(floats([group.failures for group in groups]), 2)
    # Counts that scattered too much will do so again. The fit's error already has a part of that.
    in_error = floats([variance_factor(group.counted) for group in groups])
    scatter = floats([variance_factor(group.counted, _ALARM_CONFIDENCE) for group in groups])
    return uncapped_count_moments(
        expected, expected * scatter, error * np.sqrt(widening * scatter / in_error)
    )
