"""The choice of the best law, Chalabi's pattern and the trend."""

import numpy as np
import polars as pl
import pytest
from scipy import stats
from support.life_frames import watched_to

import fleetrel


@pytest.mark.parametrize(
    ("name", "truth", "pattern", "trend"),
    [
        ("exponential", {"rate": 0.001}, "B", "none_shown"),
        ("lognormal", {"mu": 6.5, "sigma": 0.9}, "A", "wear_out"),
        ("chalabi", {"rate": 0.0005, "alpha": 12, "beta": 0.02}, "C", "early_failures"),
        ("weibull_defective", {"shape": 0.7, "scale": 50, "fraction": 0.2}, "C", "early_failures"),
    ],
)
def test_plenty_of_data_find_their_own_law(name, truth, pattern, trend):
    [group] = fleetrel.fit(watched_to(fleetrel.law(name, **truth).sample(3000, seed=7), 2000))
    assert (group.best, group.pattern, group.trend) == (name, pattern, trend)


def test_the_simpler_law_wins_within_two_and_its_rivals_are_named():
    life = stats.weibull_min.ppf(np.linspace(0.02, 0.98, 25), 1.3)
    [group] = fleetrel.fit(watched_to(life, np.inf), distributions=["exponential", "weibull"])
    weibull = group.fits["weibull"]
    assert weibull.aicc == pytest.approx(4 - 2 * weibull.log_likelihood + 12 / 22)
    assert weibull.aicc < group.fits["exponential"].aicc < weibull.aicc + 2
    assert (group.best, group.rivals) == ("exponential", ("weibull",))
    assert "cannot tell" in group.best_reason
    assert any("Every life ended in failure" in warning for warning in group.warnings)


def test_the_normal_law_cannot_win_by_putting_a_dead_on_arrival_below_age_zero():
    ages = [0, *np.random.default_rng(0).normal(1000, 250, 60)]
    frame = pl.DataFrame({"time": [*ages, 0.001], "failed": [True] * 61 + [False]}, strict=False)
    [group] = fleetrel.fit(frame, distributions=["weibull", "normal"])
    normal = group.fits["normal"]
    assert normal.parameters["mu"] > 2.33 * normal.parameters["sigma"]
    assert normal.aicc < group.fits["weibull"].aicc - 10
    assert group.best == "weibull"
