"""The decision diagram of a module whose gates share events, built with OxiDD.

Its size turns on the order of the events, and no one rule suits every tree. So a few orders are each
given a small allowance of nodes, and the one that gets furthest is given the rest.
"""

from collections import Counter
from collections.abc import Callable, Collection
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from oxidd.bdd import BDDFunction, BDDManager
from oxidd.util import DDMemoryError

from fleetrel.system.solver.bdd import FAILS, MAX_NODES, WORKS, Diagram
from fleetrel.system.solver.frontier import network_diagram
from fleetrel.system.solver.logic import Gate, Logic, WorkLimit

MAX_EVENTS = 20_000
MAX_OPERATIONS = 3_000_000

_ALLOWANCES = (300_000, 1_500_000)


def shared_diagram(logic: Logic, top: int, solved: Collection[int]) -> tuple[list[int], Diagram]:
    """The nodes among `solved` that `top` rests on, and its diagram over them."""
    gates, stack = {}, [top]
    while stack:
        if (node := stack.pop()) not in gates and node not in solved:
            gates[node] = logic.gates[node]
            stack += gates[node].inputs
    gates = dict(sorted(gates.items()))
    orders = _orders(gates, top)
    if len(orders[0]) <= MAX_EVENTS and sum(map(_operations, gates.values())) <= MAX_OPERATIONS:
        for allowance in (*_ALLOWANCES, MAX_NODES):
            reached = []
            for order in orders[: 1 if allowance == MAX_NODES else None]:
                if isinstance(built := _attempt(gates, order, allowance), Diagram):
                    return order, built
                reached.append((built, order))
            orders = [order for _, order in sorted(reached, key=lambda pair: -pair[0])]
    raise WorkLimit(
        f"{len(orders[0]):,} events are too entangled to solve exactly "
        f"(the work limit is {MAX_NODES:,} decision nodes, over {MAX_EVENTS:,} events)",
        "Leave out shared events too rare to matter, or evaluate the main branches as files of their own.",
    )


def _orders(gates: dict[int, Gate], top: int) -> list[list[int]]:
    """Depth first, taking a gate's inputs: the most shared first; gates first; the largest first."""
    uses = Counter(source for gate in gates.values() for source in gate.inputs)
    bits = {node: 1 << place for place, node in enumerate(islice(uses.keys() - gates.keys(), MAX_EVENTS))}
    for node, gate in gates.items():
        bits[node] = 0
        for source in gate.inputs:
            bits[node] |= bits.get(source, 0)
    size = Counter({node: support.bit_count() for node, support in bits.items()})
    rules: list[Callable[[int], tuple[int, int]]] = [
        lambda node: (-uses[node], size[node]),
        lambda node: (node not in gates, 0),
        lambda node: (-size[node], -uses[node]),
    ]
    orders: list[list[int]] = []
    for rule in rules:
        met: dict[int, None] = {}
        stack = [top]
        while stack:
            if (node := stack.pop()) in met:
                continue
            met[node] = None
            if node in gates and (wiring := gates[node].wiring):
                stack += (gates[node].inputs[link] for link, _, _ in network_diagram(wiring).levels)
            elif node in gates:
                stack += sorted(gates[node].inputs, key=rule)[::-1]
        order = [node for node in met if node not in gates]
        if missed := [node for node in uses if node not in met and node not in gates]:
            order += missed  # on links of a network that never matter
        if order not in orders:
            orders.append(order)
    return orders


def _operations(gate: Gate) -> int:
    if gate.wiring:
        return network_diagram(gate.wiring).size
    return gate.needs * (len(gate.inputs) - gate.needs + 1)


def _attempt(gates: dict[int, Gate], order: list[int], allowance: int) -> Diagram | int:
    """The diagram, or how many operations were done when the allowance ran out."""
    manager = BDDManager(allowance, min(allowance // 4, 1 << 21), 1)
    functions = {
        node: manager.var(var) for node, var in zip(order, manager.add_vars(len(order)), strict=True)
    }
    # Every step's result is kept, so the collector frees nothing and the outcome never turns on its timing.
    steps: list[BDDFunction] = []
    try:
        for node, gate in gates.items():
            _apply(manager, gate, [functions[source] for source in gate.inputs], steps)
            functions[node] = steps[-1]
    except DDMemoryError:
        return len(steps)
    return _exported(manager, steps[-1])


def _apply(manager: BDDManager, gate: Gate, inputs: list[BDDFunction], steps: list[BDDFunction]) -> None:
    if not gate.wiring:
        # Joining the lowest first puts each new input above what is built, which is the cheap side.
        inputs.sort(key=lambda function: function.node_level() or 0)
    if gate.kind in ("series", "parallel"):
        steps.append(inputs[-1])
        for function in reversed(inputs[:-1]):
            steps.append(function & steps[-1] if gate.kind == "series" else function | steps[-1])
        return
    diagram = network_diagram(gate.wiring) if gate.wiring else Diagram.vote(gate.needs, len(inputs))
    first = len(steps)
    steps += (manager.false(), manager.true())
    branches = (part[2:].tolist() for part in (diagram.inputs, diagram.works + first, diagram.fails + first))
    for index, works, fails in zip(*branches, strict=True):
        steps.append(inputs[index].ite(steps[works], steps[fails]))


def _exported(manager: BDDManager, function: BDDFunction) -> Diagram:
    """Through a DDDMP file, which is many times quicker than walking the nodes from Python."""
    with TemporaryDirectory() as folder:
        path = Path(folder) / "diagram.dddmp"
        manager.export_dddmp(path, [function], ascii=True)
        head, _, body = path.read_bytes().partition(b".nodes\n")
    support = next(line for line in head.splitlines() if line.startswith(b".ids")).split()[1:]
    first_end, _, rest = body.split(b"\n", 2)
    # A row is a node's number, its variable's place in the support, and its two branches, from the bottom up.
    rows = np.fromstring(rest[: rest.rindex(b".end")], dtype=np.int32, sep=" ").reshape(-1, 4)
    rows = rows[np.argsort(-rows[:, 1], kind="stable")]
    number = np.empty(len(rows) + 3, dtype=np.intp)
    number[1:3] = (FAILS, WORKS) if first_end.split()[1] == b"F" else (WORKS, FAILS)
    number[rows[:, 0]] = np.arange(2, len(rows) + 2)
    edges = (np.r_[0, np.flatnonzero(np.diff(rows[:, 1])) + 1, len(rows)] + 2).tolist()
    levels = tuple(zip(map(int, reversed(support)), edges[:-1], edges[1:], strict=True))
    return Diagram(levels, np.r_[FAILS, WORKS, number[rows[:, 2]]], np.r_[FAILS, WORKS, number[rows[:, 3]]])
