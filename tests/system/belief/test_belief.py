import math
import re
from importlib.resources import files

import numpy as np
import pytest
from scipy import optimize, special
from support import uncertainty

from fleetrel.base.yaml_nodes import parse_document
from fleetrel.physics.stress.evaluate import evaluate_stress
from fleetrel.system.evaluation.evaluate import evaluate_system
from fleetrel.system.petri import simulation
from fleetrel.system.redundancy.recommendation import recommend
from fleetrel.system.study import read_system, study_system

INTERVAL = re.compile(r"<(\S+) (\S+)>")  # so that a test can tell intervals from other lists

PARTS = [
    "exponential: {rate: <1e-4 2e-3>}",
    "weibull: {shape: <0.6 4>, scale: <500 900>}",
    "weibull: {shape: <0.7 5>, mean: 800}",
    "weibull: {shape: <0.5 3>, scale: 2000}, age: <50 600>",
    "lognormal: {mean: <700 900>, sd: <100 3000>}",
    "chalabi: {rate: 1e-3, alpha: <0.2 4>, beta: <1e-3 5e-2>}",
    "reliability: <0.7 0.95>",
    "gamma: {shape: 2, scale: 500}, "
    "arrhenius: {activation_energy: <0.3 0.8>, reference: 50, temperature: <35 60>}",
    "exponential: {rate: 5e-4}, cox: {load: {coefficient: <-0.5 1>, value: <-1 1>}}",
    "stress: {load: {exponential: {mean: <8 11>}}, strength: {normal: {mu: 70, sigma: 5}}, "
    "load_rate: <0.5 1>}",
    "weibull: {shape: 2, scale: 1500}, "
    "interaction: {cause: x, onset: {exponential: {mean: 400}}, factor: <0.5 4>}",
]
STRUCTURES = [
    "series: [a, {parallel: [b, c]}]",
    "k_of_n: {k: 2, of: [a, b, c]}",
    "parallel: [{series: [a, b]}, {series: [a, c]}]",
]
# A brisk overhaul renews the unit before it wears out, but each can be botched: the best rate is inside.
OVERHAULS = """
mission: 1000
petri_net:
  places: {good: 1, worn: 0, shop: 0, down: 0}
  transitions:
    wear: {from: {good: 1}, to: {worn: 1}, %s}
    fail: {from: {worn: 1}, to: {down: 1}, exponential: {rate: 4e-3}}
    check: {to: {shop: 1}, unless: {shop: 1, down: 1}, exponential: {rate: <1e-3 0.5>}}
    renew: {from: {shop: 1, worn: 1}, to: {good: 1}, immediate: {weight: 99}}
    pass: {from: {shop: 1}, needs: {good: 1}, immediate: {weight: 99}}
    botch: {from: {shop: 1}, to: {down: 1}, immediate: true}
  failed_when: {down: 1}
"""


def system(text, choose=lambda low, high: [low, high]):
    written = INTERVAL.sub(lambda ends: str(choose(float(ends[1]), float(ends[2]))), text)
    return read_system(parse_document(written, "system.yaml"))


def diagram(parts, structure, more=""):
    components = "".join(f"\n  {name}: {{{entry}}}" for name, entry in zip("abcd", parts, strict=False))
    return f"mission: 600\ncomponents:{components}\nstructure: {{{structure}}}\n{more}"


def assert_points_lie_within(text, bounds, points, slack=1e-9):
    random, times = np.random.default_rng(0), [*bounds.curve.time, system(text).mission_time]
    lower, upper = [*bounds.curve.lower, bounds.belief], [*bounds.curve.upper, bounds.plausibility]
    for _ in range(points):
        # Ends come up often, and the rest is spread over the inside.
        law = system(
            text, lambda low, high: low + (high - low) * np.clip(random.uniform(-0.2, 1.2), 0, 1)
        ).law
        found = law.reliability(times)
        assert (found >= np.array(lower) - slack).all()
        assert (found <= np.array(upper) + slack).all()


@pytest.mark.parametrize("first", range(len(PARTS)))
def test_every_point_inside_the_intervals_lies_between_belief_and_plausibility(first):
    for text in (
        diagram([PARTS[first]], "series: [a]"),
        diagram([PARTS[(first + step) % 9 if step else first] for step in (0, 3, 7)], STRUCTURES[first % 3]),
    ):
        assert_points_lie_within(text, evaluate_system(system(text)).bounds, 20)


