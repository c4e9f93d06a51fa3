"""The χ² tests: their statistics, their size and their power."""

import numpy as np
import polars as pl
import pytest
from support.life_frames import watched_to
from support.life_reference import REFERENCE, motors, simulated_lives

import fleetrel
from fleetrel.life.options import LifeOptions


def weibull_fits(frame):
    return [group.fits["weibull"] for group in fleetrel.fit(frame, distributions=["weibull"])]


def simulated(kind, rng, fleets=400, size=200):
    life, fleet = 1000 * rng.weibull(1.8, fleets * size), np.arange(fleets).repeat(size)
    if kind == "suspensions":
        return watched_to(life, rng.uniform(0, 1100, len(life)), fleet=fleet)
    looked = 150.0 * rng.integers(1, 11, len(life))
    upper = looked if kind == "one inspection" else 150 * np.ceil(life / 150)
    lower = np.where(life > looked, looked, 0 if kind == "one inspection" else upper - 150)
    return pl.DataFrame({"fleet": fleet, "lower": lower, "upper": np.where(life > looked, np.inf, upper)})


def test_the_motors_give_pearsons_statistic():
    test = weibull_fits(motors())[0].chi_square
    assert (test.method, test.df, len(test.classes), test.classes[-1].upper) == ("pearson", 4, 7, None)
    assert (test.statistic, test.p_value) == pytest.approx((2.9197, 0.571), abs=5e-4)
    assert min(each.expected for each in test.classes) >= 5


def test_expected_failures_are_the_hazard_over_the_time_at_risk():
    frame = simulated_lives(np.random.default_rng(1), 100, late=True)
    [fit] = weibull_fits(frame)
    entry, lower, upper, count = frame.to_numpy().T
    law = REFERENCE["weibull"](**fit.parameters)
    assert len(fit.chi_square.classes) - fit.chi_square.df in (1, 2)
    for each in fit.chi_square.classes:
        ends = each.lower, each.upper or np.inf
        assert each.observed == count[(upper > ends[0]) & (upper <= ends[1])].sum() >= 5
        assert each.expected == pytest.approx(
            count @ (law.logsf(entry.clip(*ends)) - law.logsf(lower.clip(*ends)))
        )


@pytest.mark.parametrize("kind", ["suspensions", "regular inspections", "one inspection"])
def test_a_true_law_is_rejected_about_one_time_in_twenty(kind):
    fits = weibull_fits(simulated(kind, np.random.default_rng(2)))
    assert 0.025 <= np.mean([fit.chi_square.p_value < 0.05 for fit in fits]) <= 0.075


def test_a_bathtub_is_rejected_under_every_simple_law():
    rng = np.random.default_rng(3)
    life = np.minimum(20_000 * rng.weibull(0.5, 2000), 1000 * rng.weibull(5, 2000))
    [group] = fleetrel.fit(watched_to(life, rng.uniform(0, 1500, 2000)), distributions=LifeOptions().laws)
    assert any("rejects every law" in warning for warning in group.warnings)


def test_a_misfit_that_other_parameters_would_hide_is_still_rejected():
    # The burst lies at the end of the first class, so the classes alone ask for a different fit.
    life = fleetrel.law("lognormal", mu=5, sigma=1).sample(500, seed=1)
    [group] = fleetrel.fit(watched_to(np.maximum(life, 60), 150), distributions=["lognormal"])
    assert group.fits["lognormal"].chi_square.p_value < 0.001
