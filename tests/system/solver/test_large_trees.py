from random import Random

import numpy as np
import pytest

from fleetrel.system.solver import shared_events
from fleetrel.system.solver.decomposition import build_module_tree
from fleetrel.system.solver.event_order import candidate_orders
from fleetrel.system.solver.logic import Logic, WorkLimitError
from fleetrel.system.solver.simplification import drop_settled_inputs, factor_common_inputs

PAIRS = 40


def reliability(tree, up):
    return float(tree.evaluate(up, 1 - up)[0])


def test_an_input_that_is_settled_above_is_dropped():
    logic = Logic(3)
    top = logic.series([0, logic.parallel([1, logic.series([0, 2]), logic.negation(0)])])
    simple, top = drop_settled_inputs(logic, top)
    assert [(gate.kind, gate.inputs) for gate in simple.gates_under(top).values()] == [
        ("parallel", (1, 2)),
        ("series", (0, 3)),
    ]


def test_what_all_the_inputs_of_a_vote_share_is_moved_out():
    logic = Logic(4)
    simple, top = factor_common_inputs(logic, logic.vote(2, [logic.series([0, own]) for own in (1, 2, 3)]))
    assert top == simple.series([0, simple.vote(2, [1, 2, 3])])


@pytest.mark.parametrize("seed", range(4))
def test_a_shuffled_tree_that_needs_its_events_in_pairs_is_solved(seed, monkeypatch):
    """With one row of events before the other, this tree has 2⁴⁰ nodes."""
    monkeypatch.setattr(shared_events, "ROUNDS", (shared_events.Round(20_000),))
    random, logic = Random(seed), Logic(2 * PAIRS)
    events = random.sample(range(2 * PAIRS), 2 * PAIRS)
    first, second = events[:PAIRS], events[PAIRS:]
    pairs = [logic.parallel(pair) for pair in random.sample(list(zip(first, second, strict=True)), PAIRS)]
    both_rows_hit = [logic.negation(logic.series(row)) for row in (first, second)]
    top = logic.series(random.sample([*both_rows_hit, *pairs], PAIRS + 2))
    expected = 0.99**PAIRS - 2 * 0.9**PAIRS + 0.81**PAIRS
    assert reliability(build_module_tree(logic, top), np.full(2 * PAIRS, 0.9)) == pytest.approx(expected)


def entangled_logic():
    random, logic = Random(0), Logic(40)
    return logic, logic.series([logic.parallel(random.sample(range(40), 3)) for _ in range(100)])


def test_every_order_holds_each_event_once():
    logic, top = entangled_logic()
    orders = list(candidate_orders(logic.gates_under(top), top))
    assert len(orders) > 3
    assert all(sorted(order) == list(range(40)) for order in orders)


def test_nodes_that_are_no_longer_needed_make_room(monkeypatch):
    monkeypatch.setattr(shared_events, "ROUNDS", (shared_events.Round(1_200_000, 1, collections=6),))
    logic, top = entangled_logic()
    works = np.random.default_rng(0).random((40, 50_000)) < 0.8
    simulated = np.all(
        [works[list(logic.gates[node].inputs)].any(axis=0) for node in logic.gates[top].inputs], axis=0
    )
    assert reliability(build_module_tree(logic, top), np.full(40, 0.8)) == pytest.approx(
        simulated.mean(), abs=0.01
    )
    monkeypatch.setattr(shared_events, "ROUNDS", (shared_events.Round(1_200_000, 1, collections=0),))
    with pytest.raises(WorkLimitError):
        build_module_tree(*entangled_logic())
