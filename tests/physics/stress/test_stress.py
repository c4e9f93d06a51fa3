import math

import numpy as np
import pytest
from scipy import integrate, special, stats
from support.command import answer, fleetrel
from support.uncertainty import part, stress, system

from fleetrel.base.errors import InputError

LOAD, STRENGTH = "{normal: {mu: 300, sigma: 40}}", "{normal: {mu: 500, sigma: 30}}"


def close(value, rel=1e-8):
    return pytest.approx(value, rel=rel, abs=0)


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


def test_measurements_that_never_overlap_do_not_pass_for_safe():
    result = stress("{samples: [1, 2, 3]}", "{samples: [4, 5, 6]}")
    assert result.failure_probability == 0
    assert sum("may be too low" in warning for warning in result.warnings) == 2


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
    assert fixed.constant
    assert fixed.law.unreliability(5.0) == close(special.ndtr(-10))


def load_by_load(strength, threshold, loss, loads):
    """The reliability after each load, from a chain over the number of damaging ones."""
    beyond = stats.norm(300, 40).sf
    breaks = beyond(strength - loss * np.arange(loads + 1))
    damages = np.maximum(beyond(threshold) - breaks, 0)
    state, found = np.eye(1, loads + 1)[0], [1.0]
    for _ in range(loads):
        state = state * (1 - breaks - damages) + np.append(0, (state * damages)[:-1])
        found.append(state.sum())
    return np.array(found)


@pytest.mark.parametrize(
    ("strengths", "threshold", "loss", "loads"),
    [([450], 340, 5, 100), ([330, 385, 500], 380, 50, 150), ([600], 400, 120, 500), ([560], 290, 0.1, 2500)],
)
def test_a_wearing_strength_agrees_with_a_load_by_load_chain(strengths, threshold, loss, loads):
    exact = np.mean([load_by_load(s, threshold, loss, 2 * loads) for s in strengths], axis=0)
    wear = f"degradation: {{threshold: {threshold}, loss: {loss}}}"
    counted = stress(LOAD, f"{{samples: {strengths}}}", f"{wear}\nloads: {loads}")
    assert counted.failure_probability == close(1 - exact[loads], 1e-5)
    assert 0.01 < exact[loads] < 0.99
    timed = part(f"stress: {{load: {LOAD}, strength: {{samples: {strengths}}}, {wear}, load_rate: 2}}").law
    assert timed.unreliability(loads / 2) == close(
        1 - stats.poisson.pmf(range(2 * loads + 1), loads) @ exact, 1e-5
    )


def test_a_wearing_strength_is_averaged_over_its_law():
    strengths = np.linspace(300, 700, 401)
    failed = [1 - load_by_load(s, 350, 4, 60)[-1] for s in strengths]
    expected = np.trapezoid(failed * stats.norm.pdf(strengths, 500, 30), strengths)
    result = stress(LOAD, STRENGTH, "degradation: {threshold: 350, loss: 4}\nloads: 60")
    assert result.failure_probability == close(expected, 1e-5)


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


@pytest.mark.parametrize(
    "more",
    [
        "loads: 300",
        "load_rate: 0.5\nmission: 900",
        "loads: 200\ndegradation: {threshold: 350, loss: 3}",
        "load_rate: 1\nmission: 300\ndegradation: {threshold: 400, loss: 60}",
        "load_rate: 10\nmission: 1000\nfatigue: {exponent: 6, cycles: 1000}",
    ],
)
def test_the_simulation_agrees_with_the_quadrature_and_its_scatter_shows_the_failures(more):
    result = stress(LOAD, STRENGTH, more + "\nsimulation: {trials: 40000, seed: 3}")
    run = result.simulation
    assert abs(run.failure_probability.value - result.failure_probability) < 4 * run.standard_error
    shown = (np.array(run.loads) > run.strengths).sum()
    assert stats.binomtest(int(shown), 1000, result.failure_probability).pvalue > 1e-4


