"""The list of the units likeliest to fail."""

import numpy as np
import pytest
from support.planning import censored_lives, plan_group, weibull_fleet, with_exact_law


@pytest.mark.parametrize(("shape", "oldest_first"), [(3, True), (0.5, False)])
def test_the_units_most_at_risk_are_the_old_under_wear_and_the_young_under_early_failures(
    shape, oldest_first
):
    lives = weibull_fleet(shape=shape, unit=[f"u{k}" for k in range(300)])
    listed = plan_group(
        lives, with_exact_law(lives, "weibull", shape=shape, scale=1000), horizon=50
    ).forecast.most_at_risk
    leaders = lives.filter("in_service").sort("lower", descending=oldest_first).head(10)
    assert [(each.unit, each.age) for each in listed] == leaders.select("unit", "lower").rows()
    age = listed[0].age / 1000
    assert listed[0].probability == pytest.approx(1 - np.exp(age**shape - (age + 0.05) ** shape))


def test_unnamed_units_of_one_age_are_listed_once():
    lives = censored_lives([3, 5, 8, 99, 99, 99], [9, 9, 9, 7, 7, 2], count=[1, 1, 1, 4, 5, 6])
    assert [(each.age, each.count) for each in plan_group(lives).forecast.most_at_risk] == [(7, 9), (2, 6)]
