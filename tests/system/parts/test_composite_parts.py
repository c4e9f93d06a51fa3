"""Mixtures, bathtubs and competing modes as the laws of a system's parts."""

import numpy as np
import pytest
from scipy import integrate
from support.composite_fleets import BATHTUB, MIXTURE, fleet_of, fleet_with_modes, mixture_lives
from support.life_reference import COMPOSITE_REFERENCE
from support.systems import evaluated, system_document

import fleetrel


def reliability(law, parameters, age):
    return np.exp(COMPOSITE_REFERENCE[law](**parameters).logsf(age))


def test_stated_laws_give_the_reliability_and_mean_life_of_their_product():
    def both(age):
        return reliability("weibull_mixture", MIXTURE, age) * reliability("bathtub", BATHTUB, age)

    parts = {"a": {"weibull_mixture": MIXTURE}, "b": {"bathtub": BATHTUB}}
    result = evaluated(system_document({"series": ["a", "b"]}, 600, **parts))
    assert result.reliability == pytest.approx(both(600))
    assert result.mttf == pytest.approx(integrate.quad(both, 0, 2500, points=[20, 1000])[0], rel=1e-6)


@pytest.mark.parametrize("lives", [fleet_of(mixture_lives), fleet_with_modes()], ids=["mixture", "modes"])
def test_a_fitted_part_rests_on_the_composite_law_and_carries_its_bounds(lives):
    [group] = fleetrel.fit(lives, distributions=["weibull", "weibull_mixture", "competing_modes"], at=[600])
    fit = group.fits[group.best]
    result = evaluated(system_document({"series": ["a"]}, 600, a={"fitted": {}}), lambda: [group])
    assert result.reliability == pytest.approx(reliability(group.best, fit.parameters, 600))
    bounds, [band] = result.interval, fit.reliability
    assert (bounds.lower, bounds.upper) == pytest.approx((band.lower, band.upper), abs=2e-3)
