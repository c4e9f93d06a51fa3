import math

import pytest
from support.systems import evaluated, system_document

from fleetrel.base.errors import InputError

RATE = {"exponential": {"rate": 1e-3}}


def with_cause(first, second):
    cause = {"common_cause": [{"of": ["a", "b"], "beta": 0.1}]}
    return system_document({"parallel": ["a", "b"]}, a=first, b=second) | cause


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
