import numpy as np
import polars as pl
import pytest
from scipy import stats
from support.planning import fitted, fleet, in_service, known, plan, watched

from fleetrel.planning.forecast.count_distribution import Counts


def test_the_expected_count_sums_each_units_conditional_chance():
    lives = fleet()
    [group] = fitted(lives)
    shape, scale = group.fits["weibull"].parameters.values()
    law, ages = stats.weibull_min(shape, scale=scale), in_service(lives)
    forecast = plan(lives, [group], horizon=300, periods=3).forecast
    by_then = [(1 - law.sf(ages + time) / law.sf(ages)).sum() for time in (0, 100, 200, 300)]
    assert forecast.in_service == len(ages)
    assert forecast.expected == pytest.approx(by_then[-1], rel=1e-12)
    assert [period.expected for period in forecast.periods] == pytest.approx(np.diff(by_then), rel=5e-4)
    assert sum(period.expected for period in forecast.periods) == pytest.approx(forecast.expected)
    assert [(period.start, period.end) for period in forecast.periods] == [(0, 100), (100, 200), (200, 300)]


def test_removed_units_are_not_forecast():
    lives = watched([5, 9, 99, 99, 99], [20, 20, 10, 10, 10], in_service=[False, False, True, True, False])
    forecast = plan(lives, fitted(lives, "exponential"), horizon=11).forecast
    assert forecast.in_service == 2
    assert forecast.expected == pytest.approx(2 * (1 - np.exp(-11 * 2 / 44)))


@pytest.mark.parametrize("horizon", [20, 300, 2000])
def test_with_a_known_law_like_units_fail_as_a_binomial(horizon):
    lives = watched([1, 99], 50, count=[1, 200])
    forecast = plan(lives, known(lives, "exponential", rate=1e-3), horizon=horizon).forecast
    law = stats.binom(200, 1 - np.exp(-horizon / 1000))
    assert (forecast.mean, forecast.deviation) == pytest.approx((law.mean(), law.std()))
    assert (forecast.lower, forecast.upper) == pytest.approx(law.interval(0.9), abs=1)
    assert 0.9 <= law.cdf(forecast.upper) - law.cdf(forecast.lower - 1) < 0.96


def test_unlike_ages_scatter_less_than_a_binomial():
    lives = watched([1, 9999, 9999], [5, 10, 1500], count=[1, 100, 100])
    forecast = plan(lives, known(lives, "weibull", shape=4, scale=1000), horizon=200).forecast
    law, ages = stats.weibull_min(4, scale=1000), np.array([10, 1500])
    chance = 1 - law.sf(ages + 200) / law.sf(ages)
    assert forecast.deviation == pytest.approx(np.sqrt(100 * (chance * (1 - chance)).sum()), rel=1e-6)


def test_the_fits_error_widens_a_constant_rate_to_jeffreys_negative_binomial():
    lives = watched([500, 9999], 1000, count=[8, 1_000_000])
    forecast = plan(lives, fitted(lives, "exponential"), horizon=4000).forecast
    law = stats.nbinom(8.5, 1 / 5)
    assert (forecast.mean, forecast.deviation) == pytest.approx((law.mean(), law.std()), rel=1e-3)
    assert (forecast.lower, forecast.upper) == pytest.approx(law.interval(0.9), abs=1)
    assert forecast.spares.stock == law.ppf(0.95)


def test_a_mixture_of_laws_has_the_quantiles_of_its_summed_distributions():
    means, variances = np.array([[10.0, 40.0]]), np.array([[30.0, 24.0]])
    counts = Counts(np.array([[0.7, 0.3]]), means, variances, np.array([np.inf]))
    below = 0.7 * stats.nbinom(5, 1 / 3).cdf(range(100)) + 0.3 * stats.binom(100, 0.4).cdf(range(100))
    levels = (0.005, 0.05, 0.5, 0.72, 0.95, 0.9999)
    assert [counts.quantile(level)[0] for level in levels] == np.searchsorted(below, levels).tolist()


def test_doubt_about_the_law_widens_the_interval():
    lives = fleet(units=2000, shape=1.25, scale=40_000, seed=3)
    alone, among = (
        plan(lives, fitted(lives, *laws), horizon=2000).forecast
        for laws in (["exponential"], ["exponential", "weibull"])
    )
    assert among.law == "exponential"
    assert among.expected == alone.expected
    assert among.upper - among.lower > 1.3 * (alone.upper - alone.lower)
    assert sum(among.weights.values()) == pytest.approx(1)


@pytest.mark.parametrize("horizon", [100, 3000, 50_000, 1e7])
def test_spares_under_a_constant_rate_are_a_poisson_count(horizon):
    lives = watched([400, 9999], 15, count=[0, 40]).vstack(watched([400], 500))
    spares = plan(
        lives, known(lives, "exponential", rate=1e-3), horizon=horizon, service_level=0.99
    ).forecast.spares
    mean = 40 * horizon / 1000
    assert spares.expected == pytest.approx(mean, rel=3e-3)
    assert spares.stock == pytest.approx(stats.poisson(mean).ppf(0.99), rel=0.015)


