"""Rewritings that take shared events out of a system's logic, without changing when it works.

Large fault trees repeat themselves: a support system is listed under every train that it feeds, and again
beside them. Each repeat that goes makes the BDD smaller, and may free a module.
"""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

from fleetrel.system.solver.logic import ALWAYS_FAILS, ALWAYS_WORKS, ASSOCIATIVE, Gate, Logic

_MAX_STATE_BITS = 400_000_000  # nodes × shared nodes, which bounds the memory of `drop_settled_inputs`


class _States(NamedTuple):
    """Sets of shared nodes that are known to work and to have failed, each as the bits of an integer."""

    working: int = 0
    failed: int = 0

    def union(self, other: "_States") -> "_States":
        return _States(self.working | other.working, self.failed | other.failed)

    def intersection(self, other: "_States") -> "_States":
        return _States(self.working & other.working, self.failed & other.failed)


def count_uses(gates: Mapping[int, Gate]) -> Counter[int]:
    """Count how often each node is an input of these gates."""
    return Counter(source for gate in gates.values() for source in gate.inputs)


def drop_settled_inputs(logic: Logic, top: int) -> tuple[Logic, int]:
    """Replace an input by a constant wherever its state is settled on every path from the top.

    An input of a series matters only while the inputs before it work, so within it they may be taken to
    work: `a and (b or (a and c))` becomes `a and (b or c)`. In a parallel they may be taken to have failed.
    The logic must hold no network.
    """
    gates = logic.gates_under(top)
    uses = count_uses(gates)
    shared = [node for node, count in uses.items() if count > 1]
    if len(uses) * len(shared) > _MAX_STATE_BITS:
        return logic, top
    bit_of = {node: 1 << position for position, node in enumerate(shared)}
    if_works, if_fails = _implied_states(gates, {node: bit_of.get(node, 0) for node in (top, *uses)})

    settled = {top: _States()}  # for each node, what holds on all the paths to it that were seen so far
    constants: dict[int, dict[int, int]] = {}  # for each gate that still matters, its settled inputs
    for node, gate in reversed(gates.items()):
        if node not in settled:
            continue
        constants[node], states = {}, settled[node]
        implied = {"series": if_works, "parallel": if_fails}.get(gate.kind)
        for source in sorted(gate.inputs):
            if bit_of.get(source, 0) & states.working:
                constants[node][source] = ALWAYS_WORKS
            elif bit_of.get(source, 0) & states.failed:
                constants[node][source] = ALWAYS_FAILS
            else:
                settled[source] = settled.get(source, states).intersection(states)
                states = states.union(implied[source]) if implied else states

    simple = Logic(logic.leaf_count)
    new_node: dict[int, int] = {}  # for gates only: a leaf keeps its number
    for node in reversed(constants):
        inputs = [constants[node].get(source, new_node.get(source, source)) for source in gates[node].inputs]
        new_node[node] = simple.copy_gate(gates[node], inputs)
    return simple, new_node.get(top, top)


def _implied_states(
    gates: Mapping[int, Gate], bit_of: Mapping[int, int]
) -> tuple[dict[int, _States], dict[int, _States]]:
    """Return what follows for the shared nodes if each node works, and what follows if it has failed."""
    if_works = {node: _States(working=bit) for node, bit in bit_of.items()}
    if_fails = {node: _States(failed=bit) for node, bit in bit_of.items()}
    for node, gate in gates.items():
        kind = gate.kind
        for source in gate.inputs:
            if kind == "series":
                if_works[node] = if_works[node].union(if_works[source])
            elif kind == "parallel":
                if_fails[node] = if_fails[node].union(if_fails[source])
            elif kind == "not":
                if_works[node] = if_works[node].union(if_fails[source])
                if_fails[node] = if_fails[node].union(if_works[source])
    return if_works, if_fails


def factor_common_inputs(logic: Logic, top: int) -> tuple[Logic, int]:
    """Move out what all the inputs of a gate share: `(s and a) or (s and b)` becomes `s and (a or b)`.

    This holds for a vote too, and with series and parallel exchanged. The logic must hold no network.
    """
    factored = Logic(logic.leaf_count)
    new_node: dict[int, int] = {}
    for node, gate in logic.gates_under(top).items():
        inputs = [new_node.get(source, source) for source in gate.inputs]
        branches = [factored.gates[source] for source in inputs if source in factored.gates]
        kinds = {branch.kind for branch in branches}
        common: set[int] = set()
        if gate.kind != "not" and len(branches) == len(inputs) and len(kinds) == 1 and kinds <= ASSOCIATIVE:
            common = set(branches[0].inputs).intersection(*(branch.inputs for branch in branches))
        if common:
            join = factored.series if kinds == {"series"} else factored.parallel
            rests = [join(source for source in branch.inputs if source not in common) for branch in branches]
            new_node[node] = join([*sorted(common), factored.copy_gate(gate, rests)])
        else:
            new_node[node] = factored.copy_gate(gate, inputs)
    return factored, new_node.get(top, top)


def remove_negations(logic: Logic, top: int) -> tuple[Logic, int]:
    """Cancel all the negations by De Morgan's laws, if every path to a leaf has an even number of them.

    Any other logic is returned as it is.
    """
    gates = logic.gates_under(top)
    if all(gate.kind != "not" for gate in gates.values()):
        return logic, top
    is_negated = {top: False}
    for node, gate in reversed(gates.items()):
        below = is_negated[node] != (gate.kind == "not")
        for source in gate.inputs:
            if is_negated.setdefault(source, below) != below or (below and source not in gates):
                return logic, top
    plain = Logic(logic.leaf_count)
    new_node: dict[int, int] = {}
    for node, gate in gates.items():
        inputs = [new_node.get(source, source) for source in gate.inputs]
        needed = len(inputs) - gate.needed + 1 if is_negated[node] else gate.needed
        new_node[node] = inputs[0] if gate.kind == "not" else plain.vote(needed, inputs)
    return plain, new_node[top]
