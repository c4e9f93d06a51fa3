import numpy as np
import polars as pl
import pytest
from support.planning import ages_in_service, weibull_fleet
from support.populations import analysed_quickly, batched_fleet


def simulated_demand(ages, fit, replace_at, horizon, runs=1500):
    """Simulate the parts that units take when each is renewed on failing or at an age."""
    random, shape, scale = np.random.default_rng(0), fit.parameters["shape"], fit.parameters["scale"]
    size = runs, len(ages)
    lives = scale * ((ages / scale) ** shape + random.exponential(size=size)) ** (1 / shape)
    due, demand = np.maximum(np.minimum(lives, replace_at) - ages, 0), 0
    while (renewed := due <= horizon).any():
        demand, due = (
            demand + renewed.sum(axis=1),
            due + np.minimum(scale * random.weibull(shape, size), replace_at),
        )
    return demand


@pytest.mark.parametrize(("horizon", "units"), [(50, 150), (300, 600), (2000, 150)])
def test_the_stock_covers_following_the_advice(horizon, units):
    lives = weibull_fleet(shape=3, units=units)
    [group] = analysed_quickly(lives, horizon).groups
    demand = simulated_demand(
        ages_in_service(lives), group.fits["weibull"], group.replacement.age.value, horizon
    )
    spares = group.forecast.spares
    assert spares.planned_by == "advice"
    assert spares.expected + spares.planned == pytest.approx(demand.mean(), rel=0.02)
    assert spares.stock == pytest.approx(np.quantile(demand, 0.95), rel=0.02, abs=2)


def test_a_shared_stock_covers_the_advice_of_each_fleet():
    fleets = [weibull_fleet(k, shape=3, fleet=str(k), component="pump") for k in range(2)]
    results = analysed_quickly(pl.concat(fleets))
    [total], own = results.forecast_totals, [group.forecast.spares for group in results.groups]
    assert total.spares.planned == pytest.approx(sum(each.planned for each in own), rel=1e-3)
    assert (
        sum(each.expected + each.planned for each in own)
        < total.spares.stock
        <= sum(each.stock for each in own)
    )


def test_the_stock_covers_the_overdue_units_of_a_bad_batch():
    [group] = analysed_quickly(batched_fleet(), 10).groups
    assert group.forecast.spares.upper < group.batches[0].replacement.overdue <= group.forecast.spares.stock


def test_a_fleet_that_runs_to_failure_has_no_planned_spares():
    [group] = analysed_quickly(weibull_fleet(shape=0.8)).groups
    assert (group.forecast.spares.planned, group.forecast.spares.planned_by) == (None, None)