def test_the_seed_fixes_the_simulation():
    first, again, other = (
        stress(LOAD, STRENGTH, f"simulation: {{trials: 50, seed: {n}}}") for n in (1, 1, 2)
    )
    assert first == again
    assert first.simulation.loads != other.simulation.loads


def test_changed_figures_and_the_strength_needed_follow_the_normal_formula():
    result = stress(LOAD, STRENGTH, "target: 0.999999")
    assert len(result.sensitivities) == 8
    for change in result.sensitivities:
        figures = {"load": {"mean": 300, "deviation": 40}, "strength": {"mean": 500, "deviation": 30}}
        figures[change.quantity][change.figure] *= 1 + change.change
        load, strength = figures.values()
        margin = (strength["mean"] - load["mean"]) / math.hypot(load["deviation"], strength["deviation"])
        assert change.failure_probability == close(special.ndtr(-margin))
    assert not result.required_strength.met
    assert result.required_strength.mean == pytest.approx(300 + 50 * special.ndtri(0.999999))


@pytest.mark.parametrize("target", [0.6, 0.999])
@pytest.mark.parametrize("law", ["weibull", "lognormal", "gamma"])
def test_the_strength_needed_meets_the_target_when_written_into_the_file(law, target):
    mean = stress(
        LOAD, f"{{{law}: {{mean: 400, sd: 40}}}}", f"loads: 5\ntarget: {target}"
    ).required_strength.mean
    assert stress(LOAD, f"{{{law}: {{mean: {mean}, sd: 40}}}}", "loads: 5").reliability == pytest.approx(
        target
    )


def test_intervals_bound_the_reliability_whichever_end_is_worse():
    result = stress("{normal: {mu: [280, 520], sigma: [10, 40]}}", STRENGTH)
    assert result.bounds.belief == pytest.approx(special.ndtr(-20 / math.hypot(10, 30)))
    assert result.bounds.plausibility == pytest.approx(special.ndtr(220 / math.hypot(10, 30)))


@pytest.mark.parametrize(
    ("load", "more", "message"),
    [
        ("{normall: {mu: 1, sigma: 1}}", "", "line 1.*Did you mean 'normal'"),
        ("{histogram: {edges: [1, 2, 3], counts: [1]}}", "", "1 counts where 2 are needed"),
        ("{histogram: {edges: [3, 2], counts: [1]}}", "", "must rise"),
        ("{histogram: [[0, 10, 1], [5, 20, 1]]}", "", "must rise"),
        ("{histogram: {centres: [1, 2], counts: [1, 1]}}", "", "edges.*spectrum"),
        ("{histogram: [[5, 1], [15, 1]]}", "", "two edges and its count"),
        ("{samples: loads.csv}", "", "the values themselves"),
        ("{exponential: {rate: [0, 1]}}", "", "lets the load be infinite"),
        ("{samples: []}", "", "must hold 1 to"),
        (LOAD, "loads: 2.5", "line 3.*whole number"),
        (LOAD, "loads: 2\nload_rate: 1", "cannot both"),
        (LOAD, "load_rate: 1", "needs a mission"),
        (LOAD, "mission: 5", "needs a load_rate"),
        (LOAD, "degradation: {threshold: 1, loss: 1}", "needs repeated loads"),
        (LOAD, "components: {}", "fleetrel system"),
        (LOAD, "target: 99.9", "below 1"),
        ("{loglogistic: {shape: 3, scale: 9}}", "fatigue: {exponent: 5}", "tail is too long"),
    ],
)
def test_a_mistake_is_named(load, more, message):
    with pytest.raises(InputError, match=message):
        stress(load, STRENGTH, more)


def test_the_command_prints_a_far_tail_as_json_and_as_text(tmp_path):
    (file := tmp_path / "bolt.yaml").write_text(f"load: {LOAD}\nstrength: {{normal: {{mu: 800, sigma: 30}}}}")
    document = answer("stress", file)
    assert (document["schema"], document["name"]) == (1, "bolt")
    assert document["failure_probability"] == close(special.ndtr(-10))
    text = fleetrel("stress", file).stdout
    assert "7.62e-24" in text
    assert "100%" not in text
