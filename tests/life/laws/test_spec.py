"""A law given by its mean, and the errors for a law that is given wrongly."""

import numpy as np
import pytest
from support.life_reference import REFERENCE

import fleetrel


@pytest.mark.parametrize("name", ["weibull", "gamma", "lognormal", "loglogistic", "normal"])
def test_a_law_can_be_given_by_its_mean_and_deviation(name):
    reference = REFERENCE[name](**fleetrel.law(name, mean=130, sd=20).parameters)
    assert (reference.mean(), reference.std()) == pytest.approx((130, 20))


def test_a_gamma_law_may_scatter_far_beyond_its_mean():
    assert fleetrel.law("gamma", mean=1, sd=10).parameters == pytest.approx({"shape": 0.01, "scale": 100})


@pytest.mark.parametrize(
    ("name", "figures"),
    [
        ("weibull3", {"shape": 2, "location": 100}),
        ("weibull3", {"sd": 90, "location": 100}),
        ("chalabi", {"alpha": 0.3, "beta": 0.012}),
        ("chalabi4", {"alpha": 20, "beta": 0.1, "location": 100}),
    ],
)
def test_a_law_with_more_parameters_can_be_given_by_its_mean(name, figures):
    reference = REFERENCE[name](**fleetrel.law(name, mean=400, **figures).parameters)
    ages = np.linspace(0, 20_000, 400_001)
    assert np.trapezoid(np.exp(reference.logsf(ages)), ages) == pytest.approx(400, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "figures", "words"),
    [
        ("weibul", {}, "Did you mean 'weibull'"),
        ("weibull", {"shape": 2}, "Give shape and scale"),
        ("weibull", {"shape": -2, "scale": 1}, "shape must be above 0"),
        ("exponential", {"rat": 1}, "Did you mean 'rate'"),
        ("loglogistic", {"shape": 1, "mean": 5}, "has no mean"),
        ("weibull3", {"shape": 1, "mean": 5, "location": 5}, "above the location"),
        ("exponential", {"rate": 0}, "rate must be above 0"),
    ],
)
def test_a_wrong_law_is_refused_with_the_remedy(name, figures, words):
    with pytest.raises(fleetrel.InputError, match=words):
        fleetrel.law(name, **figures)
