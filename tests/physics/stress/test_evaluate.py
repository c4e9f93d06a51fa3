import math

import pytest
from scipy import special
from support.command import answer, fleetrel
from support.uncertainty import LOAD, STRENGTH, close, stress


def test_measurements_that_never_overlap_do_not_pass_for_safe():
    result = stress("{samples: [1, 2, 3]}", "{samples: [4, 5, 6]}")
    assert result.failure_probability == 0
    assert sum("may be too low" in warning for warning in result.warnings) == 2


def test_intervals_bound_the_reliability_whichever_end_is_worse():
    result = stress("{normal: {mu: [280, 520], sigma: [10, 40]}}", STRENGTH)
    assert result.bounds.belief == pytest.approx(special.ndtr(-20 / math.hypot(10, 30)))
    assert result.bounds.plausibility == pytest.approx(special.ndtr(220 / math.hypot(10, 30)))


def test_the_command_prints_a_far_tail_as_json_and_as_text(tmp_path):
    (file := tmp_path / "bolt.yaml").write_text(f"load: {LOAD}\nstrength: {{normal: {{mu: 800, sigma: 30}}}}")
    document = answer("stress", file)
    assert (document["schema"], document["name"]) == (1, "bolt")
    assert document["failure_probability"] == close(special.ndtr(-10))
    text = fleetrel("stress", file).stdout
    assert "7.62e-24" in text
    assert "100%" not in text
