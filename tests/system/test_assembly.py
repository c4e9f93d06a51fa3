import math

import pytest
from support.systems import by_name, evaluated


def constant(structure, chances, **more):
    components = {name: {"reliability": chance} for name, chance in chances.items()}
    return evaluated({"components": components, "structure": structure, **more})


def test_a_subsystem_used_twice_is_one_thing_and_its_copies_are_others():
    train = {"subsystems": {"train": {"series": ["a", "b"]}}}
    chances = {"a": 0.9, "b": 0.8}
    twice = constant({"parallel": ["train", "train"]}, chances, **train)
    copied = constant({"parallel": [{"copies": 2, "of": "train"}]}, chances, **train)
    assert (twice.reliability, copied.reliability) == pytest.approx((0.72, 1 - 0.28**2))
    assert "same physical part" in twice.warnings[0]
    assert [part.name for part in copied.components] == ["a#1", "a#2", "b#1", "b#2"]
    assert [block.name for block in copied.structure.of] == ["train#1", "train#2"]


def test_copies_in_two_places_are_separate_parts_and_never_take_a_name_in_use():
    pair = {"parallel": [{"copies": 2, "of": "a"}]}
    result = constant({"series": [pair, pair, "a#2"]}, {"a": 0.9, "a#2": 0.5})
    assert result.reliability == pytest.approx(0.99**2 * 0.5)


def test_a_common_cause_is_a_single_point_of_failure_of_the_parts_it_strikes():
    result = evaluated("""
        mission: 1000
        components: {a: {weibull: {shape: 2, scale: 3000}}}
        structure: {k_of_n: {k: 2, of: [{copies: 3, of: a}]}}
        common_cause: [{of: a, beta: 0.1, name: flood}]
    """)
    own = math.exp(-0.9 / 9)
    assert result.reliability == pytest.approx(math.exp(-0.1 / 9) * (3 * own**2 - 2 * own**3), rel=1e-13)
    assert result.single_points == ("flood",)
    assert by_name(result.components)["a#1"].reliability == pytest.approx(math.exp(-1 / 9))
