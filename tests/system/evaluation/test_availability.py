import pytest
from support.systems import evaluated


def test_availability_needs_a_repair_for_every_part_that_ages():
    text = """{mission: 1, structure: {series: [a, b]}, components: {
        a: {weibull: {shape: 2, mean: 90}, age: 50, repair: {exponential: {mean: 10}}}, b: {%s}}}"""
    assert evaluated(text % "reliability: 0.5").availability == pytest.approx(0.45)
    unrepaired = evaluated(text % "exponential: {mean: 5}")
    assert (unrepaired.availability, "no repair for b" in unrepaired.warnings[0]) == (None, True)
