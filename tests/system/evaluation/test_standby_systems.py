import math

import numpy as np
import pytest
from scipy import integrate, special
from support.systems import by_name, evaluated, read_model, standby_document


@pytest.mark.parametrize(("shape", "units"), [(0.3, 2), (0.5, 3), (1, 8), (400, 3)])
def test_cold_spares_of_a_gamma_law_add_their_shapes(shape, units):
    system = read_model(standby_document([{"gamma": {"shape": shape, "scale": 1}}] * units, 1, switch=0.9))
    ages = shape * np.array([0.01, 0.9, 1.0, 2.0, units, 1.1 * units])
    weights = [0.9**used * (0.1 if used < units - 1 else 1) for used in range(units)]
    failed = sum(weight * special.gammainc(shape * used, ages) for used, weight in enumerate(weights, 1))
    assert system.law.unreliability(ages) == pytest.approx(failed, rel=2e-6, abs=1e-300)


def test_a_standby_pair_keeps_a_tiny_unreliability_and_has_the_erlang_mean_and_density():
    result = evaluated(standby_document([{"exponential": {"rate": 1e-9}}] * 2, 1))
    assert (result.unreliability, result.mttf, result.density) == pytest.approx(
        (5e-19, 2e9, 1e-18), rel=1e-6, abs=0
    )
    assert (result.method, result.single_points) == ("numerical", ())


@pytest.mark.parametrize("dormancy", [0.3, 1])
def test_warm_exponential_spares_follow_their_markov_chain(dormancy):
    result = evaluated(standby_document([{"exponential": {"rate": 1}}] * 3, 2, dormancy=dormancy))
    rates = [1, 1 + dormancy, 1 + 2 * dormancy]
    working = sum(math.exp(-2 * a) * math.prod(b / (b - a) for b in rates if b != a) for a in rates)
    assert (result.reliability, result.mttf) == pytest.approx(
        (working, sum(1 / rate for rate in rates)), rel=1e-6
    )


def test_a_warm_spare_takes_over_with_the_age_it_gathered_while_waiting():
    laws = [{"weibull": {"shape": 2, "scale": 1}}, {"weibull": {"shape": 3, "scale": 2}}]
    rescued = integrate.quad(lambda u: 2 * u * math.exp(-(u**2) - ((0.4 * u + 2 - u) / 2) ** 3), 0, 2)[0]
    result = evaluated(standby_document(laws, 2, dormancy=0.4, switch=0.9))
    assert result.reliability == pytest.approx(math.exp(-4) + 0.9 * rescued, rel=1e-8)


def test_the_importance_of_a_spare_is_the_difference_between_a_sound_and_a_dead_one():
    parts = by_name(evaluated(standby_document([{"exponential": {"rate": 1}}] * 2, 1, switch=0.9)).components)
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
