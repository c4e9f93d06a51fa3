"""The best replacement age, against a direct search, and the advice built on it."""

import numpy as np
import polars as pl
import pytest
from msgspec.structs import replace
from scipy import integrate, optimize, stats
from support.planning import (
    ages_in_service,
    censored_lives,
    fit_groups,
    plan_group,
    weibull_fleet,
    with_exact_law,
)

from fleetrel.planning.options import Costs, PlanningOptions
from fleetrel.planning.per_group import plan_groups

COSTS = (Costs(1, 5),)


def test_the_course_notes_example_is_replaced_at_493():
    lives = weibull_fleet()
    advice = plan_group(
        lives, with_exact_law(lives, "weibull", shape=2.5, scale=1000), costs=COSTS
    ).replacement
    assert advice.verdict == "replace"
    assert advice.age.value == pytest.approx(493.05, abs=0.005)
    assert (advice.cost_rate, advice.run_to_failure_rate) == pytest.approx((0.0034620, 0.0056353), abs=5e-8)
    assert advice.saving.value == pytest.approx(1 - 0.0034620 / 0.0056353, abs=2e-5)
    assert advice.overdue == (ages_in_service(lives) >= 493.05).sum()
    assert min(advice.curve.value) == pytest.approx(advice.cost_rate)


def chalabi_reliability(age):
    return np.exp(-0.003 * (age - 0.9 * (1 - np.exp(-0.004 * age)) / 0.004))


@pytest.mark.parametrize(
    ("law", "parameters", "reliability"),
    [
        ("lognormal", {"mu": 6, "sigma": 0.4}, stats.lognorm(0.4, scale=np.exp(6)).sf),
        ("loglogistic", {"shape": 4, "scale": 500}, stats.fisk(4, scale=500).sf),
        ("gamma", {"shape": 4, "scale": 100}, stats.gamma(4, scale=100).sf),
        ("normal", {"mu": 500, "sigma": 100}, stats.norm(500, 100).sf),
        ("weibull3", {"shape": 1.5, "scale": 400, "location": 200}, stats.weibull_min(1.5, 200, 400).sf),
        ("weibull3", {"shape": 1.0, "scale": 400, "location": 200}, stats.expon(200, 400).sf),
        ("chalabi", {"rate": 0.003, "alpha": 0.1, "beta": 0.004}, chalabi_reliability),
    ],
)
def test_the_best_age_of_any_law_is_that_of_a_direct_search(law, parameters, reliability):
    def uptime(age):
        return integrate.quad(reliability, 0, age, points=[200, 1000] if age > 1000 else [min(age, 200)])[0]

    search = optimize.minimize_scalar(lambda age: (9 - 8 * reliability(age)) / uptime(age), bounds=(50, 900))
    lives = weibull_fleet()
    advice = plan_group(lives, with_exact_law(lives, law, **parameters), costs=(Costs(1, 9),)).replacement
    assert advice.age.value == pytest.approx(search.x, rel=1e-4)
    assert advice.cost_rate == pytest.approx(search.fun, rel=1e-6)
    assert advice.run_to_failure_rate == pytest.approx(9 / uptime(50_000), rel=1e-4)


def test_the_bounds_on_the_age_and_the_saving_hold_the_truth_nine_times_in_ten():
    lives = pl.concat(
        [weibull_fleet(k, units=200, shape=2.5, oldest=1500, fleet=f"{k:03}") for k in range(150)]
    )
    found = [
        each.replacement for each in plan_groups(lives, fit_groups(lives), PlanningOptions(costs=COSTS), 0.9)
    ]
    assert 0.83 < np.mean([each.age.lower < 493.05 < each.age.upper for each in found]) < 0.96
    assert 0.83 < np.mean([each.saving.lower < 0.38566 < each.saving.upper for each in found]) < 0.96


