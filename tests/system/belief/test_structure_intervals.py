import math

import numpy as np
import pytest
from support.systems import advised, evaluated, standby_document, system_document

PUMP = {"exponential": {"rate": 1e-3}}


def test_a_switch_is_worst_at_its_low_end_together_with_its_parts():
    pump = {"exponential": {"rate": [1e-3, 2e-3]}}
    result = evaluated(standby_document([pump, pump], 500, switch=[0.5, 0.9]))
    expected = [
        math.exp(-hazard) * (1 + switch * hazard) for hazard, switch in ((1, 0.5), (0.75, 0.7), (0.5, 0.9))
    ]
    assert [result.bounds.belief, result.reliability, result.bounds.plausibility] == pytest.approx(
        expected, 1e-5
    )
    [switch] = (part for part in result.bounds.parts if part.name == "switch to p1")
    assert switch.narrowing == pytest.approx(0.2 * (math.exp(-1) + 0.5 * math.exp(-0.5)), 1e-5)
    assert sum(part.share for part in result.bounds.parts) == pytest.approx(1)


@pytest.mark.parametrize("needed", [1, 2, 3])
@pytest.mark.parametrize("mission", [100, 450, 2000])
def test_the_bounds_over_beta_are_those_of_a_fine_grid(needed, mission):
    document = system_document(
        {"k_of_n": {"k": needed, "of": {"copies": 3, "of": "pump"}}}, mission, pump=PUMP
    )
    bounds = evaluated(document | {"common_cause": [{"of": ["pump"], "beta": [0, 0.9]}]}).bounds
    beta, hazard = np.linspace(0, 0.9, 20_001), mission * 1e-3
    own = np.exp(-(1 - beta) * hazard)
    enough = sum(math.comb(3, count) * own**count * (1 - own) ** (3 - count) for count in range(needed, 4))
    on_grid = np.exp(-beta * hazard) * enough
    assert (bounds.belief, bounds.plausibility) == pytest.approx((on_grid.min(), on_grid.max()), abs=1e-7)
    assert (bounds.parts[0].measure, bounds.warnings) == ("beta", ())


@pytest.mark.parametrize(("beta", "holds"), [([0.05, 0.1], True), ([0.01, 0.9], False)])
def test_the_advice_is_checked_across_beta(beta, holds):
    structure = {"series": [{"parallel": ["a", "b"]}, "valve"]}
    document = system_document(structure, a=PUMP, b=PUMP, valve={"reliability": 0.9})
    advice = advised(document | {"common_cause": [{"of": ["a", "b"], "beta": beta}]})
    assert advice.across_intervals.holds is holds
