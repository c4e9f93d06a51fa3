import math

import numpy as np
import pytest
from scipy import integrate, special, stats
from support.uncertainty import LOAD, STRENGTH, close, part, stress, system


def test_the_papers_means_give_its_chance_of_failure():
    result = stress("{exponential: {mean: 50}}", "{weibull: {mean: 130, sd: 20}}")
    assert result.failure_probability == pytest.approx(0.081, abs=5e-4)
    assert (result.safety_factor, result.safety_margin) == pytest.approx((2.6, 80 / math.hypot(50, 20)))


@pytest.mark.parametrize("margin", [-12, -1, 0, 3, 10, 20, 35])
@pytest.mark.parametrize(("load_sd", "strength_sd"), [(40, 30), (0.01, 50), (50, 0.01)])
def test_two_normal_laws_keep_both_far_tails(margin, load_sd, strength_sd):
    mean = 1000 + margin * math.hypot(load_sd, strength_sd)
    result = stress(
        f"{{normal: {{mu: 1000, sigma: {load_sd}}}}}", f"{{normal: {{mu: {mean}, sigma: {strength_sd}}}}}"
    )
    assert result.failure_probability == close(special.ndtr(-margin), 1e-7)
    assert result.reliability == close(special.ndtr(margin), 1e-7)


@pytest.mark.parametrize(
    ("load", "strength", "expected"),
    [
        ("lognormal: {mu: 1, sigma: 0.3}", "lognormal: {mu: 6, sigma: 0.4}", special.ndtr(-10)),
        ("weibull: {shape: 0.4, scale: 1}", "weibull: {shape: 0.4, scale: 1e50}", 1e-20),
        ("weibull: {shape: 25, scale: 1}", "weibull: {shape: 25, scale: 10}", 1e-25),
        ("exponential: {mean: 1}", "gamma: {shape: 30, scale: 9}", 1e-30),
        ("gamma: {shape: 3, scale: 1}", "gamma: {shape: 40, scale: 4}", special.betainc(40, 3, 0.2)),
        ("exponential: {mean: 2}", "weibull3: {shape: 1, scale: 6, location: 100}", math.exp(-50) / 4),
    ],
)
def test_other_pairs_agree_with_their_closed_forms(load, strength, expected):
    assert stress(f"{{{load}}}", f"{{{strength}}}").failure_probability == close(expected)


def test_a_pair_with_no_closed_form_agrees_with_scipy_in_a_far_tail():
    load, strength = stats.weibull_min(3, scale=100), stats.lognorm(0.08, scale=600)
    edges = np.linspace(100, 700, 13)
    pieces = [integrate.quad(lambda s: strength.pdf(s) * load.sf(s), a, a + 50, epsabs=0)[0] for a in edges]
    result = stress(
        "{weibull: {shape: 3, scale: 100}}", f"{{lognormal: {{mu: {math.log(600)}, sigma: 0.08}}}}"
    )
    assert result.failure_probability == close(sum(pieces))
    assert sum(pieces) < 1e-20


def test_samples_are_compared_pair_by_pair_and_a_tie_holds():
    loads, strengths = np.random.default_rng(1).integers(0, 30, (2, 60)) + np.array([[0], [8]])
    result = stress(f"{{samples: {loads.tolist()}}}", f"{{samples: {strengths.tolist()}}}")
    assert result.failure_probability == close((loads[:, None] > strengths).mean())


def test_samples_meet_a_law_on_either_side():
    values = [310, 335, 335, 420]
    assert stress(f"{{samples: {values}}}", STRENGTH).failure_probability == close(
        stats.norm(500, 30).cdf(values).mean()
    )
    assert stress(LOAD, f"{{samples: {values}}}").failure_probability == close(
        stats.norm(300, 40).sf(values).mean()
    )


def test_histograms_are_even_within_each_class_and_may_have_gaps():
    result = stress(
        "{histogram: {edges: [0, 10, 20, 30], counts: [3, 0, 1]}}",
        "{histogram: {edges: [5, 25], counts: [7]}}",
    )
    assert result.failure_probability == close(0.75 * 12.5 / 200 + 0.25 * (1 - 12.5 / 200))
    assert np.trapezoid(result.load.density, result.load.values) == pytest.approx(1)


@pytest.mark.parametrize(
    "histogram", ["{bins: [0, 10, 20, 30], counts: [0.75, 0, 0.25]}", "[[0, 10, 3], [20, 30, 1]]"]
)
def test_a_histogram_may_have_bins_or_rows(histogram):
    assert stress(f"{{histogram: {histogram}}}", "8").failure_probability == close(0.75 * 0.2 + 0.25)


@pytest.mark.parametrize(("rate", "mttf"), [(0.5, None), (1, None), (1.5, 300), (5, 125)])
def test_the_strongest_few_count_in_the_mean_life(rate, mttf):
    # A strength s lasts exp(s) / 0.01 on average, so the mean is 100 rate / (rate - 1), if that is positive.
    case = f"load: {{exponential: {{rate: 1}}}}, strength: {{exponential: {{rate: {rate}}}}}, load_rate: 0.01"
    assert system(f"a: {{stress: {{{case}}}}}").mttf == (mttf and close(mttf, 1e-5))


@pytest.mark.parametrize("loads", [2, 1000, 10**9])
def test_one_strength_meets_all_the_loads(loads):
    def failing(s):
        return stats.norm.pdf(s, 500, 30) * -math.expm1(loads * special.log_ndtr((s - 300) / 40))

    expected = integrate.quad(failing, 200, 800, points=range(250, 800, 50), epsabs=0)[0]
    assert stress(LOAD, STRENGTH, f"loads: {loads}").failure_probability == close(expected)


def test_a_load_rate_makes_a_life_law():
    # With like exponential laws, a strength's chance of breaking under one load is uniform.
    law = part(
        "stress: {load: {exponential: {mean: 3}}, strength: {exponential: {mean: 3}}, load_rate: 0.5}"
    ).law
    loads = np.array([1e-9, 0.3, 7.0, 1e4])
    assert law.reliability(2 * loads) == close(-np.expm1(-loads) / loads)
    assert law.density(2.0) == close(0.5 * (1 - 2 / math.e), 1e-7)


def test_without_a_load_rate_a_part_has_one_reliability():
    fixed = part("stress: {load: {normal: {mu: 300, sigma: 40}}, strength: {normal: {mu: 800, sigma: 30}}}")
    assert fixed.is_constant
    assert fixed.law.unreliability(5.0) == close(special.ndtr(-10))


def test_a_spectrum_and_its_equivalent_stress_do_the_same_damage():
    spectrum = "{spectrum: {levels: [100, 200, 300], counts: [900, 90, 10]}}"
    equivalent = (0.9 * 100**5 + 0.09 * 200**5 + 0.01 * 300**5) ** 0.2
    fatigue = "fatigue: {exponent: 5, cycles: 1e6}\nloads: 32000000"
    result = stress(spectrum, "{normal: {mu: 350, sigma: 25}}", fatigue)
    assert result.equivalent_stress == close(equivalent)
    assert result.failure_probability == close(special.ndtr((2 * equivalent - 350) / 25))


def test_the_equivalent_stress_of_a_law_is_its_moment():
    result = stress("{weibull: {shape: 2, scale: 80}}", STRENGTH, "fatigue: {exponent: 6}")
    assert result.equivalent_stress == close(80 * 6 ** (1 / 6))