def test_points_lie_within_the_bounds_of_a_standby_block():
    text = diagram([PARTS[1], PARTS[0]], "standby: {of: [a, b], switch: 0.9, dormancy: 0.2}")
    assert_points_lie_within(text, evaluate_system(system(text)).bounds, 8, slack=1e-6)


def test_the_bounds_of_a_net_that_is_not_monotone_reach_its_inner_peak():
    text = OVERHAULS % "exponential: {rate: 2e-3}"
    bounds = evaluate_system(system(text)).bounds

    def reliability(rate):
        return float(system(text, lambda *_: rate).law.reliability(1000.0))

    peak = optimize.minimize_scalar(
        lambda rate: -reliability(rate), bounds=(1e-3, 0.5), options={"xatol": 1e-8}
    )
    assert bounds.plausibility == pytest.approx(-peak.fun, rel=1e-9)
    assert bounds.plausibility > max(reliability(1e-3), reliability(0.5)) + 0.1
    assert_points_lie_within(text, bounds, 10)


def test_a_simulated_net_has_the_bounds_of_its_exact_twin(monkeypatch):
    monkeypatch.setattr(simulation, "_WORK", 3e6)
    text = OVERHAULS.replace("0.5>", "0.1>")
    exact, simulated = (
        evaluate_system(system(text % law))
        for law in ("exponential: {mean: 500}", "weibull: {shape: 1, scale: 500}")
    )
    assert simulated.method == "simulated"
    assert simulated.bounds.belief == pytest.approx(exact.bounds.belief, abs=0.015)
    assert simulated.bounds.plausibility == pytest.approx(exact.bounds.plausibility, abs=0.02)


def test_the_worse_shape_changes_at_the_scale():
    bounds = evaluate_system(system(diagram(["weibull: {shape: <1 3>, scale: 400}"], "series: [a]"))).bounds
    ratio = np.array(bounds.curve.time) / 400
    assert bounds.curve.lower == pytest.approx(np.exp(-np.maximum(ratio, ratio**3)))
    assert bounds.curve.upper == pytest.approx(np.exp(-np.minimum(ratio, ratio**3)))


def test_the_best_shape_for_a_given_mean_can_lie_inside_its_interval():
    bounds = evaluate_system(system(diagram(["weibull: {shape: <0.3 6>, mean: 300}"], "series: [a]"))).bounds
    shapes = np.linspace(0.3, 6, 200_001)
    swept = np.exp(-((2 * special.gamma(1 + 1 / shapes)) ** shapes))
    assert 0 < swept.argmax() < 200_000
    assert bounds.plausibility == pytest.approx(swept.max(), rel=1e-9)


def test_masses_follow_the_rates_ends_and_the_ranking_follows_the_structure():
    parts = ["exponential: {rate: <1e-4 2e-4>}", "reliability: <0.8 0.99>", "reliability: 0.9"]
    bounds = evaluate_system(system(diagram(parts, STRUCTURES[0]))).bounds
    a, b = bounds.parts
    low, middle, high = (math.exp(-600 * rate) for rate in (2e-4, 1.5e-4, 1e-4))
    assert (a.name, a.measure, a.working, a.failed, a.ignorance) == (
        "a",
        "rate",
        *map(pytest.approx, (low, 1 - high, high - low)),
    )
    assert b.ignorance > a.ignorance
    assert a.share + b.share == pytest.approx(1)
    assert a.narrowing == pytest.approx(high * 0.999 - low * 0.98 - middle * (0.999 - 0.98))
    assert b.narrowing == pytest.approx(high * 0.999 - low * 0.98 - (high - low) * 0.9895)


def test_copies_and_parts_under_one_cause_are_measured_together():
    text = diagram(
        [PARTS[0]] * 3,
        "series: [{parallel: [a, b]}, {parallel: [{copies: 2, of: c}]}]",
        "common_cause: [{of: [a, b], beta: 0.3}]",
    )
    assert sorted(part.name for part in evaluate_system(system(text)).bounds.parts) == ["a, b", "c"]


def test_a_system_with_no_interval_has_no_bounds():
    result = study_system(parse_document(diagram(["reliability: 0.9", "reliability: 0.8"], "series: [a, b]")))
    assert (result.bounds, result.interactions, result.recommendation.across_intervals) == (None, None, None)


