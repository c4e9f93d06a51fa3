import numpy as np
import polars as pl
import pytest
from scipy import optimize, stats
from support.counts import counted_lives

from fleetrel.base.errors import InputError
from fleetrel.base.lives import conform_to_schema
from fleetrel.physics.acceleration.fit import fit_acceleration

SCIPY_LAWS = {
    "weibull": lambda sigma, scale: stats.weibull_min(1 / sigma, scale=scale),
    "lognormal": lambda sigma, scale: stats.lognorm(sigma, scale=scale),
    "loglogistic": lambda sigma, scale: stats.fisk(1 / sigma, scale=scale),
}


def relative_inverse_kt(celsius):
    """1 / kT, counted from 100 °C."""
    return (1 / (np.asarray(celsius) + 273.15) - 1 / 373.15) / 8.617333e-5


def simulated(seed, size=90, law="weibull", load=0.0, **constants):
    """Lives at 0.6 eV with every kind of censoring, late entry and counts."""
    random = np.random.default_rng(seed)
    heat, z = random.choice([100.0, 125.0, 150.0], size), random.integers(0, 4, size)
    life = SCIPY_LAWS[law](0.5, 1000 * np.exp(0.6 * relative_inverse_kt(heat) - 0.5 * load * z)).rvs(
        random_state=random
    )
    entry, kind = random.choice([0.0, 30.0], size), random.integers(0, 3, size)
    lower = np.where(kind == 0, np.maximum(life // 100 * 100, entry), life)
    upper = np.where(kind == 0, life // 100 * 100 + 100, life)
    frame = pl.DataFrame(
        {"entry": entry, "lower": np.minimum(lower, 900), "upper": np.where(life < 900, upper, np.nan)}
        | {"temperature": heat, "count": random.integers(1, 3, size)}
        | ({"covariate:load": z} if load else {})
    )
    return conform_to_schema(frame.filter(life > entry).fill_nan(None).with_columns(**constants))


def log_likelihood(lives, law, log_scale, energy, log_sigma, coefficient=0.0):
    entry, lower, upper, heat, count = lives["entry", "lower", "upper", "temperature", "count"].to_numpy().T
    z = lives["covariate:load"].to_numpy() if coefficient else 0.0
    sigma = np.exp(log_sigma)
    life = SCIPY_LAWS[law](
        sigma, np.exp(log_scale + energy * relative_inverse_kt(heat) - sigma * coefficient * z)
    )
    with np.errstate(all="ignore"):
        within = np.log1p(-np.nan_to_num(np.exp(life.logsf(upper) - life.logsf(lower))))
        return count @ (
            np.where(lower == upper, life.logpdf(lower), life.logsf(lower) + within) - life.logsf(entry)
        )


def maximise_near(function, start):
    near = [(x - 1, x + 1) for x in start]
    found = optimize.minimize(lambda x: -function(*x), start, method="SLSQP", bounds=near, tol=1e-11)
    return found.x, -found.fun


@pytest.mark.parametrize("law", SCIPY_LAWS)
def test_the_fit_is_the_maximum_of_a_likelihood_written_with_scipy(law):
    lives = simulated(1, law=law)
    (fit,) = fit_acceleration(lives, use_temperature=60, distributions=[law])
    (log_scale, energy, log_sigma), top = maximise_near(
        lambda *x: log_likelihood(lives, law, *x), [7, 0.6, -0.7]
    )
    assert (fit.law, fit.activation_energy, fit.log_likelihood) == (
        law,
        pytest.approx(energy, abs=1e-5),
        pytest.approx(top),
    )
    at_use = SCIPY_LAWS[law](np.exp(log_sigma), np.exp(log_scale + energy * relative_inverse_kt(60)))
    assert (fit.use.b10.value, fit.use.median.value) == pytest.approx(at_use.ppf([0.1, 0.5]), rel=1e-4)
    assert fit.use.extrapolated
    assert fit.curve.temperature[0] == 60
    assert fit.curve.b10[0].value == pytest.approx(fit.use.b10.value)
    assert fit.levels[0].acceleration_factor == pytest.approx(
        np.exp(energy * relative_inverse_kt(60)), rel=1e-4
    )


def test_each_bound_is_where_the_profile_likelihood_has_dropped_enough():
    lives = simulated(2, load=0.4)
    (fit,) = fit_acceleration(lives, 0.95, 80, use_covariates={"load": 0})
    ratio = np.log(-np.log(0.9))
    profiles = [
        (fit.activation_energy_bounds, lambda e: lambda a, s, b: (a, e, s, b), [7, -0.7, 0.4]),
        (fit.coefficient_bounds["load"], lambda b: lambda a, e, s: (a, e, s, b), [7, 0.6, -0.7]),
        (
            fit.use.b10,
            lambda t: lambda e, s, b: (np.log(t) - np.exp(s) * ratio - e * relative_inverse_kt(80), e, s, b),
            [0.6, -0.7, 0.4],
        ),
    ]

    def profile(point, start):
        return maximise_near(lambda *x: log_likelihood(lives, "weibull", *point(*x)), start)[1]

    # Where the t test of a normal regression with three coefficients would reject.
    failures = lives.filter(pl.col("upper").is_not_null())["count"].sum()
    drop = failures / 2 * np.log1p(stats.f.ppf(0.95, 1, failures - 3) / (failures - 3))
    for bounds, held, start in profiles:
        for value, expected in ((bounds.lower, drop), (bounds.value, 0), (bounds.upper, drop)):
            assert fit.log_likelihood - profile(held(value), start) == pytest.approx(expected, abs=1e-3)


def test_a_small_complete_lognormal_test_gets_students_bounds():
    heat = np.repeat([100.0, 125.0, 150.0], 3)
    ages = np.exp(7 + 0.6 * relative_inverse_kt(heat) + np.random.default_rng(0).normal(0, 0.5, heat.size))
    lives = conform_to_schema(pl.DataFrame({"lower": ages, "upper": ages, "temperature": heat}))
    bounds = fit_acceleration(lives, distributions=["lognormal"])[0].activation_energy_bounds
    line = stats.linregress(relative_inverse_kt(heat), np.log(ages))
    assert (bounds.lower, bounds.upper) == pytest.approx(
        stats.t.interval(0.9, 7, line.slope, line.stderr), rel=1e-5
    )


def test_a_large_record_recovers_the_truth_within_its_wald_bounds():
    (fit,) = fit_acceleration(simulated(3, 20_000, load=0.4), 0.9999, use_covariates={"load": 0})
    assert fit.bounds_method == "wald"
    assert fit.use.temperature == 100
    assert fit.activation_energy_bounds.lower < 0.6 < fit.activation_energy_bounds.upper < 0.62
    assert fit.hazard_ratios["load"].lower < np.exp(0.4) < fit.hazard_ratios["load"].upper
    assert fit.use.parameters == pytest.approx({"shape": 2, "scale": 1000}, rel=0.04)


def test_ninety_percent_bounds_cover_nine_times_in_ten():
    tests = [simulated(seed, 40, fleet=pl.lit(f"{seed:03}"), count=1) for seed in range(300)]
    bounds = [
        fit.activation_energy_bounds for fit in fit_acceleration(pl.concat(tests), distributions=["weibull"])
    ]
    assert 0.84 < np.mean([b.lower < 0.6 < b.upper for b in bounds]) < 0.95


def test_a_batch_gives_what_its_groups_give_alone_in_any_order_of_rows():
    groups = [
        simulated(4, load=0.3, fleet=pl.lit("a")),
        simulated(5, load=0.3, fleet=pl.lit("b"), temperature=None),
        simulated(6, fleet=pl.lit("c"), **{"covariate:load": None}),
        simulated(7, fleet=pl.lit("d"), temperature=40, **{"covariate:load": None}),
    ]
    together = fit_acceleration(pl.concat(groups).sample(fraction=1, shuffle=True, seed=0))
    assert together == [fit_acceleration(group)[0] for group in groups]
    assert [(f.activation_energy is None, list(f.coefficients)) for f in together[:3]] == [
        (False, ["load"]),
        (True, ["load"]),
        (False, []),
    ]
    assert together[3] is None


def test_units_of_age_and_of_covariates_change_only_the_scale():
    lives = simulated(8, load=0.4)
    other = lives.with_columns(pl.col("entry", "lower", "upper") * 3.6e6, pl.col("covariate:load") * 1e-6 + 5)
    (fit,), (again,) = fit_acceleration(lives), fit_acceleration(other)
    assert again.activation_energy == pytest.approx(fit.activation_energy)
    assert again.coefficients["load"] == pytest.approx(fit.coefficients["load"] * 1e6)
    assert again.use.b10.lower == pytest.approx(fit.use.b10.lower * 3.6e6, rel=1e-4)


def test_the_lognormal_law_is_taken_when_it_is_clearly_better():
    assert [fit_acceleration(simulated(9, 2000, law))[0].law for law in ("weibull", "lognormal")] == [
        "weibull",
        "lognormal",
    ]


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"upper": None}, "there are 0 failures"),
        (
            {"upper": pl.when(pl.col("temperature") == 150).then("upper")},
            "set no limit on the effect of temperature",
        ),
        ({"covariate:a": pl.col("count"), "covariate:b": 2 * pl.col("count")}, "cannot be told apart"),
        ({"covariate:a": 1.0, "temperature": None}, "every life has the same a"),
        ({"entry": 0, "lower": 50, "upper": 50}, "set no limit"),
    ],
)
def test_records_that_cannot_give_an_effect_say_why(change, reason):
    (fit,) = fit_acceleration(simulated(10, **change))
    assert (fit.status, fit.activation_energy) == ("no_estimate", None)
    assert reason in fit.reason


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        ({"temperature": 250 - pl.col("temperature")}, "Life grows with temperature"),
        ({"temperature": pl.col("temperature").replace(125, 149)}, "do not share one shape and one line"),
        ({"temperature": pl.col("temperature").replace(125, None)}, "lack a value of temperature"),
    ],
)
def test_a_doubtful_fit_carries_a_warning(change, warning):
    assert warning in " ".join(fit_acceleration(simulated(11, 200, **change))[0].warnings)
    assert warning not in " ".join(fit_acceleration(simulated(11, 200))[0].warnings)


