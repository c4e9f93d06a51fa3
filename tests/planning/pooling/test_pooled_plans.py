"""Which fleets are pooled, and the forecasts, advice and sums that rest on the pool."""

import msgspec
import numpy as np
import polars as pl
import pytest
from support.planning import censored_lives
from support.populations import analysed_quickly, small_fleets

from fleetrel.analysis.results import Results


def pooled_names(results):
    return {group.fleet for group in results.groups if group.pooled}


@pytest.fixture(scope="module")
def sites():
    unused = censored_lives([1], 0, count=10, fleet="unused", component="pump", time_unit="hours")
    lives = pl.concat([small_fleets(fleets=150, units=8, scatter=0), unused])
    return lives, analysed_quickly(lives)


def test_the_sum_over_tiny_fleets_is_near_the_true_one(sites):
    lives, results = sites
    ages = lives.filter("in_service")["lower"].to_numpy()
    truth = -np.expm1((ages / 1000) ** 2.5 - ((ages + 300) / 1000) ** 2.5).sum()
    [total] = results.forecast_totals
    assert total.expected == pytest.approx(truth, rel=0.2)
    assert total.lower < truth < total.upper
    assert msgspec.json.decode(msgspec.json.encode(results), type=Results) == results


def test_a_sum_is_as_uncertain_as_the_pool_and_not_as_its_fleets_apart(sites):
    _, results = sites
    [total], failures = results.forecast_totals, results.groups[0].pooled.failures
    # Even a known shape would leave the level an error of 1/√failures.
    least_variance = 0.7 * total.expected + total.expected**2 / failures
    assert (
        total.deviation**2
        > least_variance
        > 1.5 * sum(group.forecast.deviation**2 for group in results.groups)
    )


def test_a_fleet_with_no_failure_keeps_its_own_fit_beside_the_pooled_forecast_and_advice(sites):
    for group in (group for group in sites[1].groups if not group.failures):
        assert (group.best, group.forecast.basis, group.replacement.verdict) == (None, "pooled", "replace")
        assert group.forecast.expected > 0
        assert group.pooled.effect.value <= 1
        assert not any(
            "forecast gives only bounds" in each or "no forecast" in each for each in group.warnings
        )


def test_a_large_fleet_lends_its_records_and_keeps_its_own_law():
    results = analysed_quickly(pl.concat([small_fleets(fleets=1, units=900, name="big"), small_fleets(1, 2)]))
    big, small, _ = results.groups
    assert (big.pooled, big.forecast.basis) == (None, "law")
    assert small.pooled.fit.parameters["shape"] == pytest.approx(
        big.fits["weibull"].parameters["shape"], rel=0.05
    )


def test_fleets_of_unlike_shapes_are_not_pooled():
    parts = [small_fleets(fleets=1, units=40, shape=shape, scale=700, name=str(shape)) for shape in (0.6, 4)]
    results = analysed_quickly(pl.concat(parts))
    assert pooled_names(results) == set()
    assert all(
        any("not pooled" in each for each in group.warnings)
        for group in results.groups
        if group.failures < 20
    )


@pytest.mark.parametrize(
    ("odd", "words"),
    [({"shape": 0.5, "scale": 3000, "units": 50}, "shape is unlike"), ({"scale": 150}, "rate is far")],
)
def test_one_odd_fleet_is_left_out_and_the_rest_are_pooled(odd, words):
    results = analysed_quickly(
        pl.concat([small_fleets(fleets=1, name="odd", **odd), small_fleets(1, 150, scatter=0)])
    )
    assert len(pooled_names(results)) == 150
    assert results.groups[0].pooled is None
    assert any(words in warning for warning in results.groups[0].warnings)


def test_other_components_other_measures_and_fixed_values_are_kept_apart():
    others = [
        small_fleets(1, 1, name="km", time_unit="kilometres"),
        small_fleets(2, 1, name="x", component="fan"),
    ]
    lives = pl.concat([small_fleets(), *others])
    assert pooled_names(analysed_quickly(lives)) == {f"site{k:03}" for k in range(30)}
    assert pooled_names(analysed_quickly(lives, fixed={"shape": 2})) == set()


def test_ages_rounded_up_to_whole_years_give_the_pool_no_wear_out():
    random = np.random.default_rng(0)
    lives, ages = np.ceil(random.exponential(8, 600)), random.integers(1, 8, 600)
    results = analysed_quickly(
        censored_lives(lives, ages, fleet=[str(k % 30) for k in range(600)], time_unit="years"), 1
    )
    assert results.groups[0].pooled.fit.bounds["shape"].lower > 1
    assert {group.replacement.verdict for group in results.groups} == {"not_established"}


def test_a_sum_warns_that_it_rests_on_a_shared_shape_only_if_it_does():
    [pooled] = analysed_quickly(small_fleets()).forecast_totals
    [apart] = analysed_quickly(small_fleets(), fixed={"shape": 2}).forecast_totals
    assert any("100% rest on a Weibull shape" in warning for warning in pooled.warnings)
    assert not any("Weibull shape" in warning for warning in apart.warnings)
