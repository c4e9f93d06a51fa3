import math

import numpy as np
import polars as pl
import pytest
from scipy import integrate, special
from support.systems import advised, by_name, evaluated, model

from fleetrel.base.errors import InputError
from fleetrel.base.lives import conform
from fleetrel.life.analysis import analyse_lives
from fleetrel.life.options import LifeOptions


def one_part(law, mission=1):
    return evaluated(f"{{mission: {mission}, components: {{a: {{{law}}}}}, structure: a}}")


def standby(laws, mission, **block):
    components = {f"p{place}": law for place, law in enumerate(laws)}
    return {
        "mission": mission,
        "components": components,
        "structure": {"standby": {"of": [*components], **block}},
    }


@pytest.mark.parametrize("scale", [1e-6, 1e9])
@pytest.mark.parametrize("shape", [0.1, 0.5, 3, 500])
def test_the_mean_and_b10_of_a_weibull_part_are_its_closed_forms(shape, scale):
    result = one_part(f"weibull: {{shape: {shape}, scale: {scale}}}")
    assert result.mttf == pytest.approx(scale * math.gamma(1 + 1 / shape), rel=1e-8, abs=0)
    assert result.b10 == pytest.approx(scale * (-math.log(0.9)) ** (1 / shape), rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("law", "mean"),
    [
        ("weibull3: {shape: 0.4, scale: 10, location: 500}", 500 + 10 * math.gamma(3.5)),
        ("normal: {mu: 1000, sigma: 0.01}", 1000),
        ("lognormal: {mu: 2, sigma: 3}", math.exp(6.5)),
        ("loglogistic: {shape: 1.1, scale: 1}", math.pi / 1.1 / math.sin(math.pi / 1.1)),
        ("loglogistic: {shape: 1, scale: 1}", None),
        ("loglogistic: {shape: 0.5, scale: 1}", None),
        ("weibull_defective: {shape: 2, scale: 1, fraction: 0.5}", None),
    ],
)
def test_the_mean_survives_awkward_laws_and_is_absent_when_infinite(law, mean):
    assert one_part(law).mttf == (mean and pytest.approx(mean, rel=1e-7))


def test_a_pair_with_a_fixed_part_has_the_density_hazard_and_mean_of_the_closed_form():
    result = evaluated("""{mission: 2, structure: {series: [v, parallel: [a, b]]},
        components: {a: {exponential: {rate: 1}}, b: {exponential: {rate: 3}}, v: {reliability: 0.8}}}""")
    working = 0.8 * (math.exp(-2) + math.exp(-6) - math.exp(-8))
    density = 0.8 * (math.exp(-2) + 3 * math.exp(-6) - 4 * math.exp(-8))
    assert (result.density, result.hazard) == pytest.approx((density, density / working), rel=1e-12)
    assert (result.mttf, result.b10) == pytest.approx((0.8 * (1 + 1 / 3 - 1 / 4), 0))


@pytest.mark.parametrize(("shape", "units"), [(0.3, 2), (0.5, 3), (1, 8), (400, 3)])
def test_cold_spares_of_a_gamma_law_add_their_shapes(shape, units):
    system = model(standby([{"gamma": {"shape": shape, "scale": 1}}] * units, 1, switch=0.9))
    ages = shape * np.array([0.01, 0.9, 1.0, 2.0, units, 1.1 * units])
    weights = [0.9**used * (0.1 if used < units - 1 else 1) for used in range(units)]
    failed = sum(weight * special.gammainc(shape * used, ages) for used, weight in enumerate(weights, 1))
    assert system.law.unreliability(ages) == pytest.approx(failed, rel=2e-6, abs=1e-300)


def test_a_standby_pair_keeps_a_tiny_unreliability_and_has_the_erlang_mean_and_density():
    result = evaluated(standby([{"exponential": {"rate": 1e-9}}] * 2, 1))
    assert (result.unreliability, result.mttf, result.density) == pytest.approx(
        (5e-19, 2e9, 1e-18), rel=1e-6, abs=0
    )
    assert (result.method, result.single_points) == ("numerical", ())


@pytest.mark.parametrize("dormancy", [0.3, 1])
def test_warm_exponential_spares_follow_their_markov_chain(dormancy):
    result = evaluated(standby([{"exponential": {"rate": 1}}] * 3, 2, dormancy=dormancy))
    rates = [1, 1 + dormancy, 1 + 2 * dormancy]
    working = sum(math.exp(-2 * a) * math.prod(b / (b - a) for b in rates if b != a) for a in rates)
    assert (result.reliability, result.mttf) == pytest.approx(
        (working, sum(1 / rate for rate in rates)), rel=1e-6
    )


