"""Splits a system's logic into modules: pieces that share no event with the rest, and so are solved alone."""

from collections import Counter, defaultdict
from collections.abc import Callable

from fleetrel.system.solver.bdd import Diagram
from fleetrel.system.solver.frontier import network_diagram
from fleetrel.system.solver.logic import Gate, Logic
from fleetrel.system.solver.module_tree import Circuit, Module

_PLAIN = ("series", "parallel")
_ROUNDS = 4  # of simplification; later ones seldom find more

# Given a gate, the groups of its inputs to gather under new gates of its own kind.
_Groups = Callable[[int], list[list[int]]]


def compile_logic(logic: Logic, top: int) -> Circuit:
    logic, top = _flatten(logic, top)
    if any(count > 1 for count in _uses(logic, top).values()):
        for _ in range(_ROUNDS):
            logic, top = _flatten(*_gather(logic, top, _companions(logic, top)))
        logic, top = _gather(logic, top, _Visits(logic, top).independent_groups)
    visits = _Visits(logic, top)
    rows = {leaf: leaf for leaf in range(logic.leaves)}
    modules = []
    for node in filter(visits.is_module, logic.below(top)):
        modules.append(_module(logic, node, rows))
        rows[node] = len(rows)
    return Circuit(logic.leaves, tuple(modules) or (Module("series", (top,)),))


def _module(logic: Logic, node: int, rows: dict[int, int]) -> Module:
    gate = logic.gates[node]
    if len(rows.keys() & gate.inputs) < len(gate.inputs):
        from fleetrel.system.solver.shared_events import shared_diagram

        inputs, diagram = shared_diagram(logic, node, rows.keys())
        return Module("diagram", tuple(rows[source] for source in inputs), diagram)
    own = tuple(rows[source] for source in gate.inputs)
    if gate.kind in _PLAIN:
        return Module(gate.kind, own)
    diagram = network_diagram(gate.wiring) if gate.wiring else Diagram.vote(gate.needs, len(own))
    return Module("diagram", own, diagram)


def _uses(logic: Logic, top: int) -> Counter[int]:
    return Counter(source for node in logic.below(top) for source in logic.gates[node].inputs)


def _flatten(logic: Logic, top: int) -> tuple[Logic, int]:
    """Opens a series within a series, and a parallel within a parallel, where nothing else uses it."""
    uses, flat = _uses(logic, top), Logic(logic.leaves)
    gates = {node: logic.gates[node] for node in logic.below(top)}
    kinds = {node: gate.kind for node, gate in gates.items()}
    opened = {
        source
        for node, gate in gates.items()
        if kinds[node] in _PLAIN
        for source in gate.inputs
        if kinds.get(source) == kinds[node] and uses[source] == 1
    }
    moved: dict[int, int] = {}
    for node, gate in gates.items():
        if node not in opened:
            inputs, stack = [], list(reversed(gate.inputs))
            while stack:
                if (source := stack.pop()) in opened:
                    stack += reversed(gates[source].inputs)
                else:
                    inputs.append(moved.get(source, source))
            moved[node] = flat.like(gate, inputs)
    return flat, moved.get(top, top)


def _gather(logic: Logic, top: int, groups: _Groups) -> tuple[Logic, int]:
    gathered = Logic(logic.leaves)
    moved: dict[int, int] = {}
    for node in logic.below(top):
        gate = logic.gates[node]
        inputs = {source: moved.get(source, source) for source in gate.inputs}
        for group in groups(node) if gate.kind in _PLAIN else ():
            inputs.update(dict.fromkeys(group, gathered.like(gate, [inputs[source] for source in group])))
        moved[node] = gathered.like(gate, [inputs[source] for source in gate.inputs])
    return gathered, moved.get(top, top)


def _companions(logic: Logic, top: int) -> _Groups:
    """Modules that are always found together, in gates of one kind, act as one event."""
    visits = _Visits(logic, top)
    users = defaultdict(list)
    for node in logic.below(top):
        for source in logic.gates[node].inputs:
            users[source].append(node)
    together = defaultdict(list)
    for source, nodes in users.items():
        if visits.is_module(source):
            together[tuple(nodes)].append(source)
    groups = defaultdict(list)
    for company, sources in together.items():
        if len(sources) > 1 and len({logic.gates[node].kind for node in company}) == 1:
            for node in company:
                groups[node].append(sources)
    return groups.__getitem__


class _Visits:
    """Dutuit and Rauzy's test: a gate is a module if all below it is met only while a walk is inside it."""

    def __init__(self, logic: Logic, top: int) -> None:
        self.gates = logic.gates
        self.inside: dict[int, tuple[int, int]] = {}
        first: dict[int, int] = {}
        last: dict[int, int] = {}
        stack, clock = [top], 0
        while stack:
            node, clock = stack.pop(), clock + 1
            if node < 0:
                self.inside[~node] = first[~node], clock
                continue
            last[node] = clock
            if first.setdefault(node, clock) == clock and node in self.gates:
                stack += (~node, *reversed(self.gates[node].inputs))
        self.span = {node: (first[node], last[node]) for node in first}  # of a node and all below it
        self.closed = set()
        for node, (enter, leave) in self.inside.items():
            starts, ends = zip(*(self.span[source] for source in self.gates[node].inputs), strict=True)
            if enter < min(starts) and max(ends) < leave:
                self.closed.add(node)
            self.span[node] = min(enter, *starts), max(last[node], *ends)

    def is_module(self, node: int) -> bool:
        return node in self.closed or node not in self.gates

    def independent_groups(self, node: int) -> list[list[int]]:
        """The inputs of a gate that share events among themselves alone."""
        gate: Gate = self.gates[node]
        enter, leave = self.inside[node]
        runs: list[tuple[int, int, list[int]]] = []
        for source in sorted(gate.inputs, key=self.span.__getitem__):
            start, end = self.span[source]
            if runs and start <= runs[-1][1]:
                runs[-1][2].append(source)
                runs[-1] = runs[-1][0], max(end, runs[-1][1]), runs[-1][2]
            else:
                runs.append((start, end, [source]))
        return [group for start, end, group in runs if enter < start and end < leave]
