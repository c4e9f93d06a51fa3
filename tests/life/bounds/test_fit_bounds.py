"""Likelihood-ratio bounds against a plain profile likelihood, and Wald bounds against the delta method."""

import numpy as np
import polars as pl
import pytest
from scipy import optimize, special, stats
from support.life_reference import REFERENCE, log_likelihood, simulated_lives

import fleetrel

DROP = stats.chi2.ppf(0.9, 1) / 2
FRAMES = {
    "few failures": pl.DataFrame(
        {"entry": 0.0, "lower": [200.0, 640, 1000], "upper": [200.0, 640, None], "count": [1, 1, 500]}
    ),
    "everything": simulated_lives(np.random.default_rng(6), 40, late=True, intervals=0.4),
}


def highest_value(value, low, high):
    """The maximum of `value` between `low` and `high`, from a grid and then a bounded search."""
    grid = np.linspace(low, high, 40)
    near = grid[np.argmax([value(x) for x in grid])] + np.array([-1, 1]) * (high - low) / 39
    return -optimize.minimize_scalar(lambda x: -value(x), bounds=near, options={"xatol": 1e-9}).fun


def law_through(name, age, share, width):
    """The law of this width under which `share` has failed by `age`."""
    if name == "lognormal":
        return np.log(age) - width * special.ndtri(share), width
    if name == "normal":
        return age - 300 * width * special.ndtri(share), 300 * width
    odds = -np.log1p(-share) if name == "weibull" else share / (1 - share)
    return 1 / width, age / odds**width


@pytest.mark.parametrize("data", FRAMES)
@pytest.mark.parametrize("name", ["weibull", "lognormal", "loglogistic", "normal"])
def test_bounds_on_b10_and_reliability_lie_where_the_profile_has_dropped(name, data):
    fit = fleetrel.fit(FRAMES[data], distributions=[name], at=[800])[0].fits[name]
    value, [band] = log_likelihood(name, FRAMES[data]), fit.reliability
    points = [(fit.b10.lower, 0.1), (fit.b10.upper, 0.1), (800, 1 - band.lower), (800, 1 - band.upper)]
    assert fit.bounds_method == "likelihood_ratio"
    for age, share in points:
        best = highest_value(
            lambda x, age=age, share=share: value(*law_through(name, age, share, np.exp(x))), -3, 4
        )
        assert age == 0 or best == pytest.approx(fit.log_likelihood - DROP, abs=1e-4)
    assert fit.b10.lower < fit.b10.value < fit.b10.upper
    assert band.lower < band.value < band.upper


@pytest.mark.parametrize("data", FRAMES)
@pytest.mark.parametrize("side", ["lower", "upper"])
def test_bounds_on_the_weibull_parameters_lie_where_the_profile_has_dropped(data, side):
    fit = fleetrel.fit(FRAMES[data], distributions=["weibull"])[0].fits["weibull"]
    value = log_likelihood("weibull", FRAMES[data])
    shape, scale = (getattr(fit.bounds[name], side) for name in ("shape", "scale"))
    level = pytest.approx(fit.log_likelihood - DROP, abs=1e-4)
    assert highest_value(lambda x: value(shape, np.exp(x)), 4, 40) == level
    assert highest_value(lambda x: value(np.exp(x), scale), -3, 3) == level


def test_bounds_on_a_constant_rate_solve_the_poisson_deviance():
    [group] = fleetrel.fit(FRAMES["few failures"], distributions=["exponential"])
    rate = group.fits["exponential"].bounds["rate"]
    for expected in (rate.lower * 500_840, rate.upper * 500_840):
        assert 2 * np.log(2 / expected) - 2 + expected == pytest.approx(DROP, abs=1e-5)
    exact = stats.chi2.ppf([0.05, 0.95], [4, 6]) / 2 / 500_840
    assert (group.rate.lower, group.rate.upper) == pytest.approx(exact)


def test_wald_bounds_are_named_and_follow_the_delta_method():
    fit = fleetrel.fit(FRAMES["everything"], distributions=["gamma"])[0].fits["gamma"]
    shape, scale = fit.parameters.values()
    by_shape = np.diff(np.log(stats.gamma.ppf(0.1, shape + np.array([-1e-5, 1e-5]))))[0] / 2e-5
    slope = np.array([by_shape, 1 / scale])
    reach = stats.norm.ppf(0.95) * np.sqrt(slope @ np.array(fit.covariance) @ slope)
    b10 = REFERENCE["gamma"](shape, scale).ppf(0.1)
    assert fit.bounds_method == "wald"
    assert (fit.b10.lower, fit.b10.upper) == pytest.approx(b10 * np.exp([-reach, reach]), rel=1e-5)


@pytest.mark.parametrize("seed", [0, 2, 4, 16, 17])
@np.errstate(all="ignore")
def test_a_second_peak_from_late_entry_does_not_narrow_the_bounds(seed):
    rng = np.random.default_rng(seed)
    entry = rng.uniform(0, 400, 10)
    lower, failed = entry + rng.uniform(0, 1000, 10), np.arange(10) < 2
    frame = pl.DataFrame({"entry": entry, "lower": lower, "count": np.where(failed, 1, 100)})
    frame = frame.with_columns(upper=pl.when(pl.Series(failed)).then("lower"))
    fit = fleetrel.fit(frame, distributions=["weibull"])[0].fits["weibull"]
    value = log_likelihood("weibull", frame)
    for age, share in ((fit.b10.lower, 0.1), (fit.bounds["scale"].lower, 1 - np.exp(-1))):
        # A bound of 0 says that a hazard falling as 1 / age fits too, so a tiny age must be inside.
        best = highest_value(
            lambda x, at=(age or 1e-3, share): value(*law_through("weibull", *at, np.exp(x))), -4, 8
        )
        drop = fit.log_likelihood - best
        assert drop == pytest.approx(DROP, abs=1e-3) if age else drop < DROP
