import math

import pytest
from support.systems import evaluated, system_document


def one_part(law, mission=1):
    return evaluated(f"{{mission: {mission}, components: {{a: {{{law}}}}}, structure: a}}")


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


@pytest.mark.parametrize("shape", [1.001, 1.01, 1.1])
def test_a_tail_only_just_lighter_than_one_over_age_has_its_mean(shape):
    result = evaluated(system_document("a", a={"loglogistic": {"shape": shape, "scale": 1000}}))
    assert result.mttf == pytest.approx(1000 * math.pi / shape / math.sin(math.pi / shape), rel=1e-7)


def test_a_pair_with_a_fixed_part_has_the_density_hazard_and_mean_of_the_closed_form():
    result = evaluated("""{mission: 2, structure: {series: [v, parallel: [a, b]]},
        components: {a: {exponential: {rate: 1}}, b: {exponential: {rate: 3}}, v: {reliability: 0.8}}}""")
    working = 0.8 * (math.exp(-2) + math.exp(-6) - math.exp(-8))
    density = 0.8 * (math.exp(-2) + 3 * math.exp(-6) - 4 * math.exp(-8))
    assert (result.density, result.hazard) == pytest.approx((density, density / working), rel=1e-12)
    assert (result.mttf, result.b10) == pytest.approx((0.8 * (1 + 1 / 3 - 1 / 4), 0))
