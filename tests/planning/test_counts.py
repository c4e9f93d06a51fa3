"""Forecasts, comparisons and alarms for failures that were counted without their ages."""

import numpy as np
import polars as pl
import pytest
from scipy import stats
from support.counts import counted_lives, unlike_counts
from support.planning import fit_groups, plan_group, weibull_fleet

from fleetrel.planning.changes.since_last_run import RunState, find_changes
from fleetrel.planning.comparison.analysis import compare_fleets
from fleetrel.planning.options import PlanningOptions
from fleetrel.planning.per_group import plan_groups


def compared(lives):
    return compare_fleets(lives, fit_groups(lives), 0.9)


def changes(before, now):
    return find_changes(RunState(before, fit_groups(before)), RunState(now, fit_groups(now)), 0.9)


def test_the_forecast_and_spares_rest_on_the_constant_rate(tmp_path):
    forecast = plan_group(counted_lives(tmp_path, [9, 12, 10, 9], 1000), horizon=200).forecast
    assert forecast.expected == pytest.approx(4 * (1 - np.exp(-2)))
    assert forecast.spares.expected == pytest.approx(8, rel=0.01)
    # Jeffreys' posterior for 40 failures in 4,000 days, carried over 800 more.
    assert forecast.spares.stock == stats.nbinom.ppf(0.95, 40.5, 4000 / 4800)


def test_spares_allow_for_failures_that_come_in_bursts(tmp_path):
    random, fleets, units = np.random.default_rng(0), 300, 30
    past, future = (5 * random.poisson(mean, fleets * units) for mean in (4, 2))
    lives = counted_lives(
        tmp_path, past, 1000, fleet=[f"{k:03}" for k in range(fleets) for _ in range(units)]
    )
    plans = plan_groups(lives, fit_groups(lives), PlanningOptions(horizon=500), 0.9)
    stocks = np.array([plan.forecast.spares.stock for plan in plans])
    assert 0.92 < np.mean(future.reshape(fleets, units).sum(axis=1) <= stocks) < 0.99
    assert any("go by the spares" in warning for warning in plans[0].warnings)


def test_counts_that_name_no_unit_say_why_they_have_no_forecast(tmp_path):
    plan = plan_group(counted_lives(tmp_path, [3, 4], 1000, unit=None), horizon=100)
    assert plan.forecast is None
    assert "name no units" in plan.warnings[0]


def test_fleets_are_compared_by_their_rates(tmp_path):
    [comparison] = compared(counted_lives(tmp_path, [60, 30, 30], [1000, 1000, 2000], fleet=list("ABC")))
    pearson, worst = stats.chisquare([60, 30, 30], [30, 30, 60]), comparison.fleets[0]
    assert (comparison.basis, comparison.differ, comparison.df) == ("rates", True, 2)
    assert (comparison.statistic, comparison.p_value) == pytest.approx(tuple(pearson))
    assert (worst.fleet, worst.expected, worst.stands_out) == ("A", 30, "worse")
    assert worst.hazard_ratio.value == pytest.approx(3)
    assert any("less sure than they seem" in warning for warning in comparison.warnings)


def test_one_counted_fleet_makes_its_component_go_by_rates(tmp_path):
    aged = weibull_fleet(fleet="aged", time_unit="hours")
    [comparison] = compared(pl.concat([aged, counted_lives(tmp_path, [50], 1000, fleet="counted")]))
    ratios = {standing.fleet: standing.hazard_ratio.value for standing in comparison.fleets}
    assert ratios["counted"] == pytest.approx(50 / 24_000 / (aged["upper"].count() / aged["lower"].sum()))


def test_fleets_of_unlike_units_are_seldom_said_to_differ(tmp_path):
    random, rows = np.random.default_rng(0), np.arange(200 * 3 * 15)
    days = random.integers(200, 3000, len(rows))
    lives = counted_lives(tmp_path, unlike_counts(random, days), days, component=rows // 45, fleet=rows % 3)
    comparisons = compared(lives)
    assert 0.01 < np.mean([comparison.p_value < 0.05 for comparison in comparisons]) < 0.09
    ratios = [standing.hazard_ratio for comparison in comparisons for standing in comparison.fleets]
    assert 0.86 < np.mean([ratio.lower < 1 < ratio.upper for ratio in ratios]) < 0.96


@pytest.mark.parametrize("unit", [list("abcd"), None])
@pytest.mark.parametrize(("added", "verdict"), [([5, 4, 6, 5], "as_predicted"), ([15, 14, 16, 15], "more")])
def test_counts_and_exposures_that_grow_are_checked_by_what_was_added(tmp_path, unit, added, verdict):
    failures = np.array([9, 12, 10, 9])
    before = counted_lives(tmp_path, failures, 1000, unit=unit)
    [check] = changes(before, counted_lives(tmp_path, failures + added, 1500, unit=unit)).checks
    assert (check.basis, check.observed, check.verdict) == ("added_records", sum(added), verdict)
    assert (check.exposure, check.expected) == pytest.approx((2000, 20))


def test_new_rows_may_come_first_and_the_same_rows_in_another_order_are_no_news(tmp_path):
    before = counted_lives(tmp_path, [9, 12, 10], [900, 1100, 1100], unit=None)
    [check] = changes(
        before, counted_lives(tmp_path, [4, 9, 12, 10], [400, 900, 1100, 1100], unit=None)
    ).checks
    assert (check.basis, check.observed, check.expected) == ("added_records", 4, pytest.approx(4))
    assert changes(before, counted_lives(tmp_path, [10, 9, 12], [1100, 900, 1100], unit=None)).unchanged == 1


def test_a_new_years_counts_in_place_of_the_last_are_not_taken_for_one_days_failures(tmp_path):
    before, now = (
        counted_lives(tmp_path, [20, 26, 18, 22], 365),
        counted_lives(tmp_path, [27, 19, 25, 24], 366),
    )
    [check] = changes(before, now).checks
    assert (check.basis, check.verdict) == ("all_records", "cannot_tell")


def test_healthy_fleets_of_unlike_units_raise_no_alarm(tmp_path):
    random, fleet = np.random.default_rng(0), np.arange(2000) // 20
    days, rates = random.integers(200, 3000, 2000), random.gamma(1, 0.01, 2000)
    failures = random.poisson(rates * days)
    before = counted_lives(tmp_path, failures, days, fleet=fleet)
    found = changes(
        before, counted_lives(tmp_path, failures + random.poisson(rates * 365), days + 365, fleet=fleet)
    )
    assert (found.alarms, found.groups, {check.basis for check in found.checks}) == (0, (), {"added_records"})


def test_ages_in_one_run_and_counts_in_the_next_are_not_compared(tmp_path):
    found = changes(
        weibull_fleet(fleet="A", time_unit="days"), counted_lives(tmp_path, [90], 10_000, fleet="A")
    )
    assert (found.checks, [change.kind for change in found.groups]) == ((), ["not_compared"])


def test_counts_are_checked_from_tables_that_hold_no_names_or_lines(tmp_path):
    tables = counted_lives(tmp_path, [9, 12, 9], 1000), counted_lives(tmp_path, [14, 16, 15], 1500)
    runs = (RunState(lives.drop("unit", "unit_age", "file", "line"), fit_groups(lives)) for lives in tables)
    [check] = find_changes(*runs, 0.9).checks
    assert (check.basis, check.observed, check.expected) == ("added_records", 15, pytest.approx(15))
