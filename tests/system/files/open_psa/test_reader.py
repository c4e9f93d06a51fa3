import math
from random import Random

import pytest
from support.systems import TruthTable

from fleetrel.base.errors import InputError
from fleetrel.system.evaluation.evaluate import evaluate_system

EVENTS = "".join(f'<define-basic-event name="{n}"><float value="0.1"/></define-basic-event>' for n in "ab")
A, B = '<basic-event name="a"/>', '<basic-event name="b"/>'


def tree(formula, rest=EVENTS, head=""):
    top = f'<define-gate name="top">{formula}</define-gate>'
    return f'{head}<opsa-mef><define-fault-tree name="t">\n{top}\n{rest}</define-fault-tree></opsa-mef>'


def test_random_fault_trees_with_shared_gates_agree_with_their_truth_tables(read):
    for seed in range(40):
        random = Random(seed)
        blocks = {f"e{i}": f"e{i}" for i in range(9)}
        failed = {name: random.uniform(0.01, 0.6) for name in blocks}
        text = [
            f'<define-basic-event name="{n}"><float value="{q}"/></define-basic-event>'
            for n, q in failed.items()
        ]
        for name in [*(f"g{i}" for i in range(7)), "top"]:
            inputs = random.sample([*blocks][-8:] if name == "top" else [*blocks], random.randint(2, 4))
            tag = random.choice(["and", "or", "atleast"])
            least = {"and": len(inputs), "or": 1, "atleast": 2}[tag]
            blocks[name] = {"k_of_n": {"k": len(inputs) - least + 1, "of": [blocks[key] for key in inputs]}}
            formula = (
                f'<{tag} min="{least}">' + "".join(f'<event name="{key}"/>' for key in inputs) + f"</{tag}>"
            )
            text += [] if name == "top" else [f'<define-gate name="{name}">{formula}</define-gate>']
        result, table = evaluate_system(read(tree(formula, "".join(text)))), TruthTable(blocks["top"])
        assert result.reliability == pytest.approx(
            table.reliability({n: 1 - q for n, q in failed.items()}), abs=1e-13
        )
        assert {frozenset(cut.parts) for cut in result.cut_sets} <= set(table.cut_sets())


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_exponential_events_parameters_and_house_events_are_read(read, encoding):
    rest = """<define-parameter name="rate" unit="hours-1"><float value="1e-3"/></define-parameter>
        <define-house-event name="on"><constant value="true"/></define-house-event>
        <define-basic-event name="a"><label>A pump</label>
          <exponential><parameter name="rate"/><system-mission-time/></exponential></define-basic-event>
        <define-basic-event name="b">
          <exponential><parameter name="rate"/><float value="1e-12"/></exponential></define-basic-event>"""
    text = tree(f'<and>{A}<and>{B}<house-event name="on"/></and></and>', rest)
    found = evaluate_system(read(text, 500, encoding)).unreliability
    assert found == pytest.approx(-math.expm1(-0.5) * 1e-15, rel=1e-12, abs=0)
    with pytest.raises(InputError, match="--mission"):
        read(text)


@pytest.mark.parametrize(("gate", "value", "top"), [("or", "true", 1), ("and", "false", 0), ("or", "1", 1)])
def test_a_top_event_that_house_events_settle_is_certain_or_impossible(read, gate, value, top):
    house = f'<define-house-event name="h"><constant value="{value}"/></define-house-event>'
    result = evaluate_system(read(tree(f'<{gate}>{A}<house-event name="h"/></{gate}>', EVENTS + house)))
    assert (result.unreliability, "house events" in result.warnings[0]) == (top, True)


def test_a_chain_of_gates_deeper_than_the_interpreters_stack_is_solved(read):
    gates = "".join(
        f'<define-gate name="g{i}"><{tag}>{event}<gate name="g{i + 1}"/></{tag}></define-gate>'
        for i, (tag, event) in enumerate([("or", A), ("and", B)] * 1500)
    )
    text = tree('<gate name="g0"/>', f'{gates}<define-gate name="g3000">{B}</define-gate>{EVENTS}')
    assert evaluate_system(read(text)).unreliability == pytest.approx(0.19)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (tree(f"<priority-and>{A}{B}</priority-and>"), "line 2: <priority-and> is not supported"),
        (tree(f"<not>{A}{B}</not>"), "<not> has 2 inputs"),
        (tree(f'<cardinality min="2" max="1">{A}{B}</cardinality>'), "max is '1', but min is 2"),
        (
            tree(A, '<define-basic-event name="a"><Weibull/></define-basic-event>'),
            "<Weibull> has 0 arguments",
        ),
        (tree(A, f'{EVENTS}<define-CCF-group name="c"/>'), "needs one <members>"),
        (tree(A, f'{EVENTS}<define-event-tree name="fire"/>'), "<define-event-tree> 'fire' is not supported"),
        (tree(A, EVENTS.replace("0.1", "1.5")), "'1.5' is not a probability"),
        (tree(A, EVENTS * 2), "defined twice"),
        (tree('<gate name="nowhere"/>'), "'nowhere' is not defined"),
        (tree(f'<or>{A}<gate name="top"/></or>'), "depends on itself"),
        (tree(f'<atleast min="3">{A}{B}</atleast>'), "has 2 inputs"),
        (tree(A, head='<!DOCTYPE x [<!ENTITY e SYSTEM "other.xml">]>'), "entities are never expanded"),
        (tree(A)[:-3], "not well-formed"),
        ("<html/>", "not an Open-PSA model"),
    ],
    ids=lambda value: value if len(value) < 40 else "",
)
def test_what_a_fault_tree_may_not_hold_is_named(read, text, words):
    with pytest.raises(InputError, match=words):
        read(text)
