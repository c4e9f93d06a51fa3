import math

import pytest
from scipy import special
from support.uncertainty import LOAD, STRENGTH, close, stress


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


@pytest.mark.parametrize(("target", "strength"), [(0.9, 9.5), (0.8, 8.5), (0.7, 7.5)])
def test_a_reliability_exactly_on_target_meets_it(target, strength):
    """Any strength above the load `strength` - ½ withstands as many of the ten loads."""
    loads = f"{{samples: {list(range(1, 11))}}}"
    required = stress(loads, strength, f"target: {target}").required_strength
    assert required.met
    assert required.mean == pytest.approx(strength - 0.5, rel=1e-5)
    assert not stress(loads, strength, f"target: {target + 1e-9}").required_strength.met
