"""Forecasts and advice under laws whose failure rate falls and then rises."""

import numpy as np
import pytest
from support.composite_fleets import (
    BATHTUB,
    MIXTURE,
    bathtub_lives,
    fleet_of,
    fleet_with_modes,
    mixture_lives,
)
from support.life_reference import COMPOSITE_REFERENCE
from support.planning import ages_in_service, censored_lives, plan_group, with_exact_law

from fleetrel.life.analysis import analyse_lives
from fleetrel.life.options import LifeOptions
from fleetrel.planning.forecast.model_average import plausible_laws
from fleetrel.planning.options import Costs

# Its cost rate has a minimum before each of the two waves of failures.
TWO_WAVES = {"fraction": 0.3, "shape1": 8.0, "scale1": 300.0, "shape2": 10.0, "scale2": 1000.0}


def reliability(law, parameters, age):
    return np.exp(COMPOSITE_REFERENCE[law](**parameters).logsf(age))


def best_by_grid(law, parameters, unplanned):
    ages = np.arange(0.01, 1400, 0.02)
    working = reliability(law, parameters, ages)
    rates = (1 + (unplanned - 1) * (1 - working)) / np.cumsum(0.02 * working)
    return ages[rates.argmin()], rates.min()


@pytest.mark.parametrize(
    ("law", "parameters", "unplanned"),
    [
        ("weibull_mixture", MIXTURE, 20),
        ("weibull_mixture", TWO_WAVES, 5),
        ("weibull_mixture", TWO_WAVES, 40),
        ("bathtub", BATHTUB, 5),
        ("competing_modes", BATHTUB | {"shape3": 1.0, "scale3": 5000.0}, 5),
    ],
)
def test_the_best_age_is_the_lowest_of_all_minima(law, parameters, unplanned):
    lives = fleet_of(bathtub_lives, units=50)
    advice = plan_group(
        lives, with_exact_law(lives, law, **parameters), costs=(Costs(1, unplanned),)
    ).replacement
    assert (advice.age.value, advice.cost_rate) == pytest.approx(
        best_by_grid(law, parameters, unplanned), rel=2e-4
    )


@pytest.mark.parametrize(
    ("lives", "law", "truth"),
    [
        (fleet_of(mixture_lives, units=1000), "weibull_mixture", MIXTURE),
        (fleet_of(bathtub_lives, units=1000), "bathtub", BATHTUB),
        (fleet_with_modes(units=1000), "competing_modes", BATHTUB),
    ],
    ids=["mixture", "bathtub", "modes"],
)
def test_early_failures_spoil_neither_the_forecast_nor_the_advice(lives, law, truth):
    plan = plan_group(lives, analyse_lives(lives, LifeOptions()), horizon=200, costs=(Costs(1, 20),))
    ages = ages_in_service(lives)
    to_come = (1 - reliability(law, truth, ages + 200) / reliability(law, truth, ages)).sum()
    assert plan.forecast.expected == pytest.approx(to_come, rel=0.15)
    assert plan.replacement.verdict == "replace"
    assert plan.replacement.age.value == pytest.approx(best_by_grid(law, truth, 20)[0], rel=0.1)
    assert plan.replacement.age.lower < plan.replacement.age.value < plan.replacement.age.upper
    assert plan.burn_in.law == plan.forecast.law


@pytest.mark.parametrize(
    ("law", "truth", "draw_lives"),
    [("weibull_mixture", MIXTURE, mixture_lives), ("bathtub", BATHTUB, bathtub_lives)],
)
@pytest.mark.parametrize("horizon", [300, 4000])
def test_the_spares_are_those_of_simulated_renewals(law, truth, draw_lives, horizon):
    rng = np.random.default_rng(0)
    first = draw_lives(rng, 200_000)
    due, failures = first[first > 100] - 100, 0.0
    while (failed := due <= horizon).any():
        failures, due = failures + failed.mean(), due + draw_lives(rng, len(due))
    lives = censored_lives([50, *[np.inf] * 100], 100)
    forecast = plan_group(lives, with_exact_law(lives, law, **truth), horizon=horizon).forecast
    assert forecast.spares.expected == pytest.approx(100 * failures, rel=0.025)


def test_weak_units_among_others_that_never_age_are_no_reason_to_replace():
    def draw_lives(rng, size):
        return np.where(rng.random(size) < 0.2, 100 * rng.weibull(3, size), rng.exponential(3000, size))

    lives = fleet_of(draw_lives)
    groups = analyse_lives(lives, LifeOptions())
    assert groups[0].best == "weibull_mixture"
    assert plan_group(lives, groups, costs=(Costs(1, 5),)).replacement.verdict != "replace"


def test_a_sudden_rise_among_the_oldest_units_may_be_a_burst():
    rng = np.random.default_rng(0)
    lives = censored_lives(np.minimum(rng.exponential(8000, 600), 1080 * rng.weibull(25, 600)), 1000)
    groups = analyse_lives(lives, LifeOptions())
    assert groups[0].best == "bathtub"
    assert any("burst" in warning for warning in groups[0].warnings)
    assert sum(law.weight for law in plausible_laws(groups[0])) == pytest.approx(1)
    forecast = plan_group(lives, groups, horizon=200).forecast
    if_it_passes = forecast.in_service * -np.expm1(-200 * groups[0].failures / groups[0].exposure)
    assert forecast.lower <= if_it_passes < 0.9 * forecast.in_service < forecast.expected
