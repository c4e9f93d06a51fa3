"""Each law against SciPy's version of it, a closed form or a published figure."""

import numpy as np
import pytest
from scipy import integrate, special, stats
from support.life_reference import COMPOSITE_REFERENCE
from support.life_reference import REFERENCE as SIMPLE_REFERENCE

import fleetrel
from fleetrel.life.laws.protocol import Law

REFERENCE = SIMPLE_REFERENCE | COMPOSITE_REFERENCE
LAWS = {
    "exponential": {"rate": 0.002},
    "weibull": {"shape": 1.5, "scale": 800},
    "weibull3": {"shape": 2.5, "scale": 800, "location": 120},
    "weibull_defective": {"shape": 0.8, "scale": 300, "fraction": 0.4},
    "lognormal": {"mu": 6, "sigma": 0.7},
    "loglogistic": {"shape": 4.5, "scale": 500},
    "gamma": {"shape": 2.5, "scale": 200},
    "normal": {"mu": 600, "sigma": 80},
    "chalabi": {"rate": 0.003, "alpha": 0.3, "beta": 0.012},
    "chalabi4": {"rate": 0.001, "alpha": 6, "beta": 0.02, "location": 18},
    "weibull_mixture": {"fraction": 0.15, "shape1": 0.8, "scale1": 20, "shape2": 3.5, "scale2": 1000},
    "bathtub": {"shape1": 0.5, "scale1": 20_000, "shape2": 5, "scale2": 1000},
    "competing_modes": {
        "shape1": 0.7,
        "scale1": 9000,
        "shape2": 4,
        "scale2": 900,
        "shape3": 1,
        "scale3": 5000,
    },
}
AGES = np.array([5.0, 130, 400, 900])
PAPER = fleetrel.law("chalabi", **LAWS["chalabi"])


@pytest.mark.parametrize("name", LAWS)
def test_reliability_density_and_hazard_match_the_reference(name):
    law, reference = fleetrel.law(name, **LAWS[name]), REFERENCE[name](**LAWS[name])
    with np.errstate(divide="ignore"):
        working, density = np.exp(reference.logsf(AGES)), np.exp(reference.logpdf(AGES))
    assert law.reliability(AGES) == pytest.approx(working, rel=1e-12)
    assert law.unreliability(AGES) == pytest.approx(1 - working, abs=1e-14)
    assert law.density(AGES) == pytest.approx(density, rel=1e-11, abs=0)
    assert law.hazard(AGES) == pytest.approx(density / working, rel=1e-11, abs=0)
    assert law.conditional_reliability(500, age=400) == pytest.approx(working[3] / working[2])


@pytest.mark.parametrize("name", LAWS)
def test_quantiles_invert_the_law(name):
    law, shares = fleetrel.law(name, **LAWS[name]), np.array([1e-6, 0.01, 0.1, 0.39])
    assert -np.expm1(REFERENCE[name](**LAWS[name]).logsf(law.quantile(shares))) == pytest.approx(shares)


@pytest.mark.parametrize("name", [name for name in LAWS if name != "weibull_defective"])
def test_mean_and_deviation_match_quadrature_and_samples(name):
    law, reference = fleetrel.law(name, **LAWS[name]), REFERENCE[name](**LAWS[name])

    def moment(power):
        def integrand(t):
            return power * t ** (power - 1) * np.exp(reference.logsf(t))

        with np.errstate(divide="ignore"):
            return integrate.quad(integrand, 0, 1e7, points=[18, 120, 600, 2e3, 1e4, 1e5])[0]

    assert law.mean() == pytest.approx(moment(1), rel=1e-7)
    assert law.deviation() == pytest.approx(np.sqrt(moment(2) - moment(1) ** 2), rel=1e-6)
    lives = law.sample(2000, seed=1)
    assert stats.kstest(lives, lambda t: -np.expm1(reference.logsf(t))).pvalue > 0.01
    assert (lives == law.sample(2000, seed=1)).all()


def test_a_defective_law_never_reaches_its_upper_quantiles():
    law = fleetrel.law("weibull_defective", **LAWS["weibull_defective"])
    assert law.quantile(0.5) == law.mean() == np.inf
    assert np.isfinite(law.sample(20_000, seed=2)).mean() == pytest.approx(0.4, abs=0.01)


def test_chalabi_gives_the_recomputed_figures_of_the_paper():
    assert PAPER.reliability([193.5, 387, 1354.5, 1548]) == pytest.approx(
        [0.6553, 0.3724, 0.0205, 0.0115], abs=5e-5
    )
    assert PAPER.mean() == pytest.approx(special.hyp1f1(1, 1.25, 0.175) / 0.003, rel=1e-10)
    assert PAPER.quantile(0.1) == pytest.approx(67.505, abs=1e-3)


def test_chalabi_does_not_cancel_as_beta_goes_to_zero():
    law = fleetrel.law("chalabi", rate=7e11, alpha=0, beta=1e-17)
    assert law.cumulative_hazard(500) == pytest.approx(7e11 * 1e-17 * 500**2 / 2, rel=1e-12)


def test_weibull_gives_the_tabled_mean_and_deviation_factors():
    law = fleetrel.law("weibull", shape=1.5, scale=1)
    assert (law.mean(), law.deviation()) == pytest.approx((0.9027, 0.613), abs=1e-4)


def test_tiny_and_huge_tails_keep_their_digits():
    assert fleetrel.law("weibull", shape=3, scale=1e8).unreliability(1) == pytest.approx(
        1e-24, rel=1e-12, abs=0
    )
    assert fleetrel.law("gamma", shape=2, scale=1).cumulative_hazard(5000) == pytest.approx(
        5000 - np.log(5001)
    )


@pytest.mark.parametrize("name", LAWS)
def test_an_unknown_hazard_has_an_unknown_age(name):
    law = fleetrel.law(name, **LAWS[name])
    for unknown, known in (law.age_at([np.nan, 0.1]), Law.age_at(law, [np.nan, 0.1])):
        assert np.isnan(unknown)
        assert law.cumulative_hazard(known) == pytest.approx(0.1)
    assert np.isnan(law.quantile(np.nan))
