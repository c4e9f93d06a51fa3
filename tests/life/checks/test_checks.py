"""The χ² tests, the choice of law, failure modes and warnings."""

import numpy as np
import polars as pl
import pytest
from scipy import stats
from support.life_reference import REFERENCE, motors, simulated_lives

import fleetrel


def weibull_of(frame):
    return [group.fits["weibull"] for group in fleetrel.fit(frame, distributions=["weibull"])]


def watched_to(life, end, **columns):
    return pl.DataFrame({"time": np.minimum(life, end), "failed": life <= end, **columns})


def test_the_motors_give_pearsons_statistic():
    test = weibull_of(motors())[0].chi_square
    assert (test.method, test.df, len(test.classes), test.classes[-1].upper) == ("pearson", 4, 7, None)
    assert (test.statistic, test.p_value) == pytest.approx((2.9197, 0.571), abs=5e-4)
    assert min(each.expected for each in test.classes) >= 5


def test_expected_failures_are_the_hazard_over_the_time_at_risk():
    frame = simulated_lives(np.random.default_rng(1), 100, late=True)
    [fit] = weibull_of(frame)
    entry, lower, upper, count = frame.to_numpy().T
    law = REFERENCE["weibull"](**fit.parameters)
    assert len(fit.chi_square.classes) - fit.chi_square.df in (1, 2)
    for each in fit.chi_square.classes:
        ends = each.lower, each.upper or np.inf
        assert each.observed == count[(upper > ends[0]) & (upper <= ends[1])].sum() >= 5
        assert each.expected == pytest.approx(
            count @ (law.logsf(entry.clip(*ends)) - law.logsf(lower.clip(*ends)))
        )


def simulated(kind, rng, fleets=400, size=200):
    life, fleet = 1000 * rng.weibull(1.8, fleets * size), np.arange(fleets).repeat(size)
    if kind == "suspensions":
        return watched_to(life, rng.uniform(0, 1100, len(life)), fleet=fleet)
    looked = 150.0 * rng.integers(1, 11, len(life))
    upper = looked if kind == "one inspection" else 150 * np.ceil(life / 150)
    lower = np.where(life > looked, looked, 0 if kind == "one inspection" else upper - 150)
    return pl.DataFrame({"fleet": fleet, "lower": lower, "upper": np.where(life > looked, np.inf, upper)})


@pytest.mark.parametrize("kind", ["suspensions", "regular inspections", "one inspection"])
def test_a_true_law_is_rejected_about_one_time_in_twenty(kind):
    fits = weibull_of(simulated(kind, np.random.default_rng(2)))
    assert 0.025 <= np.mean([fit.chi_square.p_value < 0.05 for fit in fits]) <= 0.075


def test_a_bathtub_is_rejected_under_every_law():
    rng = np.random.default_rng(3)
    life = np.minimum(20_000 * rng.weibull(0.5, 2000), 1000 * rng.weibull(5, 2000))
    [group] = fleetrel.fit(watched_to(life, rng.uniform(0, 1500, 2000)))
    assert any("rejects every law" in warning for warning in group.warnings)


def test_too_few_failures_give_no_test_and_a_warning():
    [group] = fleetrel.fit(watched_to(np.arange(1.0, 40), 6.5))
    assert group.fits["weibull"].chi_square is None
    assert any("only 6 failures" in warning for warning in group.warnings)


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


def test_a_scale_far_beyond_the_data_carries_a_warning():
    frame = pl.DataFrame(
        {"time": [*np.geomspace(0.1, 500, 20), 1400], "failed": [1] * 20 + [0], "count": [1] * 20 + [4000]}
    )
    [group] = fleetrel.fit(frame)
    assert any("Weibull fit's characteristic life" in warning for warning in group.warnings)


def test_each_mode_is_fitted_with_the_others_as_suspensions():
    rng = np.random.default_rng(5)
    wear, shock = 1000 * rng.weibull(3, 150), rng.exponential(2000, 150)
    frame = watched_to(np.minimum(wear, shock), 1100, mode=np.where(wear < shock, "wear", "shock"))
    [group] = fleetrel.fit(frame, distributions=["weibull"])
    assert [mode.name for mode in group.modes] == ["wear", "shock"]
    for mode in group.modes:
        own = (frame["failed"] & (frame["mode"] == mode.name)).to_numpy()
        shape, _, scale = stats.weibull_min.fit(
            stats.CensoredData.right_censored(frame["time"], ~own), floc=0
        )
        assert mode.failures == own.sum()
        assert mode.fits["weibull"].parameters == pytest.approx({"shape": shape, "scale": scale}, rel=1e-4)


def test_a_misfit_that_other_parameters_would_hide_is_still_rejected():
    # The burst lies at the end of the first class, so the classes alone ask for a different fit.
    life = fleetrel.law("lognormal", mu=5, sigma=1).sample(500, seed=1)
    [group] = fleetrel.fit(watched_to(np.maximum(life, 60), 150), distributions=["lognormal"])
    assert group.fits["lognormal"].chi_square.p_value < 0.001


def test_the_normal_law_cannot_win_by_putting_a_dead_on_arrival_below_age_zero():
    ages = [0, *np.random.default_rng(0).normal(1000, 250, 60)]
    frame = pl.DataFrame({"time": [*ages, 0.001], "failed": [True] * 61 + [False]}, strict=False)
    [group] = fleetrel.fit(frame, distributions=["weibull", "normal"])
    normal = group.fits["normal"]
    assert normal.parameters["mu"] > 2.33 * normal.parameters["sigma"]
    assert normal.aicc < group.fits["weibull"].aicc - 10
    assert group.best == "weibull"
