import math
from random import Random

import pytest
from scipy import integrate
from support.systems import TruthTable, advised, by_name, random_block, system_document

RATE = {"exponential": {"rate": 1e-3}}


@pytest.mark.parametrize("seed", range(6))
def test_gains_equal_the_difference_that_a_copy_makes_to_the_truth_table(seed):
    random = Random(seed)
    table = TruthTable(structure := random_block(random, list("abcde")))
    rates = {name: random.uniform(0.1, 2) for name in table.names}
    components = {name: {"exponential": {"rate": rate}} for name, rate in rates.items()}

    def gain(time, name, cold):
        now = {key: math.exp(-rate * time) for key, rate in rates.items()}
        better = now[name] * (1 + rates[name] * time if cold else 2 - now[name])
        return table.reliability(now | {name: better}) - table.reliability(now)

    for found in advised({"mission": 2, "components": components, "structure": structure}).exact.components:
        now = [gain(2, found.name, cold) for cold in (False, True)]
        summed = [integrate.quad(gain, 0, 2, (found.name, cold))[0] for cold in (False, True)]
        assert [found.reliability_gain, found.standby_reliability_gain] == pytest.approx(now, abs=1e-9)
        assert [found.uptime_gain, found.standby_uptime_gain] == pytest.approx(summed, abs=1e-8)


def test_the_copy_of_an_aged_part_is_new():
    result = advised("{mission: 1, components: {a: {weibull: {shape: 2, scale: 2}, age: 3}}, structure: a}")
    assert result.exact.components[0].reliability_gain == pytest.approx(
        (1 - math.exp(-7 / 4)) * math.exp(-1 / 4)
    )


def test_a_copy_of_a_whole_subsystem_is_weighed_and_placed():
    result = advised("""
        mission: 1
        components: {a: {exponential: {rate: 0.3}, cost: 2}, b: {exponential: {rate: 0.7}, cost: 3},
                     c: {exponential: {rate: 0.1}}}
        subsystems: {train: {series: [a, b]}}
        structure: {series: [train, c]}
    """)
    [gain], whole = result.exact.subsystems, math.exp(-1.1)
    assert (gain.reliability_gain, gain.standby_reliability_gain) == pytest.approx(
        (whole * (1 - math.exp(-1)), whole)
    )
    assert gain.cost == 5
    units = by_name(result.subsystem_centroid.components)
    assert (list(units), units["train"].time) == (["train", "c"], pytest.approx(1 - 1 / math.expm1(1)))


def test_no_copy_is_advised_where_none_helps():
    result = advised("{components: {a: {reliability: 1}}, structure: a}")
    assert (result.exact.pick, result.centroid, result.advice[:11]) == (None, None, "Add nothing")


def test_uptime_picks_the_copy_when_none_outlasts_the_mission():
    result = advised(system_document({"series": ["a", "b"]}, 1e6, a=RATE, b={"exponential": {"rate": 2e-3}}))
    assert result.exact.pick == "b"
    assert result.exact.components[0].uptime_gain == pytest.approx(1000 / 3 - 1000 / 5, rel=1e-5)
    assert "b adds the most uptime" in result.advice


def test_like_units_in_cold_standby_tie_though_their_gains_come_from_a_quadrature():
    law = {"weibull": {"shape": 0.7, "scale": 500}}
    gains = advised(system_document({"standby": ["a", "b", "c"]}, a=law, b=law, c=law)).exact
    assert (gains.pick, gains.tied) == ("a", ("b", "c"))