def test_a_use_condition_must_name_a_covariate():
    with pytest.raises(InputError, match="Did you mean 'load'"):
        fit_acceleration(simulated(12, load=1), use_covariates={"lod": 1})


def test_every_law_that_was_asked_for_competes_with_temperature_alone():
    lives, laws = simulated(0, size=3000, law="loglogistic"), ("weibull", "lognormal", "loglogistic")
    [fit] = fit_acceleration(lives, distributions=laws)
    assert fit.law == "loglogistic"
    assert not any("did not try" in warning for warning in fit.warnings)


@pytest.mark.parametrize(
    ("laws", "load", "untried"),
    [
        (("weibull", "lognormal"), 0.5, "lognormal"),
        (("gamma",), 0, "gamma"),
        (("weibull", "exponential"), 0, "exponential"),
    ],
)
def test_a_law_that_was_asked_for_but_not_tried_is_named(laws, load, untried):
    [fit] = fit_acceleration(simulated(0, load=load), distributions=laws)
    assert any(f"did not try the {untried} law" in warning for warning in fit.warnings)


def test_counts_give_a_constant_rate_at_each_temperature(tmp_path):
    lives = counted_lives(tmp_path, [9, 11, 38, 42], 1000, temperature=[100, 100, 150, 150])
    [fit] = fit_acceleration(lives, distributions=("weibull",))
    assert fit.law == "exponential"
    assert fit.activation_energy == pytest.approx(np.log(4) / -relative_inverse_kt(150), rel=1e-5)
    assert fit.use.parameters["rate"] == pytest.approx(0.01, rel=1e-5)
    assert [(level.failures, level.failure_ages) for level in fit.levels] == [(20, ()), (80, ())]
    assert not any("one shape" in warning for warning in fit.warnings)