@pytest.mark.parametrize(("other", "regret"), [("<0.85 0.99>", 0.0), ("<0.75 0.99>", 0.8 * 0.75 * 0.05)])
def test_the_advice_holds_unless_the_intervals_let_another_part_be_the_weakest(other, regret):
    text = diagram(["reliability: <0.6 0.8>", f"reliability: {other}"], "series: [a, b]")
    check = recommend(system(text)).across_intervals
    assert (check.holds, check.rivals, check.regret) == (
        not regret,
        ("b",) * bool(regret),
        pytest.approx(regret),
    )


def test_the_advice_allows_for_the_copy_of_an_aged_part_being_new():
    # With R = 0.5 to 0.6, `a` would lose to `b` if its copy were as old as it is.
    parts = ["weibull: {shape: 4, scale: <2300 2400>}, age: 1800", "reliability: 0.42"]
    advice = recommend(system(diagram(parts, "series: [a, b]")))
    ratios = [
        (1 - math.exp((1800 / s) ** 4 - (2400 / s) ** 4))
        / math.exp((1800 / s) ** 4 - (2400 / s) ** 4 + (600 / s) ** 4)
        for s in (2300, 2400)
    ]
    assert min(ratios) > 0.58
    assert (advice.exact.pick, advice.across_intervals.holds) == ("a", True)


def demo(name):
    return parse_document((files("fleetrel.project") / "demo" / "files" / "systems" / name).read_text(), name)


def test_the_actuator_has_our_figures_without_its_interaction_and_less_with_it():
    result = study_system(demo("actuator.yaml"))
    alone, together = result.interactions.without_interactions, result.interactions.with_interactions
    assert (alone.belief, alone.plausibility) == pytest.approx((0.37298, 0.48585), abs=1e-5)
    assert (together.belief, together.plausibility) == (result.bounds.belief, result.bounds.plausibility)
    assert together.belief < alone.belief - 0.02
    assert result.bounds.parts[0].name == "bearing"


def test_the_demos_net_and_stress_case_need_no_warning():
    pumps, eye = study_system(demo("pump_crew.yaml")), evaluate_stress(demo("lifting_eye.yaml"))
    assert pumps.method == "exact"
    assert pumps.warnings + pumps.bounds.warnings + eye.warnings == ()


def test_an_interaction_is_the_net_that_it_stands_for():
    coil = "exponential: {rate: <5e-4 6e-4>}"
    short = f"{coil}, interaction: {{cause: bearing, onset: {{exponential: {{rate: 1e-3}}}}, factor: <2 3>}}"
    long = (
        "petri_net: {places: {sound: 1, worn: 0, up: 1, down: 0}, failed_when: {down: 1}, transitions: {"
        "wear: {from: {sound: 1}, to: {worn: 1}, exponential: {rate: 1e-3}}, "
        f"fail: {{from: {{up: 1}}, to: {{down: 1}}, {coil}, speed: {{when: {{worn: 1}}, factor: <2 3>}}}}}}}}"
    )
    first, second = (
        evaluate_system(system(diagram([entry, PARTS[0]], "parallel: [a, b]"))) for entry in (short, long)
    )
    assert (first.bounds.belief, first.bounds.plausibility, first.mttf) == pytest.approx(
        (second.bounds.belief, second.bounds.plausibility, second.mttf)
    )


def test_one_cause_acting_on_two_parts_is_flagged():
    result = evaluate_system(system(diagram([PARTS[-1]] * 2, "parallel: [a, b]")))
    assert "x affects 2 parts" in " ".join(result.warnings)


@pytest.mark.parametrize(
    "law",
    [
        "exponential: {rate: [0, 1e-3]}",
        "weibull_defective: {shape: 2, scale: 1000, fraction: [0, 1]}",
        "petri_net: {places: {up: 1, down: 0}, failed_when: {down: 1}, "
        "transitions: {fail: {from: {up: 1}, to: {down: 1}, exponential: {rate: [0, 1e-3]}}}}",
    ],
)
def test_an_interval_may_start_at_never_failing(law):
    bounds = uncertainty.system(f"a: {{{law}}}").bounds
    assert (bounds.belief, bounds.plausibility) == pytest.approx((math.exp(-1), 1))
