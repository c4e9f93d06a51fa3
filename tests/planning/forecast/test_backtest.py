"""The back-test, against forecasts made from the records as they stood earlier."""

from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest
from support.planning import censored_lives, fit_groups, plan_group, weibull_fleet

from fleetrel.planning.options import PlanningOptions
from fleetrel.planning.per_group import plan_groups

END = datetime(2024, 1, 1)


def dated_lives(lives, ages, days_ago=0, **columns):
    """Units installed `ages` days before the end, as the records stood `days_ago` before it."""
    there = ages >= days_ago
    frame = censored_lives(lives[there], ages[there] - days_ago, time_unit="days", **columns)
    entered = pl.Series([END - timedelta(days=age) for age in ages[there].tolist()])
    span = pl.duration(microseconds=(pl.col("lower") * 86_400e6).round().cast(pl.Int64))
    return frame.with_columns(entered=entered).with_columns(ended=pl.col("entered") + span)


def draw_lives_and_ages(seed, units=600):
    random = np.random.default_rng(seed)
    return 1000 * random.weibull(2, units), random.integers(1, 1200, units)


def test_a_backtest_is_the_forecast_from_the_records_of_the_earlier_date():
    lives, ages = draw_lives_and_ages(0)
    test = plan_group(dated_lives(lives, ages), horizon=200).backtest
    then = dated_lives(lives, ages, days_ago=200)
    earlier = plan_group(then, horizon=200).forecast
    assert (test.as_of, test.until, test.horizon) == ("2023-06-15", "2024-01-01", 200)
    assert (test.in_service, test.known_failures) == (earlier.in_service, then["upper"].count())
    assert test.expected == pytest.approx(earlier.expected, rel=1e-6)
    assert (test.lower, test.upper) == pytest.approx((earlier.lower, earlier.upper), abs=1)
    assert test.observed == ((ages >= 200) & (ages - 200 < lives) & (lives <= ages)).sum()


def test_a_late_surge_is_a_miss_that_is_warned_of():
    lives, ages = draw_lives_and_ages(1)
    lives = np.minimum(lives, ages - 200 + (lives - ages + 200) / 4)
    found = plan_group(dated_lives(np.where(ages > 200, lives, 9999), ages), horizon=200)
    assert found.backtest.verdict == "above"
    assert any("back-test missed" in warning for warning in found.warnings)


def test_planned_removals_do_not_make_the_forecast_look_too_high():
    parts = []
    for seed in range(40):
        lives, ages = draw_lives_and_ages(seed)
        ended = dated_lives(np.minimum(lives, 700), ages, fleet=f"{seed:02}")
        removed = pl.col("lower") >= 700
        parts.append(
            ended.with_columns(
                upper=pl.when(~removed).then("upper"), in_service=pl.col("in_service") & ~removed
            )
        )
    table = pl.concat(parts)
    tests = [
        each.backtest for each in plan_groups(table, fit_groups(table), PlanningOptions(horizon=300), 0.9)
    ]
    assert min(test.removed for test in tests) > 50
    assert sum(test.expected for test in tests) == pytest.approx(
        sum(test.observed for test in tests), rel=0.05
    )
    assert sum(test.verdict == "within" for test in tests) >= 33


def test_at_most_a_third_of_the_dates_are_held_back():
    lives, ages = draw_lives_and_ages(2)
    assert plan_group(dated_lives(lives, ages), horizon=5000).backtest.horizon == ages.max() // 3


def test_monthly_records_are_cut_on_a_month():
    shipped = [datetime(2023, 1, 1)] * 8
    ended = [datetime(2023, month, 1) for month in (2, 3, 4, 5, 6, 7, 8, 8)]
    lives = censored_lives([1, 2, 3, 4, 5, 6, 7, 99], 7, count=[2] * 7 + [300], time_unit="months")
    test = plan_group(
        lives.with_columns(entered=pl.Series(shipped), ended=pl.Series(ended)), horizon=1
    ).backtest
    assert (test.as_of, test.known_failures, test.observed) == ("2023-07-01", 12, 2)


def test_undated_records_and_those_with_too_few_earlier_failures_have_no_backtest():
    assert plan_group(weibull_fleet()).backtest is None
    lives = np.array([10, 850, 860, 870, 880, 9999.0])
    assert plan_group(dated_lives(lives, np.full(6, 900)), horizon=200).backtest is None
