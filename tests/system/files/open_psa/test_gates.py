import itertools
import math
from random import Random

import numpy as np
import pytest
from support.fault_trees import TIME, basic, ccf_group, element, event, gate, model

from fleetrel.base.errors import InputError
from fleetrel.system.study import evaluate_system, recommend

CONNECTIVES = ("and", "or", "atleast", "not", "nand", "nor", "xor", "iff", "imply", "cardinality")


def random_gate(random, tags, occurs):
    """Return a gate's formula and, for every state of the events, whether it occurs."""
    tag = random.choice(tags)
    names = random.choices([*occurs][-9:], k={"not": 1, "imply": 2}.get(tag, random.randint(2, 4)))
    inputs = np.array([occurs[name] for name in names])
    count, size = inputs.sum(axis=0), len(names)
    least, most = sorted(random.choices(range(1, size + 1), k=2))
    truth = {
        "and": count == size,
        "or": count > 0,
        "atleast": count >= least,
        "not": count == 0,
        "nand": count < size,
        "nor": count == 0,
        "xor": count % 2 == 1,
        "iff": (size - count) % 2 == 0,
        "imply": ~inputs[0] | inputs[-1],
        "cardinality": (least <= count) & (count <= most),
    }
    return element(tag, *map(event, names), min=least, max=most), truth[tag]


def random_group(random, kind):
    """Return the factors of a group of three, and the shares of one given set of 1, 2 and 3 members."""
    x, y = random.uniform(0.05, 0.4), random.uniform(0.05, 0.4)
    first = 1 - x - y
    mean_size = first + 2 * x + 3 * y
    return {
        "beta-factor": ({3: x}, (1 - x, 0, x)),
        "MGL": ({2: x, 3: y}, (1 - x, x * (1 - y) / 2, x * y)),
        "alpha-factor": ({1: first, 2: x, 3: y}, (first / mean_size, x / mean_size, 3 * y / mean_size)),
        "phi-factor": ({1: first, 2: x, 3: y}, (first, x, y)),
    }[kind]


@pytest.mark.parametrize("tags", [CONNECTIVES, CONNECTIVES[:3]], ids=["any", "coherent"])
@pytest.mark.parametrize("kind", ["beta-factor", "MGL", "alpha-factor", "phi-factor"])
def test_random_trees_with_a_common_cause_group_agree_with_brute_force(read, tags, kind):
    for seed in range(40):
        random = Random(f"{kind} {seed}")
        factors, shares = random_group(random, kind)
        subsets = [subset for size in (1, 2, 3) for subset in itertools.combinations("abc", size)]
        chances = {subset: 0.3 * shares[len(subset) - 1] for subset in subsets}
        chances |= {(name,): random.uniform(0.01, 0.9) for name in "defg"}
        states = np.array(list(itertools.product([False, True], repeat=len(chances)))).T
        state_of = dict(zip(chances, states, strict=True))
        weights = math.prod(np.where(state_of[key], q, 1 - q) for key, q in chances.items())
        occurs = {
            name: np.any([state_of[key] for key in chances if name in key], axis=0) for name in "abcdefg"
        }
        occurs["house"] = np.full(len(weights), bool(seed % 2))
        occurs = dict(random.sample([*occurs.items()], len(occurs)))
        text = [basic(name, chances[name,]) for name in "defg"]
        text += [element("define-house-event", element("constant", value=seed % 2), name="house")]
        for index in range(8):
            formula, occurs[f"g{index}"] = random_gate(random, tags, occurs)
            text.insert(0, gate(f"g{index}", formula))

        result = evaluate_system(read(model(*text, ccf_group(kind, "abc", 0.3, factors))))
        top = occurs["g7"]
        assert result.unreliability == pytest.approx(weights @ top, abs=1e-13)
        for part in (part for part in result.components if part.name != "g7"):
            failed = state_of[part.name,]
            given = [np.average(top[state], weights=weights[state]) for state in (failed, ~failed)]
            assert part.birnbaum == pytest.approx(given[0] - given[1], abs=1e-12)
        if tags != CONNECTIVES:
            assert result.coherent


def test_a_tree_that_is_not_coherent_has_no_life_figures_or_cut_sets(read):
    formula = element("and", event("a"), element("not", event("b")))
    laws = [basic(name, element("exponential", rate, TIME)) for name, rate in (("a", 1e-3), ("b", 2e-3))]
    system = read(model(gate("top", formula), *laws), 500)
    result, advice = evaluate_system(system), recommend(system)
    a, b = -math.expm1(-0.5), -math.expm1(-1)
    assert result.unreliability == pytest.approx(a * (1 - b))
    assert (result.coherent, result.instantaneous, "not coherent" in result.warnings[0]) == (
        False,
        True,
        True,
    )
    assert {result.mttf, result.b10, result.hazard, result.density, result.structure, advice.centroid} == {
        None
    }
    assert result.cut_sets == result.single_points == ()
    gains = {gain.name: gain.reliability_gain for gain in advice.exact.components}
    assert gains == pytest.approx({"a": (a - a * a) * (1 - b), "b": a * (b * b - b)})
    with pytest.raises(InputError, match="negated events"):
        recommend(system, {"copies": 1})


def test_negations_that_cancel_leave_a_coherent_tree(read):
    formula = element("nor", element("not", event("a")), element("not", event("b")))
    result = evaluate_system(read(model(gate("top", formula), basic("a", 0.1), basic("b", 0.2))))
    assert (result.coherent, result.warnings, result.cut_sets[0].parts) == (True, (), ("a", "b"))


def test_a_substitution_is_a_constraint_on_the_top_event(read):
    def rule(*source):
        hypothesis = element("hypothesis", element("and", event("a"), event("b")))
        return element("define-substitution", hypothesis, *source, element("target", event("c")), name="fix")

    tree = (
        gate("top", element("or", event("a"), event("b"))),
        basic("a", 0.1),
        basic("b", 0.2),
        basic("c", 0.3),
    )
    result = evaluate_system(read(model(*tree, rule())))
    assert result.unreliability == pytest.approx(0.26 + 0.02 * 0.3)
    assert "substitutions are applied" in result.warnings[0]
    with pytest.raises(InputError, match="'fix' is not supported"):
        read(model(*tree, rule(element("source", event("a")))))


def test_no_gate_is_offered_for_a_basic_event_that_is_not_defined(read):
    with pytest.raises(InputError, match=r"'e1' is not defined\. If another file defines it"):
        read(model(gate("g1", element("basic-event", name="e1"))))
