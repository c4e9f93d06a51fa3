import math

import pytest
from scipy import integrate, stats
from support.systems import advised, by_name, evaluated

from fleetrel.base.errors import InputError
from fleetrel.system.redundancy import plans
from fleetrel.system.redundancy import recommendation as advice

RATE = {"exponential": {"rate": 1e-3}}
PAIR = {"standby": {"of": ["a", "b"]}}


def system(structure, mission=1000, **components):
    return {"mission": mission, "components": components, "structure": structure}


def with_cause(first, second):
    cause = {"common_cause": [{"of": ["a", "b"], "beta": 0.1}]}
    return system({"parallel": ["a", "b"]}, a=first, b=second) | cause


@pytest.mark.parametrize(
    "law", [{"exponential": {"mean": 1000}}, {"weibull": {"shape": 1, "scale": 1000}}, RATE | {"age": 50}]
)
def test_a_common_cause_takes_one_law_however_it_is_spelt(law):
    expected = math.exp(-0.1) * (1 - (1 - math.exp(-0.9)) ** 2)
    assert evaluated(with_cause(RATE, law)).reliability == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    "law", [{"weibull": {"shape": 1.001, "scale": 1000}}, {"exponential": {"rate": [5e-4, 1.5e-3]}}]
)
def test_a_common_cause_refuses_laws_that_agree_only_at_the_mission_or_the_midpoint(law):
    with pytest.raises(InputError, match="unlike laws"):
        evaluated(with_cause(RATE, law))


def test_a_standby_block_written_out_twice_is_one_physical_block():
    paths = {"parallel": [{"series": [PAIR, "c"]}, {"series": [PAIR, "d"]}]}
    result = evaluated(system(paths, **dict.fromkeys("abcd", RATE)))
    assert result.reliability == pytest.approx(2 / math.e * (1 - (1 - 1 / math.e) ** 2), rel=1e-8)


def test_the_same_parts_in_unlike_standby_blocks_are_refused():
    other = {"standby": {"of": ["a", "b"], "switch": 0.9}}
    with pytest.raises(InputError, match="also used elsewhere"):
        evaluated(system({"parallel": [PAIR, other]}, a=RATE, b=RATE))


def test_a_standby_block_with_no_spare_is_its_duty_unit():
    assert evaluated(system({"standby": ["a"]}, a=RATE)).reliability == pytest.approx(1 / math.e)


def test_many_nines_keep_the_digits_of_their_unreliability():
    result = evaluated(system("a", a={"reliability": 0.999999999999}))
    assert result.unreliability == pytest.approx(1e-12, rel=1e-12, abs=0)


@pytest.mark.parametrize("shape", [1.001, 1.01, 1.1])
def test_a_tail_only_just_lighter_than_one_over_age_has_its_mean(shape):
    result = evaluated(system("a", a={"loglogistic": {"shape": shape, "scale": 1000}}))
    assert result.mttf == pytest.approx(1000 * math.pi / shape / math.sin(math.pi / shape), rel=1e-7)


def test_uptime_picks_the_copy_when_none_outlasts_the_mission():
    result = advised(system({"series": ["a", "b"]}, 1e6, a=RATE, b={"exponential": {"rate": 2e-3}}))
    assert result.exact.pick == "b"
    assert result.exact.components[0].uptime_gain == pytest.approx(1000 / 3 - 1000 / 5, rel=1e-5)
    assert "b adds the most uptime" in result.advice


def test_like_units_in_cold_standby_tie_though_their_gains_come_from_a_quadrature():
    law = {"weibull": {"shape": 0.7, "scale": 500}}
    gains = advised(system({"standby": ["a", "b", "c"]}, a=law, b=law, c=law)).exact
    assert (gains.pick, gains.tied) == ("a", ("b", "c"))


def test_a_plan_says_when_the_usual_cap_on_copies_holds_it_back():
    part = {"reliability": 0.01, "cost": 1}
    capped = advised(system("a", a=part), budget={"cost": 300})
    assert capped.plan.added == {"a": 99}
    assert any("max_copies" in warning for warning in capped.warnings)
    free = advised(system("a", a=part | {"max_copies": 1000}), budget={"cost": 300})
    assert (free.plan.reliability, free.warnings) == (pytest.approx(1 - 0.99**301), ())


@pytest.mark.parametrize(("age", "location"), [(0, 0), (800, 0), (0, 300), (200, 300), (500, 300)])
def test_the_centroid_of_a_part_beside_a_new_copy_is_that_of_their_joint_density(age, location):
    law = stats.weibull_min(2.5, location, 600)

    def density(t):
        own = law.pdf(age + t) * law.cdf(t) + (law.sf(age) - law.sf(age + t)) * law.pdf(t)
        return own / law.sf(age)

    area, moment, squares = (
        integrate.quad(figure, location, 1000)[0]
        for figure in (density, lambda t: t * density(t), lambda t: density(t) ** 2)
    )
    part = {"weibull3": {"shape": 2.5, "scale": 600, "location": location}, "age": age}
    found = by_name(advised(system("a", a=part)).centroid.components)["a"].duplicated
    assert (found.time, found.density) == pytest.approx((moment / area, squares / 2 / area), rel=1e-5)


def test_a_part_that_barely_starts_to_fail_within_the_window_has_its_centroid():
    part = {"weibull3": {"shape": 13, "scale": 600, "location": 998}}
    [found] = advised(system("a", a=part)).centroid.components
    assert found.time == pytest.approx(998 + 2 * 13 / 14, rel=1e-6)
    assert found.density == pytest.approx((2 / 600) ** 13 * 13**2 / 25 / 4, rel=1e-3, abs=0)


def test_too_many_priced_parts_refuse_a_plan_but_keep_their_gains(monkeypatch):
    monkeypatch.setattr(plans, "MAX_CANDIDATES", 2)
    many = system({"series": [{"copies": 3, "of": "a"}]}, a={"reliability": 0.9, "cost": 1})
    result = advised(many)
    assert (result.exact.pick, result.cost_curve, "no cost curve" in result.warnings[0]) == (
        "a#1",
        None,
        True,
    )
    with pytest.raises(InputError, match="work limit of a plan"):
        advised(many, budget={"cost": 5})


def test_past_the_limit_on_unlike_laws_the_advice_says_that_centroids_are_left_out(monkeypatch):
    monkeypatch.setattr(advice, "MAX_CENTROIDS", 1)
    result = advised(system({"series": ["a", "b"]}, a=RATE, b={"exponential": {"rate": 2e-3}}))
    assert (result.centroid, result.exact.pick, "left out" in result.advice) == (None, "b", True)
