"""The demand for spares and the stock, against Poisson counts and simulated renewals."""

import numpy as np
import pytest
from scipy import stats
from support.planning import ages_in_service, censored_lives, plan_group, weibull_fleet, with_exact_law


@pytest.mark.parametrize("horizon", [100, 3000, 50_000, 1e7])
def test_spares_under_a_constant_rate_are_a_poisson_count(horizon):
    lives = censored_lives([400, 9999], 15, count=[0, 40]).vstack(censored_lives([400], 500))
    spares = plan_group(
        lives, with_exact_law(lives, "exponential", rate=1e-3), horizon=horizon, service_level=0.99
    ).forecast.spares
    mean = 40 * horizon / 1000
    assert spares.expected == pytest.approx(mean, rel=3e-3)
    assert spares.stock == pytest.approx(stats.poisson(mean).ppf(0.99), rel=0.015)


@pytest.mark.parametrize(("shape", "horizon"), [(0.4, 2000), (1.5, 500), (3, 2500), (8, 1200), (3, 30_000)])
def test_spares_agree_with_simulated_renewals(shape, horizon):
    lives, random = weibull_fleet(units=40), np.random.default_rng(1)
    spares = plan_group(
        lives, with_exact_law(lives, "weibull", shape=shape, scale=1000), horizon=horizon
    ).forecast.spares
    ages = ages_in_service(lives)
    hazard = (ages / 1000) ** shape + random.standard_exponential((4000, len(ages)))
    due, counts = 1000 * hazard ** (1 / shape) - ages, 0
    while (due <= horizon).any():
        counts, due = counts + (due <= horizon).sum(axis=1), due + 1000 * random.weibull(shape, due.shape)
    assert spares.expected == pytest.approx(counts.mean(), rel=0.01)
    assert spares.deviation == pytest.approx(counts.std(), rel=0.08)
    assert spares.stock == pytest.approx(np.quantile(counts, 0.95), abs=1, rel=0.02)