def test_a_warm_spare_takes_over_with_the_age_it_gathered_while_waiting():
    laws = [{"weibull": {"shape": 2, "scale": 1}}, {"weibull": {"shape": 3, "scale": 2}}]
    rescued = integrate.quad(lambda u: 2 * u * math.exp(-(u**2) - ((0.4 * u + 2 - u) / 2) ** 3), 0, 2)[0]
    result = evaluated(standby(laws, 2, dormancy=0.4, switch=0.9))
    assert result.reliability == pytest.approx(math.exp(-4) + 0.9 * rescued, rel=1e-8)


def test_the_importance_of_a_spare_is_the_difference_between_a_sound_and_a_dead_one():
    parts = by_name(evaluated(standby([{"exponential": {"rate": 1}}] * 2, 1, switch=0.9)).components)
    assert parts["p0"].birnbaum == pytest.approx(1 - 0.9 * math.exp(-1))
    assert parts["p1"].birnbaum == pytest.approx(0.9 * (1 - math.exp(-1)))


def test_a_standby_of_trains_under_a_common_cause_is_the_cause_in_series_with_the_rest():
    result = evaluated("""
        mission: 1
        components: {a: {exponential: {rate: 1}}}
        subsystems: {train: {series: [{copies: 2, of: a}]}}
        structure: {standby: {copies: 2, of: train}}
        common_cause: [{of: a, beta: 0.25}]
    """)
    assert result.reliability == pytest.approx(math.exp(-0.25) * math.exp(-1.5) * 2.5, rel=1e-8)


def test_availability_needs_a_repair_for_every_part_that_ages():
    text = """{mission: 1, structure: {series: [a, b]}, components: {
        a: {weibull: {shape: 2, mean: 90}, age: 50, repair: {exponential: {mean: 10}}}, b: {%s}}}"""
    assert evaluated(text % "reliability: 0.5").availability == pytest.approx(0.45)
    unrepaired = evaluated(text % "exponential: {mean: 5}")
    assert (unrepaired.availability, "no repair for b" in unrepaired.warnings[0]) == (None, True)


@pytest.fixture(scope="module")
def groups():
    """Two fleets with 25 failures each in 250 and 260 days: a rate's log has the standard error 1/5."""
    ages = [10.0] * 25 + [10.4] * 25
    frame = pl.DataFrame(
        {"fleet": ["x"] * 25 + ["y"] * 25, "lower": ages, "upper": ages, "time_unit": "days"}
    )
    found = analyse_lives(conform(frame), LifeOptions(distributions=("exponential",)))
    return lambda: found


def fitted(fleets, unit="hours", block="series"):
    components = {f"p{place}": {"fitted": {"fleet": fleet}} for place, fleet in enumerate(fleets)}
    return {"time_unit": unit, "mission": 48, "components": components, "structure": {block: [*components]}}


def test_parts_that_share_a_fit_share_its_draws(groups):
    ends = 0.2 * np.exp(special.ndtri(0.95) / 5 * np.array([1, -1]))
    same = evaluated(fitted("xx"), groups).interval
    assert same.value == pytest.approx(math.exp(-0.4))
    assert [same.lower, same.upper] == pytest.approx(np.exp(-2 * ends), rel=1e-4)
    apart = evaluated(fitted("xy"), groups).interval
    assert (apart.upper - apart.lower) / (same.upper - same.lower) == pytest.approx(math.sqrt(0.5), rel=0.06)
    spared = evaluated(fitted("xx", block="standby"), groups).interval
    assert [spared.lower, spared.upper] == pytest.approx(np.exp(-ends) * (1 + ends), rel=1e-3)


def test_the_chance_of_being_best_is_that_of_having_the_higher_rate(groups):
    gains = by_name(advised(fitted("xy"), groups).exact.components)
    expected = special.ndtr(math.log(1.04) / math.sqrt(2 / 25))
    assert (gains["p0"].chance_best, gains["p1"].chance_best) == pytest.approx(
        (expected, 1 - expected), abs=0.02
    )


def test_a_mission_beyond_the_records_is_said_to_be_extrapolated(groups):
    assert not any("extrapolated" in text for text in model(fitted("x"), groups).warnings)
    assert "oldest in its records is 240" in model(fitted("x") | {"mission": 300}, groups).warnings[-1]


def test_days_are_refused_against_kilometres(groups):
    with pytest.raises(InputError, match="days cannot be converted to kilometres"):
        model(fitted("x", unit="km"), groups)
