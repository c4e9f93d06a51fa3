"""The BDD of a module whose gates share events, built with OxiDD.

A few orders of the events are each given a small allowance of nodes, and then a larger one. If none of them
finishes, the one that got furthest is given all that the work limit allows.
"""

from collections.abc import Collection
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from oxidd.bdd import BDDFunction, BDDManager
from oxidd.util import DDMemoryError

from fleetrel.system.solver.bdd import BDD, FAILS, FIRST_DECISION, MAX_NODES, WORKS, BDDLevel
from fleetrel.system.solver.event_order import MAX_EVENTS, EventOrder, candidate_orders
from fleetrel.system.solver.frontier import network_bdd
from fleetrel.system.solver.logic import Gate, Logic, WorkLimitError

MAX_OPERATIONS = 3_000_000  # calls to OxiDD for one BDD

_TRIAL_ALLOWANCES = (300_000, 1_500_000)  # nodes; a poor order should fail before it has cost much
_NODES_PER_CACHE_ENTRY, _MAX_CACHE_ENTRIES = 4, 1 << 21  # OxiDD's cache of results trades memory for time


def shared_events_bdd(logic: Logic, top: int, solved: Collection[int]) -> tuple[EventOrder, BDD]:
    """Build the BDD of `top` over the `solved` nodes, which are the leaves and the modules below it.

    Returns the solved node behind each input of the BDD, and the BDD.
    """
    gates = _unsolved_gates(logic, top, solved)
    orders = candidate_orders(gates, top)
    event_count = len(orders[0])
    if event_count <= MAX_EVENTS and sum(map(_count_operations, gates.values())) <= MAX_OPERATIONS:
        for allowance in (*_TRIAL_ALLOWANCES, MAX_NODES):
            progress = {}
            for order in orders[:1] if allowance == MAX_NODES else orders:
                outcome = _try_to_build(gates, order, allowance)
                if isinstance(outcome, BDD):
                    return order, outcome
                progress[order] = outcome
            orders = sorted(progress, key=progress.__getitem__, reverse=True)
    raise WorkLimitError(
        f"{event_count:,} events are too entangled to solve exactly "
        f"(the work limit is {MAX_NODES:,} decision nodes, over {MAX_EVENTS:,} events)",
        "Leave out shared events too rare to matter, or evaluate the main branches as files of their own.",
    )


def _unsolved_gates(logic: Logic, top: int, solved: Collection[int]) -> dict[int, Gate]:
    """Return the gates from `top` down to the solved nodes, with inputs first."""
    gates, stack = {}, [top]
    while stack:
        node = stack.pop()
        if node not in gates and node not in solved:
            gates[node] = logic.gates[node]
            stack += gates[node].inputs
    return dict(sorted(gates.items()))


def _count_operations(gate: Gate) -> int:
    """Estimate the calls to OxiDD that a gate takes, which is one for each node of its own BDD."""
    if gate.topology:
        return network_bdd(gate.topology).size
    return gate.needed * (len(gate.inputs) - gate.needed + 1)


def _try_to_build(gates: dict[int, Gate], order: EventOrder, allowance: int) -> BDD | int:
    """Return the BDD of the last gate or, if the allowance of nodes runs out, the operations done by then."""
    cache_entries, threads = min(allowance // _NODES_PER_CACHE_ENTRY, _MAX_CACHE_ENTRIES), 1
    manager = BDDManager(allowance, cache_entries, threads)
    function_of = dict(zip(order, map(manager.var, manager.add_vars(len(order))), strict=True))
    # Every result is kept, so the collector frees nothing and the outcome never turns on its timing.
    results: list[BDDFunction] = []
    try:
        for node, gate in gates.items():
            function_of[node] = _apply_gate(manager, gate, [function_of[i] for i in gate.inputs], results)
    except DDMemoryError:
        return len(results)
    return _to_arrays(manager, results[-1])


def _apply_gate(
    manager: BDDManager, gate: Gate, inputs: list[BDDFunction], results: list[BDDFunction]
) -> BDDFunction:
    """Return a gate's function of its inputs' functions, appending each operation's result to `results`."""
    if not gate.topology:
        # Joining the lowest first puts each new input above what is built, which is the cheap side.
        inputs.sort(key=lambda function: function.node_level() or 0)
    if gate.kind in ("series", "parallel"):
        results.append(inputs[-1])
        for function in reversed(inputs[:-1]):
            results.append(function & results[-1] if gate.kind == "series" else function | results[-1])
        return results[-1]
    # Copy the gate's own BDD from the bottom up, with an if-then-else on an input's function for each node.
    bdd = network_bdd(gate.topology) if gate.topology else BDD.vote(gate.needed, len(inputs))
    offset = len(results)
    results += (manager.false(), manager.true())
    columns = (bdd.tested_input, bdd.if_works + offset, bdd.if_fails + offset)
    for index, high, low in zip(*(column[FIRST_DECISION:].tolist() for column in columns), strict=True):
        results.append(inputs[index].ite(results[high], results[low]))
    return results[-1]


def _to_arrays(manager: BDDManager, function: BDDFunction) -> BDD:
    """Convert OxiDD's BDD through a DDDMP file, which is many times quicker than walking it from Python.

    The header's `.ids` line lists the variables in use. Then comes a line for each node, numbered from 1: the
    two terminals, and the others as their number, their variable's position in `.ids`, and their branches.
    """
    with TemporaryDirectory() as folder:
        path = Path(folder) / "bdd.dddmp"
        manager.export_dddmp(path, [function], ascii=True)
        header, _, body = path.read_bytes().partition(b".nodes\n")
    _, *variables = next(line for line in header.splitlines() if line.startswith(b".ids")).split()
    first_terminal, _, lines = body.split(b"\n", 2)
    rows = np.fromstring(lines[: lines.rindex(b".end")], dtype=np.int32, sep=" ").reshape(-1, 4)
    _, positions, _, _ = rows.T
    rows = rows[np.argsort(-positions, kind="stable")]  # from the bottom level up
    numbers, positions, high, low = rows.T

    node_of = np.empty(1 + FIRST_DECISION + len(rows), dtype=np.intp)
    node_of[[1, 2]] = (FAILS, WORKS) if b"F" in first_terminal.split() else (WORKS, FAILS)
    node_of[numbers] = np.arange(FIRST_DECISION, FIRST_DECISION + len(rows))
    edges = (FIRST_DECISION + np.r_[0, np.flatnonzero(np.diff(positions)) + 1, len(rows)]).tolist()
    spans = zip(reversed(variables), edges[:-1], edges[1:], strict=True)
    levels = tuple(BDDLevel(int(variable), start, stop) for variable, start, stop in spans)
    return BDD(levels, np.r_[FAILS, WORKS, node_of[high]], np.r_[FAILS, WORKS, node_of[low]])
