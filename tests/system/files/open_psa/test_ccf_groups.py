import math

import pytest
from support.fault_trees import TIME, ccf_group, element, event, gate, model

from fleetrel.base.errors import InputError
from fleetrel.system.study import evaluate_system, recommend

TOP = gate("top", element("and", event("a"), event("b")))


def test_a_common_cause_has_its_own_row_and_cannot_be_duplicated(read):
    group = ccf_group("beta-factor", "ab", element("exponential", 1e-4, TIME), {2: 0.2}, name="pumps")
    system, q = read(model(TOP, group), 1000), -math.expm1(-0.1)
    result, advice = evaluate_system(system), recommend(system, {"copies": 1})
    assert result.unreliability == pytest.approx(0.2 * q + (1 - 0.2 * q) * (0.8 * q) ** 2)
    assert result.single_points == ("pumps [a, b]",) == (result.common_causes[0].name,)
    assert {gain.name for gain in advice.exact.components} == {"a", "b"}
    assert advice.plan.unreliability == pytest.approx(0.2 * q + (1 - 0.2 * q) * (0.8 * q) ** 3)


@pytest.mark.parametrize(
    ("groups", "words"),
    [
        (ccf_group("gamma", "ab", 0.1, {2: 0.1}), "not a common-cause model"),
        (ccf_group("MGL", "ab", 0.1, {3: 0.1}), "level is '3', but the MGL group has 2 members"),
        (ccf_group("MGL", "abcd", 0.1, {2: 0.1, 4: 0.1}), "no factor for level 3"),
        (ccf_group("beta-factor", "ab", 0.1, {2: 1.5}), "'1.5' is not a probability"),
        (ccf_group("beta-factor", "ab", 1.1, {2: 0.5}), "'1.1' is not a probability"),
        (ccf_group("alpha-factor", "ab", 0.1, {1: 0, 2: 0}), "has no value"),
        (ccf_group("MGL", "abcdefghijklmnopqrst", 0.1, dict.fromkeys(range(2, 9), 0.5)), "more than 5,000"),
        (
            ccf_group("MGL", "ab", 0.1, {2: 0.1}) + ccf_group("MGL", "bc", 0.1, {2: 0.1}, "x"),
            "already a member",
        ),
    ],
    ids=lambda value: value if len(value) < 60 else "",
)
def test_a_wrong_group_is_refused(read, groups, words):
    with pytest.raises(InputError, match=words):
        read(model(TOP, groups))
