import math

import numpy as np
import pytest
from scipy import linalg, stats
from support.fault_trees import TIME, basic, element, event, gate, model

from fleetrel.base.errors import InputError
from fleetrel.system.study import evaluate_system

RATE = element("parameter", name="rate")


@pytest.fixture
def evaluate(read):
    def evaluate_event(expression, mission=None, *others):
        return evaluate_system(read(model(gate("top", event("a")), basic("a", expression), *others), mission))

    return evaluate_event


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        (element("sub", 1, 0.5, 0.2), 0.3),
        (element("div", 1, 2, 4), 0.125),
        (element("mean", 0.1, element("max", 0.2, 0.5), element("mod", 2.3, 1)), 0.3),
        (element("sin", element("div", element("pi"), 6)), 0.5),
        (element("pow", element("log10", 100), element("neg", 2)), 0.25),
        (
            element("ite", element("and", element("lt", 1, 2), element("not", 1)), element("div", 1, 0), 0.2),
            0.2,
        ),
        (
            element("switch", *(element("case", element("geq", TIME, t), t / 1e3) for t in (200, 90, 50)), 1),
            0.09,
        ),
        (element("sub", 1, element("exp", element("mul", -1e-3, TIME))), -math.expm1(-0.1)),
        (element("Weibull", 200, 2, 20, TIME), stats.weibull_min.cdf(100, 2, 20, 200)),
        (element("Weibull", 200, 2, 120, TIME), 0),
        (element("GLM", 0.1, 0.01, 0.03, TIME), [0.9, 0.1] @ linalg.expm([[-1, 1], [3, -3]])[:, 1]),
        (element("GLM", 0.1, 0, 0, TIME), 0.1),
        (element("periodic-test", 1e-3, 30, 25, TIME), -math.expm1(-0.015)),
        (element("periodic-test", 1e-3, 50, 0, TIME), -math.expm1(-0.05)),
        (element("periodic-test", 1e-3, 30, 125, TIME), -math.expm1(-0.1)),
        (element("periodic-test", 1e-3, 1e9, 30, 25, TIME), -math.expm1(-0.015)),
    ],
    ids=lambda _: "",
)
def test_an_expression_has_its_closed_form(evaluate, expression, expected):
    assert evaluate(expression, 100).unreliability == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(
    ("arguments", "time", "published"),
    [
        ((7e-4, 4e-4, 4020, 4740), 8760, 0.817508),
        ((7e-4, 4e-4, 120, 4740), 8760, 0.645377),
        ((7e-4, 7e-4, 120, 4740), 8760, 0.511579),
        ((7e-4, 0, 120, 4740), 8760, 0.997828),
        ((7e-4, 6e-4, 4e-4, 120, 4740, 0.01, 20, 1, 0.9, 0.01), 8760, 0.668316),
        ((7e-4, 6e-4, 4e-4, 120, 4740, 0.01, 20, 0, 0.9, 0.01), 4750, 1),
        ((7e-4, 6e-4, 4e-4, 120, 4740, 0.01, 20, 0, 0.9, 0.01), 4870, 0.996715),
        ((7e-4, 6e-4, 4e-4, 120, 4740, 0.01, 120, 1, 0.9, 0.01), 8760, 0.6469),
    ],
)
def test_periodic_tests_with_repair_give_the_figures_that_scram_publishes(
    evaluate, arguments, time, published
):
    result = evaluate(element("periodic-test", *arguments, TIME), time)
    assert result.unreliability == pytest.approx(published, abs=1e-5)
    assert result.curves.unreliability.value[50] == pytest.approx(published, abs=1e-5)
    assert (result.instantaneous, result.mttf, result.hazard, result.single_points) == (
        True,
        None,
        None,
        ("a",),
    )


@pytest.mark.parametrize(
    ("time", "pace"), [(TIME, 1), (element("mul", 20, TIME), 20), (element("div", TIME, 4), 0.25)]
)
def test_a_weibull_or_exponential_event_of_any_multiple_of_the_mission_is_a_life_law(evaluate, time, pace):
    assert evaluate(element("Weibull", 200, 2, 20, time), 100).mttf == pytest.approx(
        (20 + 100 * math.pi**0.5) / pace
    )
    assert evaluate(element("exponential", 1e-3, time), 100).mttf == pytest.approx(1000 / pace)