@pytest.mark.parametrize(
    ("lives", "costs", "verdict", "words"),
    [
        (weibull_fleet(shape=3), Costs(5, 5), "does_not_pay", "no less than a failure"),
        (weibull_fleet(shape=3), Costs(4.5, 5), "does_not_pay", "no age saves even 1%"),
        (weibull_fleet(shape=0.5), Costs(1, 50), "does_not_pay", "falls with age"),
        (
            weibull_fleet(shape=1.2, units=30, seed=1),
            Costs(1, 50),
            "not_established",
            "constant failure rate",
        ),
        (weibull_fleet(scale=1e9), Costs(1, 50), "not_established", "no law has an estimate"),
    ],
)
def test_it_says_plainly_when_no_age_is_advised(lives, costs, verdict, words):
    advice = plan_group(lives, costs=(costs,)).replacement
    assert (advice.verdict, advice.age, advice.saving) == (verdict, None, None)
    assert words in advice.reason


def test_replacing_is_advised_only_where_the_bounds_on_the_saving_exclude_none():
    lives = pl.concat(weibull_fleet(seed, units=100, shape=1.7, fleet=f"{seed:02}") for seed in range(40))
    plans = plan_groups(lives, fit_groups(lives), PlanningOptions(costs=(Costs(1, 4),)), 0.9)
    advised = [plan.replacement for plan in plans if plan.replacement.verdict == "replace"]
    in_doubt = [plan.replacement for plan in plans if "may also save nothing" in plan.replacement.reason]
    assert min(advice.saving.lower for advice in advised) > 0
    assert {(advice.verdict, advice.age) for advice in in_doubt} == {("not_established", None)}


def test_a_law_with_no_finite_mean_gives_no_age():
    lives = weibull_fleet()
    groups = with_exact_law(lives, "weibull_defective", shape=3, scale=500, fraction=0.4)
    advice = plan_group(lives, groups, costs=COSTS).replacement
    assert (advice.verdict, advice.run_to_failure_rate) == ("does_not_pay", 0)


def test_when_two_likely_laws_disagree_the_answer_is_left_open():
    lives = weibull_fleet(shape=1.7, scale=2500, units=600)
    [group] = fit_groups(lives, "weibull", "lognormal")
    groups = [replace(group, best="lognormal")]
    advice = plan_group(lives, groups, costs=COSTS).replacement
    assert advice.verdict == "not_established"
    assert "Weibull law but not under the lognormal" in advice.reason


def test_an_age_beyond_the_records_is_warned_of():
    lives = weibull_fleet(oldest=300)
    found = plan_group(lives, with_exact_law(lives, "weibull", shape=2.5, scale=1000), costs=COSTS)
    assert any("extrapolated" in warning for warning in found.warnings)


def test_without_costs_there_is_no_advice():
    assert plan_group(weibull_fleet()).replacement is None


@pytest.mark.parametrize(("shape", "seed"), [(1.05, 0), (1.2, 0), (1.2, 1), (1.5, 1)])
def test_a_best_age_at_the_end_of_a_failure_free_period_has_that_ends_error(shape, seed):
    random = np.random.default_rng(seed)
    lives = censored_lives(300 + 500 * random.weibull(shape, 150), random.uniform(0, 2000, 150))
    [group] = fit_groups(lives, "weibull", "weibull3")
    advice, fit = plan_group(lives, [group], costs=(Costs(1, 50),)).replacement, group.fits["weibull3"]
    assert advice.verdict == "replace"
    assert advice.age.value == pytest.approx(fit.parameters["location"], rel=1e-3)
    assert advice.age.upper - advice.age.lower == pytest.approx(
        2 * 1.645 * fit.standard_errors["location"], rel=0.01
    )


def test_a_best_age_whose_error_is_unknown_is_given_without_bounds():
    lives = weibull_fleet()
    law = with_exact_law(lives, "chalabi4", rate=0.002, alpha=0.9, beta=0.01, location=300)
    advice = plan_group(lives, law, costs=(Costs(1, 50),)).replacement
    assert (advice.age.value, advice.age.lower, advice.age.upper) == (pytest.approx(300), None, None)
    assert advice.cost_rate == pytest.approx(1 / 300, rel=1e-5)
