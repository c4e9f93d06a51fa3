"""One group's forecast, against closed forms and SciPy's distributions."""

import numpy as np
import polars as pl
import pytest
from scipy import stats
from support.planning import (
    ages_in_service,
    censored_lives,
    fit_groups,
    plan_group,
    weibull_fleet,
    with_exact_law,
)


def test_the_expected_count_sums_each_units_conditional_chance():
    lives = weibull_fleet()
    [group] = fit_groups(lives)
    shape, scale = group.fits["weibull"].parameters.values()
    law, ages = stats.weibull_min(shape, scale=scale), ages_in_service(lives)
    forecast = plan_group(lives, [group], horizon=300, periods=3).forecast
    by_then = [(1 - law.sf(ages + time) / law.sf(ages)).sum() for time in (0, 100, 200, 300)]
    assert forecast.in_service == len(ages)
    assert forecast.expected == pytest.approx(by_then[-1], rel=1e-12)
    assert [period.expected for period in forecast.periods] == pytest.approx(np.diff(by_then), rel=5e-4)
    assert sum(period.expected for period in forecast.periods) == pytest.approx(forecast.expected)
    assert [(period.start, period.end) for period in forecast.periods] == [(0, 100), (100, 200), (200, 300)]


def test_removed_units_are_not_forecast():
    lives = censored_lives(
        [5, 9, 99, 99, 99], [20, 20, 10, 10, 10], in_service=[False, False, True, True, False]
    )
    forecast = plan_group(lives, fit_groups(lives, "exponential"), horizon=11).forecast
    assert forecast.in_service == 2
    assert forecast.expected == pytest.approx(2 * (1 - np.exp(-11 * 2 / 44)))


@pytest.mark.parametrize("horizon", [20, 300, 2000])
def test_with_a_known_law_like_units_fail_as_a_binomial(horizon):
    lives = censored_lives([1, 99], 50, count=[1, 200])
    forecast = plan_group(lives, with_exact_law(lives, "exponential", rate=1e-3), horizon=horizon).forecast
    law = stats.binom(200, 1 - np.exp(-horizon / 1000))
    assert (forecast.mean, forecast.deviation) == pytest.approx((law.mean(), law.std()))
    assert (forecast.lower, forecast.upper) == pytest.approx(law.interval(0.9), abs=1)
    assert 0.9 <= law.cdf(forecast.upper) - law.cdf(forecast.lower - 1) < 0.96


def test_unlike_ages_scatter_less_than_a_binomial():
    lives = censored_lives([1, 9999, 9999], [5, 10, 1500], count=[1, 100, 100])
    forecast = plan_group(lives, with_exact_law(lives, "weibull", shape=4, scale=1000), horizon=200).forecast
    law, ages = stats.weibull_min(4, scale=1000), np.array([10, 1500])
    chance = 1 - law.sf(ages + 200) / law.sf(ages)
    assert forecast.deviation == pytest.approx(np.sqrt(100 * (chance * (1 - chance)).sum()), rel=1e-6)


def test_the_fits_error_widens_a_constant_rate_to_jeffreys_negative_binomial():
    lives = censored_lives([500, 9999], 1000, count=[8, 1_000_000])
    forecast = plan_group(lives, fit_groups(lives, "exponential"), horizon=4000).forecast
    law = stats.nbinom(8.5, 1 / 5)
    assert (forecast.mean, forecast.deviation) == pytest.approx((law.mean(), law.std()), rel=1e-3)
    assert (forecast.lower, forecast.upper) == pytest.approx(law.interval(0.9), abs=1)
    assert forecast.spares.stock == law.ppf(0.95)


def test_doubt_about_the_law_widens_the_interval():
    lives = weibull_fleet(units=2000, shape=1.25, scale=40_000, seed=3)
    alone, averaged = (
        plan_group(lives, fit_groups(lives, *laws), horizon=2000).forecast
        for laws in (["exponential"], ["exponential", "weibull"])
    )
    assert averaged.law == "exponential"
    assert averaged.expected == alone.expected
    assert averaged.upper - averaged.lower > 1.3 * (alone.upper - alone.lower)
    assert sum(averaged.weights.values()) == pytest.approx(1)


def test_with_no_failures_there_is_a_bound_but_no_estimate():
    found = plan_group(censored_lives([9999], 1000, count=100_000), horizon=10_000)
    assert (found.forecast.expected, found.forecast.law, found.forecast.lower) == (None, None, 0)
    assert found.forecast.spares.stock == stats.nbinom(1, 1 / 11).ppf(0.95)
    assert "constant rate" in found.warnings[0]


def test_with_no_unit_in_service_there_is_no_forecast_and_it_says_why():
    found = plan_group(censored_lives([3, 5, 9], 10), horizon=5)
    assert found.forecast is None
    assert found.warnings == ("There is no forecast, as no unit is in service.",)


def test_a_horizon_far_beyond_the_data_is_warned_of():
    lives = censored_lives([100, 9999, 9999], [1000, 400, 1000])
    found = plan_group(lives, with_exact_law(lives, "exponential", rate=1e-4), horizon=5000)
    assert found.forecast.extrapolated == pytest.approx(1 - np.expm1(-0.06) / (2 * np.expm1(-0.5)))
    assert "far beyond the data" in found.warnings[0]


def test_the_time_unit_does_not_change_a_count():
    lives = weibull_fleet()
    small = plan_group(lives.with_columns(pl.col("lower", "upper") * 1e-6), horizon=3e-4, periods=2).forecast
    usual = plan_group(lives, horizon=300, periods=2).forecast
    assert (small.lower, small.upper, small.spares.stock) == (usual.lower, usual.upper, usual.spares.stock)
    assert small.expected == pytest.approx(usual.expected)