SIGMA = math.log(3) / stats.norm.ppf(0.95)
BINS = (element("bin", 0.2, 3), element("bin", 0.3, 0), element("bin", 0.6, 1))


@pytest.mark.parametrize(
    ("deviate", "law"),
    [
        (element("uniform-deviate", 0.1, 0.3), stats.uniform(0.1, 0.2)),
        (element("normal-deviate", 0.3, 0.02), stats.norm(0.3, 0.02)),
        (
            element("lognormal-deviate", 1e-20, 3, 0.95),
            stats.lognorm(SIGMA, 0, 1e-20 / math.exp(SIGMA**2 / 2)),
        ),
        (element("lognormal-deviate", -5, 0.5), stats.lognorm(0.5, 0, math.exp(-5))),
        (element("gamma-deviate", 2, 0.01), stats.gamma(2, 0, 0.01)),
        (element("beta-deviate", 2, 30), stats.beta(2, 30)),
        (
            element("histogram", 0.1, *BINS),
            stats.rv_histogram(([3, 0, 1], [0.1, 0.2, 0.3, 0.6]), density=False),
        ),
        (element("histogram", *BINS), stats.rv_histogram(([3, 0, 1], [0, 0.2, 0.3, 0.6]), density=False)),
    ],
    ids=lambda _: "",
)
def test_a_deviate_gives_its_mean_and_its_quantiles(evaluate, deviate, law):
    result = evaluate(deviate)
    spread = result.top_event
    assert result.unreliability == pytest.approx(law.mean(), rel=1e-9, abs=0)
    np.testing.assert_allclose([spread.lower, spread.median, spread.upper], law.ppf([0.05, 0.5, 0.95]), 1e-5)
    assert result.interval.lower == pytest.approx(1 - spread.upper)
    assert len(result.warnings) == ("histogram" in deviate)  # which tools read in two ways


def test_events_that_share_a_parameter_share_its_draws(read):
    uniform = element("uniform-deviate", 0, 1)

    def mean_of_both(expression):
        both = gate("top", element("and", event("a"), event("b")))
        rate = element("define-parameter", uniform, name="rate")
        return evaluate_system(
            read(model(both, basic("a", expression), basic("b", expression), rate))
        ).top_event.mean

    assert (mean_of_both(RATE), mean_of_both(uniform)) == pytest.approx((1 / 3, 1 / 4), rel=0.01)


def test_impossible_draws_are_clipped_with_a_warning(evaluate):
    result = evaluate(element("exponential", element("normal-deviate", 1e-3, 1e-3), TIME), 100)
    assert (result.top_event.lower, "16%" in result.warnings[0]) == (0, True)


def test_parameters_that_double_at_each_level_are_evaluated_once(evaluate):
    def parameter(level):
        return element("parameter", name=f"p{level}")

    chain = [
        element("define-parameter", element("mean", *[parameter(n + 1)] * 2), name=f"p{n}") for n in range(45)
    ]
    last = element("define-parameter", element("div", TIME, 1000), name="p45")
    assert evaluate(parameter(0), 100, *chain, last).unreliability == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("expression", "words"),
    [
        (element("add", 0.7, 0.6), "<add> comes to 1.3, but must be a probability"),
        (element("mul", 0.1, TIME), "<mul> comes to 10"),
        (element("log", -1), "<log> has no value"),
        (element("exponential", -1, TIME), "'-1' is not a rate"),
        (element("periodic-test", 1e-3, 0, 0, TIME), "'0' is not a time between tests"),
        (element("periodic-test", 0, 0, 0, 10, 0, 0, 20, 1, 1, 0, TIME), "'20' is not the length of a test"),
        (element("periodic-test", 1, TIME), "Give it 4 or 5 or 11"),
        (element("uniform-deviate", 0.3, 0.1), "<uniform-deviate> has no value"),
        (element("lognormal-deviate", 0.1, 0.5, 0.95), "not an error factor"),
        (element("extern-function", name="f"), "<extern-function> 'f' is not supported"),
        (element("histogram", 0.1, element("bin", 0.2, 7e-5)), "may be meant as its values"),
        (RATE, "rate is defined by itself"),
    ],
    ids=lambda value: "" if "</" in value else value,
)
def test_a_wrong_expression_is_refused(evaluate, expression, words):
    with pytest.raises(InputError, match=words):
        evaluate(expression, 100, element("define-parameter", element("neg", RATE), name="rate"))
