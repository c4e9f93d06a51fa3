"""Each fit is the maximum that SciPy finds on a plain likelihood, or says why there is none."""

import numpy as np
import polars as pl
import pytest
from support.life_reference import REFERENCE, log_likelihood, motors, nelder_mead_maximum, simulated_lives

import fleetrel

DESIGNS = {
    "suspensions": {},
    "late entry": {"late": True},
    "intervals": {"intervals": 1.0},
    "everything": {"late": True, "intervals": 0.4, "shape": 0.9},
}
REGULAR = ["exponential", "weibull", "lognormal", "loglogistic", "gamma", "normal"]


def fit(frame, name):
    return fleetrel.fit(frame, distributions=[name])[0].fits[name]


def curvature(value, point):
    """The Hessian of `value` at `point`, by central differences."""
    steps = np.diag(1e-4 * point)
    signs = [(1, 1), (1, -1), (-1, 1), (-1, -1)]
    corners = [[sum(s * t * value(*(point + s * a + t * b)) for s, t in signs) for a in steps] for b in steps]
    return np.array(corners) / (4e-8 * np.outer(point, point))


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("name", REGULAR)
def test_estimate_and_errors_agree_with_a_plain_likelihood(name, design):
    frame = simulated_lives(np.random.default_rng(5), **DESIGNS[design])
    found, value = fit(frame, name), log_likelihood(name, frame)
    point = np.array(list(found.parameters.values()))
    assert found.status == "ok"
    assert found.log_likelihood == pytest.approx(value(*point), abs=1e-8)
    assert (
        nelder_mead_maximum(lambda x: value(*(point * np.exp(x))), np.full(len(point), 0.1))
        < found.log_likelihood + 1e-7
    )
    errors = np.sqrt(np.diag(np.linalg.inv(-curvature(value, point))))
    assert list(found.standard_errors.values()) == pytest.approx(errors, rel=1e-3)


@pytest.mark.parametrize(
    ("name", "truth"),
    [
        ("chalabi", {"rate": 0.001, "alpha": 6, "beta": 0.02}),
        ("weibull3", {"shape": 2.2, "scale": 600, "location": 300}),
        ("weibull_defective", {"shape": 1.4, "scale": 300, "fraction": 0.3}),
    ],
)
def test_three_parameter_laws_reach_the_peak_with_its_curvature(name, truth):
    life = fleetrel.law(name, **truth).sample(600, seed=4)
    upper = pl.Series(np.where(life < 1500, life, np.nan)).fill_nan(None)
    frame = pl.DataFrame({"entry": 0.0, "lower": np.minimum(life, 1500), "upper": upper, "count": 1})
    found, value = fit(frame, name), log_likelihood(name, frame)
    point = np.array(list(found.parameters.values()))
    assert found.status == "ok"
    best = nelder_mead_maximum(lambda x: value(*np.exp(x)), np.log(list(truth.values())), 1500)
    assert found.log_likelihood == pytest.approx(best, abs=1e-6)
    errors = np.sqrt(np.diag(np.linalg.inv(-curvature(value, point))))
    assert list(found.standard_errors.values()) == pytest.approx(errors, rel=0.01)


@pytest.mark.parametrize("seed", range(6))
def test_no_start_beats_the_chalabi_fit_within_its_caps(seed):
    rng = np.random.default_rng(seed)
    frame = simulated_lives(rng, 40, rng.choice([0.5, 1, 3]), late=seed % 2, intervals=0.3 * (seed > 2))
    found, value = fit(frame, "chalabi"), log_likelihood("chalabi", frame)
    oldest = max(frame["lower"].max(), frame["upper"].max())

    def capped(x):
        rate, alpha, beta = np.exp(np.minimum(x, 50))
        return value(rate, min(alpha, 1e6), np.clip(beta, 1e-3, 1e4) / oldest)

    assert found.log_likelihood == pytest.approx(value(*found.parameters.values()), abs=1e-6)
    for log_beta in (-2, 2, 6):
        assert nelder_mead_maximum(capped, [-7, rng.normal(), log_beta]) < found.log_likelihood + 1e-6


def test_the_motors_put_chalabi_on_the_boundary():
    [group] = fleetrel.fit(motors())
    chalabi = group.fits["chalabi"]
    assert (chalabi.status, group.pattern) == ("boundary", "A")
    assert chalabi.parameters == pytest.approx({"rate": 0.0031306, "alpha": 0, "beta": 0.010766}, rel=5e-5)
    assert chalabi.log_likelihood == pytest.approx(-333.238, abs=1e-3)
    assert group.fits["weibull"].log_likelihood == pytest.approx(-333.594, abs=1e-3)
    assert chalabi.b10.lower < chalabi.b10.value < chalabi.b10.upper


