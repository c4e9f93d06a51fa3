"""Forecasts over a calendar horizon, for ages that a usage gives a calendar."""

import numpy as np
import polars as pl
import pytest
from scipy import stats
from support.planning import censored_lives, fit_groups, plan_group, weibull_fleet, with_exact_law

from fleetrel.planning.forecast.totals import forecast_totals
from fleetrel.planning.options import PlanningOptions
from fleetrel.planning.per_group import plan_groups

LAW = stats.weibull_min(2.5, scale=1000.0)
SIX_MONTHS = {"horizon": 6.0, "horizon_unit": "months"}
DAYS = 365.25 / 2


def running_fleet(units=400, seed=1):
    """Units in service whose usage differs widely and goes with their age, and a few that are idle."""
    random = np.random.default_rng(seed)
    ages = random.uniform(0, 900, units)
    usage = random.lognormal(0, 0.7, units) * (0.5 + ages / 300) * (np.arange(units) % 20 > 0)
    names = [f"u{k}" for k in range(units)]
    lives = censored_lives(np.inf, ages, usage=usage, unit=names, time_unit="hours")
    return lives, ages, usage, with_exact_law(lives, "weibull", shape=2.5, scale=1000.0)


def failing_by(ages, gained):
    return 1 - LAW.sf(ages + gained) / LAW.sf(ages)


def test_each_unit_ages_at_its_own_rate():
    lives, ages, usage, groups = running_fleet()
    forecast = plan_group(lives, groups, **SIX_MONTHS).forecast
    chances = failing_by(ages, usage * DAYS)
    assert forecast.horizon_days == DAYS
    assert forecast.horizon == pytest.approx(usage.mean() * DAYS)
    assert forecast.expected == pytest.approx(chances.sum(), rel=1e-8)
    assert forecast.deviation == pytest.approx(np.sqrt((chances * (1 - chances)).sum()), rel=0.05)
    by_month = np.diff([failing_by(ages, usage * DAYS * month / 6).sum() for month in range(7)])
    assert [period.expected for period in forecast.periods] == pytest.approx(by_month, rel=0.03)
    listed = [unit.probability for unit in forecast.most_at_risk]
    assert listed == pytest.approx(np.sort(chances)[::-1][:10], rel=1e-6)
    first = forecast.most_at_risk[0]
    assert first.probability == pytest.approx(chances[int(first.unit[1:])])


def test_a_replacement_runs_as_hard_as_the_unit_that_it_replaces():
    lives, ages, usage, groups = running_fleet()
    random, runs = np.random.default_rng(2), 400
    clock = LAW.isf(random.uniform(size=(runs, len(ages))) * LAW.sf(ages)) - ages
    failures = np.zeros(runs)
    while (is_within := clock <= usage * 365.25).any():
        failures += is_within.sum(axis=1)
        clock += LAW.rvs(clock.shape, random_state=random)
    spares = plan_group(lives, groups, horizon=1.0, horizon_unit="years").forecast.spares
    assert spares.expected == pytest.approx(failures.mean(), rel=0.015)
    assert spares.deviation == pytest.approx(failures.std(), rel=0.2)


@pytest.mark.parametrize("unit", [None, "hours"])
def test_a_horizon_given_as_an_age_is_gained_by_every_unit(unit):
    lives, ages, _, groups = running_fleet()
    forecast = plan_group(lives, groups, horizon=200.0, horizon_unit=unit).forecast
    assert (forecast.horizon, forecast.horizon_days) == (200, None)
    assert forecast.expected == pytest.approx(failing_by(ages, 200).sum())


def test_the_default_horizon_is_a_calendar_span():
    forecast = plan_group(weibull_fleet(time_unit="kilometres", usage=2.0)).forecast
    assert (forecast.horizon_days, len(forecast.periods)) == (DAYS, 6)  # half the oldest age is 225 days


def test_a_unit_with_no_usage_takes_the_mean_of_the_others():
    lives = censored_lives(np.inf, [100.0, 200.0, 300.0], usage=np.array([1.0, 3.0, np.nan])).fill_nan(None)
    groups = with_exact_law(lives, "weibull", shape=2.5, scale=1000.0)
    expected = failing_by(np.array([100, 200, 300]), np.array([1, 3, 2]) * DAYS).sum()
    assert plan_group(lives, groups, **SIX_MONTHS).forecast.expected == pytest.approx(expected)


@pytest.mark.parametrize("options", [PlanningOptions(), PlanningOptions(**SIX_MONTHS)])
def test_the_same_fleet_in_days_hours_and_kilometres_sums_to_three_times_one(options):
    in_days = weibull_fleet(time_unit="days", fleet="a")

    def converted(name, unit, usage):
        ages = pl.col("lower", "upper") * usage
        return in_days.with_columns(ages, fleet=pl.lit(name), time_unit=pl.lit(unit), usage=usage)

    lives = pl.concat([in_days, converted("b", "hours", 8.0), converted("c", "kilometres", 55.0)])
    groups = fit_groups(lives)
    forecasts = [plan.forecast for plan in plan_groups(lives, groups, options, 0.9)]
    [total] = forecast_totals(lives, groups, forecasts, options, 0.9)
    alone = plan_group(in_days, horizon=total.horizon, horizon_unit=total.time_unit).forecast
    assert total.groups == 3
    assert total.expected == pytest.approx(3 * alone.expected, rel=1e-6)


def test_hours_with_no_usage_are_said_to_run_round_the_clock():
    warnings = plan_group(weibull_fleet(time_unit="hours"), horizon=7.0, horizon_unit="days").warnings
    assert any("168 hours" in warning and "--usage" in warning for warning in warnings)