@pytest.mark.parametrize(("shape", "horizon"), [(0.4, 2000), (1.5, 500), (3, 2500), (8, 1200), (3, 30_000)])
def test_spares_agree_with_simulated_renewals(shape, horizon):
    lives, random = fleet(units=40), np.random.default_rng(1)
    spares = plan(lives, known(lives, "weibull", shape=shape, scale=1000), horizon=horizon).forecast.spares
    ages = in_service(lives)
    hazard = (ages / 1000) ** shape + random.standard_exponential((4000, len(ages)))
    due, counts = 1000 * hazard ** (1 / shape) - ages, 0
    while (due <= horizon).any():
        counts, due = counts + (due <= horizon).sum(axis=1), due + 1000 * random.weibull(shape, due.shape)
    assert spares.expected == pytest.approx(counts.mean(), rel=0.01)
    assert spares.deviation == pytest.approx(counts.std(), rel=0.08)
    assert spares.stock == pytest.approx(np.quantile(counts, 0.95), abs=1, rel=0.02)


@pytest.mark.parametrize(("shape", "oldest_first"), [(3, True), (0.5, False)])
def test_the_units_most_at_risk_are_the_old_under_wear_and_the_young_under_early_failures(
    shape, oldest_first
):
    lives = fleet(shape=shape, unit=[f"u{k}" for k in range(300)])
    listed = plan(lives, known(lives, "weibull", shape=shape, scale=1000), horizon=50).forecast.most_at_risk
    leaders = lives.filter("in_service").sort("lower", descending=oldest_first).head(10)
    assert [(each.unit, each.age) for each in listed] == leaders.select("unit", "lower").rows()
    age = listed[0].age / 1000
    assert listed[0].probability == pytest.approx(1 - np.exp(age**shape - (age + 0.05) ** shape))


def test_unnamed_units_of_one_age_are_listed_once():
    lives = watched([3, 5, 8, 99, 99, 99], [9, 9, 9, 7, 7, 2], count=[1, 1, 1, 4, 5, 6])
    assert [(each.age, each.count) for each in plan(lives).forecast.most_at_risk] == [(7, 9), (2, 6)]


def test_with_no_failures_there_is_a_bound_but_no_estimate():
    found = plan(watched([9999], 1000, count=100_000), horizon=10_000)
    assert (found.forecast.expected, found.forecast.law, found.forecast.lower) == (None, None, 0)
    assert found.forecast.spares.stock == stats.nbinom(1, 1 / 11).ppf(0.95)
    assert "constant rate" in found.warnings[0]


def test_with_no_unit_in_service_there_is_no_forecast_and_it_says_why():
    found = plan(watched([3, 5, 9], 10), horizon=5)
    assert found.forecast is None
    assert found.warnings == ("There is no forecast, as no unit is in service.",)


@pytest.mark.parametrize(
    ("unit", "oldest", "horizon", "periods"),
    [
        ("days", 900, 365, 12),
        ("days", 200, 90, 3),
        ("years", 9, 1, 12),
        ("hours", 9000, 2000, 10),
        (None, 5, 1, 4),
    ],
)
def test_the_default_horizon_is_a_round_span_that_the_records_can_speak_for(unit, oldest, horizon, periods):
    found = plan(fleet(scale=2 * oldest, oldest=oldest, time_unit=unit))
    assert (found.forecast.horizon, len(found.forecast.periods), found.warnings) == (horizon, periods, ())


def test_a_horizon_far_beyond_the_data_is_warned_of():
    lives = watched([100, 9999, 9999], [1000, 400, 1000])
    found = plan(lives, known(lives, "exponential", rate=1e-4), horizon=5000)
    assert found.forecast.extrapolated == pytest.approx(1 - np.expm1(-0.06) / (2 * np.expm1(-0.5)))
    assert "far beyond the data" in found.warnings[0]


def test_a_horizon_with_a_unit_is_converted_or_said_not_to_apply():
    assert plan(fleet(time_unit="hours"), horizon=10, horizon_unit="days").forecast.horizon == 240
    found = plan(fleet(time_unit="kilometres"), horizon=10, horizon_unit="days")
    assert found.forecast.horizon == 200
    assert "200 kilometres instead" in found.warnings[0]


def test_the_time_unit_does_not_change_a_count():
    lives = fleet()
    small = plan(lives.with_columns(pl.col("lower", "upper") * 1e-6), horizon=3e-4, periods=2).forecast
    usual = plan(lives, horizon=300, periods=2).forecast
    assert (small.lower, small.upper, small.spares.stock) == (usual.lower, usual.upper, usual.spares.stock)
    assert small.expected == pytest.approx(usual.expected)