def test_a_rate_that_keeps_rising_shows_no_plateau_and_no_pattern():
    frame = simulated_lives(np.random.default_rng(1), 200, shape=4)
    [group] = fleetrel.fit(frame, distributions=["chalabi"])
    chalabi = group.fits["chalabi"]
    assert (chalabi.status, group.pattern, chalabi.standard_errors["rate"]) == ("boundary", None, None)
    assert chalabi.parameters["beta"] * group.oldest == pytest.approx(1e-3)


def test_a_spike_at_the_first_failure_is_no_estimate_and_never_best():
    life = 100 + fleetrel.law("weibull", shape=0.6, scale=500).sample(40, seed=1)
    [group] = fleetrel.fit(pl.DataFrame({"time": life, "failed": True}))
    assert group.fits["weibull3"].status == "no_estimate"
    assert "spike" in group.fits["weibull3"].reason
    assert group.fits["chalabi4"].status != "ok"
    assert group.best not in ("weibull3", "chalabi4")


def test_a_location_inside_the_first_interval_is_the_peak():
    found, value = fit(motors(), "chalabi4"), log_likelihood("chalabi4", motors())
    assert found.log_likelihood == pytest.approx(value(*found.parameters.values()), abs=1e-8)
    best = nelder_mead_maximum(lambda x: value(*np.exp(x)), np.log([0.003, 0.1, 0.02, 30]), 2000)
    assert found.log_likelihood == pytest.approx(best, abs=1e-4)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([(0, 500, None, 30)], "no failures"),
        ([(0, 500, 500, 10)], "one age"),
        ([(0, 700, None, 4), (0, 900, 900, 1)], "one age"),
        ([(0, 0, 1000, 7), (0, 1000, None, 93)], "one age"),
        ([(0, 0, 10, 3), (0, 0, 20, 3)], "first looked at"),
        ([(0, 0, 10, 8), (0, 10, None, 2), (0, 0, 20, 3), (0, 20, None, 7)], "no peak"),
        ([(1, 1.01, 1.01, 5), (1, 1.1, 1.1, 5), (1, 1e6, None, 10)], "no peak"),
    ],
)
def test_data_without_a_maximum_say_why(rows, words):
    frame = pl.DataFrame(rows, dict.fromkeys(["entry", "lower", "upper", "count"], pl.Float64), orient="row")
    found = fit(frame, "weibull")
    assert (found.status, found.parameters, found.b10) == ("no_estimate", None, None)
    assert words in found.reason


@pytest.mark.parametrize(("shape", "scale"), [(0.15, 1e-6), (60, 1e9), (2000, 5.0)])
def test_extreme_shapes_and_scales_are_reached(shape, scale):
    life = fleetrel.law("weibull", shape=shape, scale=scale).sample(50, seed=3)
    found = fit(pl.DataFrame({"time": life, "failed": 1}), "weibull").parameters
    # The likelihood equations of a complete sample.
    z = found["shape"] * np.log(life / found["scale"])
    assert np.exp(z).mean() == pytest.approx(1)
    assert (z * np.exp(z)).mean() - z.mean() == pytest.approx(1)


def test_any_small_fleet_gets_an_answer_from_every_law():
    rng = np.random.default_rng(8)
    designs = [
        (rng.integers(1, 7), rng.choice([0.3, 1, 20]), rng.random() < 0.5, rng.choice([0, 0.5]))
        for _ in range(40)
    ]
    frames = [
        simulated_lives(rng, size, shape, late=late, intervals=rough) for size, shape, late, rough in designs
    ]
    fleets = pl.concat(frame.with_columns(fleet=pl.lit(f"{n:02}")) for n, frame in enumerate(frames))
    for frame, group in zip(frames, fleetrel.fit(fleets, at=[400]), strict=True):
        assert set(group.fits) == set(REFERENCE)
        for name, found in group.fits.items():
            assert (found.status == "ok") == (found.reason is None)
            if found.parameters:
                plain = log_likelihood(name, frame)(*found.parameters.values())
                assert found.log_likelihood == pytest.approx(plain, abs=1e-5)
                [band] = found.reliability
                assert 0 <= (band.lower or 0) <= band.value <= (1 if band.upper is None else band.upper) <= 1


def test_wide_intervals_far_in_the_tail_do_not_hide_the_gamma_peak():
    lower, upper = [713.0, 873, 837, 50, 819], [1442.0, 2062, 837, 2024, None]
    frame = pl.DataFrame({"entry": 0.0, "lower": lower, "upper": upper, "count": 1})
    value = log_likelihood("gamma", frame)
    top = nelder_mead_maximum(lambda x: value(np.exp(x[0]), np.exp(x[1] - x[0])), [6.0, 6.8])
    assert fit(frame, "gamma").log_likelihood == pytest.approx(top, abs=1e-6)
