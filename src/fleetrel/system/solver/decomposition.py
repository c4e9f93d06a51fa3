"""Splitting a system's logic into modules: pieces that share no event with the rest, and are solved alone.

The cost of a BDD can grow exponentially with its inputs, so the logic is first rewritten to expose as many
modules as it can. A rewriting takes a `Logic` and its top node, and returns a new, equivalent pair.
"""

from collections import defaultdict
from collections.abc import Callable

from fleetrel.system.solver.bdd import BDD
from fleetrel.system.solver.frontier import network_bdd
from fleetrel.system.solver.logic import ALWAYS_FAILS, ALWAYS_WORKS, ASSOCIATIVE, Logic
from fleetrel.system.solver.module_finder import ModuleFinder
from fleetrel.system.solver.module_tree import Module, ModuleTree
from fleetrel.system.solver.simplification import (
    count_uses,
    drop_settled_inputs,
    factor_common_inputs,
    remove_negations,
)

_ROUNDS = 4  # of simplifying and grouping; later ones seldom find more

_InputGroups = Callable[[int], list[list[int]]]  # gives some disjoint groups of the inputs of a gate's node


def build_module_tree(logic: Logic, top: int) -> ModuleTree:
    """Build the tree that evaluates the node `top`. Its leaves are those of `logic`, in the same order.

    Raises `WorkLimitError` if a module is too large to solve exactly.
    """
    logic, top = _flatten(*remove_negations(logic, top))
    gates = logic.gates_under(top)
    module_nodes = list(gates)  # every gate is a module, unless some node is shared
    if any(count > 1 for count in count_uses(gates).values()):
        has_network = any(gate.topology for gate in gates.values())
        for _ in range(_ROUNDS):
            if not has_network:
                logic, top = _flatten(*remove_negations(*drop_settled_inputs(logic, top)))
                logic, top = _flatten(*factor_common_inputs(logic, top))
            logic, top = _group_inputs(logic, top, _modules_used_together(logic, top))
            logic, top = _flatten(logic, top)
        logic, top = _group_inputs(logic, top, ModuleFinder(logic, top).independent_groups)
        module_nodes = list(filter(ModuleFinder(logic, top).is_module, logic.gates_under(top)))
    row_of = {leaf: leaf for leaf in range(logic.leaf_count)}
    modules = []
    for node in module_nodes:
        modules.append(_build_module(logic, node, row_of))
        row_of[node] = len(row_of)
    if top in (ALWAYS_WORKS, ALWAYS_FAILS):
        modules.append(Module("bdd", (0,), BDD.constant(works=top == ALWAYS_WORKS)))
    elif not modules:  # the top is a leaf
        modules.append(Module("series", (top,)))
    return ModuleTree(logic.leaf_count, tuple(modules))


def _build_module(logic: Logic, node: int, row_of: dict[int, int]) -> Module:
    """Build the module at a gate's node, given the tree's row for each leaf and earlier module."""
    gate = logic.gates[node]
    inputs_are_distinct_modules = len(row_of.keys() & gate.inputs) == len(gate.inputs)
    if not inputs_are_distinct_modules:
        from fleetrel.system.solver.shared_events import shared_events_bdd

        events, bdd = shared_events_bdd(logic, node, row_of.keys())
        return Module("bdd", tuple(row_of[event] for event in events), bdd)
    rows = tuple(row_of[source] for source in gate.inputs)
    if gate.kind in (*ASSOCIATIVE, "not"):
        return Module(gate.kind, rows)
    bdd = network_bdd(gate.topology) if gate.topology else BDD.vote(gate.needed, len(rows))
    return Module("bdd", rows, bdd)


def _flatten(logic: Logic, top: int) -> tuple[Logic, int]:
    """Inline each series within a series, and each parallel within a parallel, that nothing else uses."""
    gates = logic.gates_under(top)
    uses = count_uses(gates)
    kinds = {node: gate.kind for node, gate in gates.items()}
    inlined = {
        source
        for node, gate in gates.items()
        if kinds[node] in ASSOCIATIVE
        for source in gate.inputs
        if kinds.get(source) == kinds[node] and uses[source] == 1
    }
    flat = Logic(logic.leaf_count)
    new_node: dict[int, int] = {}  # for gates only: a leaf keeps its number
    for node, gate in gates.items():
        if node in inlined:
            continue
        inputs, stack = [], list(reversed(gate.inputs))
        while stack:
            source = stack.pop()
            if source in inlined:
                stack += reversed(gates[source].inputs)
            else:
                inputs.append(new_node.get(source, source))
        new_node[node] = flat.copy_gate(gate, inputs)
    return flat, new_node.get(top, top)


def _group_inputs(logic: Logic, top: int, groups_of: _InputGroups) -> tuple[Logic, int]:
    """Put each group of the inputs of a series or a parallel under a new gate of the same kind."""
    grouped = Logic(logic.leaf_count)
    new_node: dict[int, int] = {}
    for node, gate in logic.gates_under(top).items():
        new_input = {source: new_node.get(source, source) for source in gate.inputs}
        if gate.kind in ASSOCIATIVE:
            for group in groups_of(node):
                group_node = grouped.copy_gate(gate, [new_input[source] for source in group])
                new_input.update(dict.fromkeys(group, group_node))
        new_node[node] = grouped.copy_gate(gate, [new_input[source] for source in gate.inputs])
    return grouped, new_node.get(top, top)


def _modules_used_together(logic: Logic, top: int) -> _InputGroups:
    """Group the modules that feed exactly the same gates, all of one kind. Such a group acts as one event."""
    finder = ModuleFinder(logic, top)
    parents_of = defaultdict(list)
    for node, gate in logic.gates_under(top).items():
        for source in gate.inputs:
            parents_of[source].append(node)
    modules_by_parents = defaultdict(list)
    for source, nodes in parents_of.items():
        if finder.is_module(source):
            modules_by_parents[tuple(nodes)].append(source)
    groups = defaultdict(list)
    for parents, modules in modules_by_parents.items():
        if len(modules) > 1 and len({logic.gates[node].kind for node in parents}) == 1:
            for node in parents:
                groups[node].append(modules)
    return lambda node: groups[node]
