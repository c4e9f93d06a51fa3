"""Forecasts summed over fleets."""

import polars as pl
import pytest
from support.planning import censored_lives, fit_groups, plan_group, weibull_fleet

from fleetrel.planning.forecast.totals import forecast_totals
from fleetrel.planning.options import PlanningOptions
from fleetrel.planning.per_group import plan_groups


def totals_and_forecasts(parts, **options):
    lives, asked = pl.concat(parts), PlanningOptions(**options)
    groups = fit_groups(lives)
    forecasts = [each.forecast for each in plan_groups(lives, groups, asked, 0.9)]
    return forecast_totals(lives, groups, forecasts, asked, 0.9), forecasts


def test_a_sum_adds_the_estimates_and_is_narrower_than_the_added_bounds():
    [total], parts = totals_and_forecasts([weibull_fleet(k, fleet=f"f{k}") for k in range(6)], horizon=200)
    assert (total.groups, total.in_service) == (6, sum(each.in_service for each in parts))
    assert total.expected == pytest.approx(sum(each.expected for each in parts))
    assert total.periods[3].expected == pytest.approx(sum(each.periods[3].expected for each in parts))
    assert sum(each.lower for each in parts) < total.lower < total.expected
    assert total.expected < total.upper <= total.spares.stock < sum(each.spares.stock for each in parts)
    independent = sum(each.deviation**2 for each in parts) ** 0.5
    assert total.upper - total.lower == pytest.approx(2 * 1.645 * independent, rel=0.25)


def test_there_is_a_sum_of_everything_and_one_for_each_shared_component():
    keys = [("a", "pump"), ("b", "pump"), ("a", "seal")]
    found, _ = totals_and_forecasts(
        [weibull_fleet(k, fleet=name, component=part) for k, (name, part) in enumerate(keys)]
    )
    assert [(total.component, total.groups) for total in found] == [(None, 3), ("pump", 2)]
    assert totals_and_forecasts([weibull_fleet()])[0] == []


def test_groups_with_other_horizons_and_units_are_forecast_again_at_a_common_one():
    days = weibull_fleet(1, units=900, fleet="a", time_unit="days")
    hours = weibull_fleet(2, scale=24_000, oldest=9000, fleet="b", time_unit="hours")
    [total], parts = totals_and_forecasts([days, hours])
    assert [each.horizon for each in parts] == [365, 2000]
    assert (total.horizon, total.time_unit) == (365, "days")
    assert total.expected == pytest.approx(
        parts[0].expected + plan_group(hours, horizon=365 * 24).forecast.expected
    )


@pytest.mark.parametrize(("other", "options"), [("kilometres", {}), ("hours", {"horizon": 100})])
def test_spans_that_are_not_the_same_are_never_summed(other, options):
    parts = [
        weibull_fleet(k, fleet=f"f{k}", time_unit=unit) for k, unit in enumerate(["days", "days", other])
    ]
    [total], _ = totals_and_forecasts(parts, **options)
    assert total.groups == 2
    assert "another unit (1)" in total.warnings[0]


def test_a_fleet_with_no_failures_raises_only_the_upper_bound():
    [total], [known, _] = totals_and_forecasts(
        [weibull_fleet(fleet="a"), censored_lives([999], 20, count=500, fleet="b")], horizon=200
    )
    assert total.expected == known.expected
    assert total.upper > known.upper + 10
    assert total.lower == pytest.approx(known.lower, abs=1)
    assert "no fitted law (1)" in total.warnings[0]
