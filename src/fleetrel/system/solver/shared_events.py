"""The BDD of a module whose gates share events, built with OxiDD.

Several orders of the events are each given a small allowance of nodes. Those that got furthest go on to
larger allowances, so that a poor order is dropped before it has cost much.
"""

from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
from oxidd.bdd import BDDFunction, BDDManager
from oxidd.util import DDMemoryError

from fleetrel.system.solver.bdd import BDD, FAILS, FIRST_DECISION, WORKS, BDDLevel
from fleetrel.system.solver.event_order import MAX_EVENTS, EventOrder, candidate_orders
from fleetrel.system.solver.frontier import network_bdd
from fleetrel.system.solver.logic import Gate, Logic, WorkLimitError
from fleetrel.system.solver.simplification import count_uses

MAX_OPERATIONS = 3_000_000  # calls to OxiDD for one BDD

_NODES_PER_CACHE_ENTRY, _MAX_CACHE_ENTRIES = 4, 1 << 22  # OxiDD's cache of results trades memory for time


class Round(NamedTuple):
    """The limits of one round of attempts."""

    allowance: int  # of nodes held at once
    order_count: int | None = None  # how many of the orders take part, if not all
    collections: int = 0  # how often an attempt may free unused nodes, which lets it run longer


ROUNDS = (Round(600_000), Round(2_400_000), Round(8_000_000, 3, 2), Round(32_000_000, 1, 6))


def shared_events_bdd(logic: Logic, top: int, solved: Collection[int]) -> tuple[EventOrder, BDD]:
    """Build the BDD of `top` over the `solved` nodes, which are the leaves and the modules below it.

    Returns the solved node behind each input of the BDD, and the BDD.
    """
    gates = _unsolved_gates(logic, top, solved)
    event_count = len(count_uses(gates).keys() - gates.keys())
    if event_count <= MAX_EVENTS and sum(map(_count_operations, gates.values())) <= MAX_OPERATIONS:
        orders: Iterable[EventOrder] = candidate_orders(gates, top)
        for allowance, order_count, collections in ROUNDS:
            progress = {}
            for order in islice(orders, order_count):
                attempt = _Attempt(gates, order, allowance, collections)
                if bdd := attempt.build():
                    return order, bdd
                progress[order] = attempt.progress
                del attempt  # its nodes go before the next one's are made
            orders = sorted(progress, key=progress.__getitem__, reverse=True)
    max_nodes = ROUNDS[-1].allowance
    raise WorkLimitError(
        f"{event_count:,} events are too entangled to solve exactly "
        f"(the work limit is {max_nodes:,} decision nodes, over {MAX_EVENTS:,} events)",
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
    return max(gate.needed, 1) * (len(gate.inputs) - gate.needed + 1)


class _Attempt:
    """One try at building the BDD of the last gate, in one order and within an allowance of nodes."""

    def __init__(self, gates: dict[int, Gate], order: EventOrder, allowance: int, collections: int) -> None:
        self._gates, self._order, self._allowance = gates, order, allowance
        cache_entries, threads = min(allowance // _NODES_PER_CACHE_ENTRY, _MAX_CACHE_ENTRIES), 1
        self._manager = BDDManager(allowance, cache_entries, threads)
        # Results are kept until `_apply` frees them. OxiDD's own collector starts in another thread when the
        # nodes are nearly used up; it then has little to free, so the outcome does not turn on its timing.
        self._results: list[BDDFunction] = []
        self._collections_left = collections
        self._operations = self._nodes_in_use = 0

    @property
    def progress(self) -> tuple[int, int]:
        """Ranks a failed attempt: first by the operations done, then by how small the last result was."""
        return self._operations, -self._results[-1].node_count() if self._results else 0

    def build(self) -> BDD | None:
        """Return the BDD, or None if the allowance runs out."""
        manager, uses_left = self._manager, count_uses(self._gates)
        variables = map(manager.var, manager.add_vars(len(self._order)))
        function_of = dict(zip(self._order, variables, strict=True))
        try:
            for node, gate in self._gates.items():
                function_of[node] = self._apply_gate(gate, [function_of[source] for source in gate.inputs])
                for source in gate.inputs:
                    uses_left[source] -= 1
                    if not uses_left[source]:
                        del function_of[source]
        except DDMemoryError:
            return None
        [top] = function_of.values()
        if top.node_level() is None:  # negations can cancel every event
            return BDD.constant(works=top.valid())
        is_coherent = all(gate.kind != "not" for gate in self._gates.values())
        return replace(_to_arrays(manager, top), is_coherent=is_coherent)

    def _apply_gate(self, gate: Gate, inputs: list[BDDFunction]) -> BDDFunction:
        """Return a gate's function of its inputs' functions."""
        if gate.kind == "not":
            return self._apply(BDDFunction.__invert__, *inputs)
        if not gate.topology:
            # Joining the lowest first puts each new input above what is built, which is the cheap side.
            inputs.sort(key=lambda function: function.node_level() or 0)
        if gate.kind in ("series", "parallel"):
            join = BDDFunction.__and__ if gate.kind == "series" else BDDFunction.__or__
            joined = inputs.pop()
            while inputs:
                joined = self._apply(join, inputs.pop(), joined)
            return joined
        # Copy the gate's own BDD from the bottom up, with an if-then-else on an input for each node.
        bdd = network_bdd(gate.topology) if gate.topology else BDD.vote(gate.needed, len(inputs))
        copies = [self._manager.false(), self._manager.true()]
        columns = (
            column[FIRST_DECISION:].tolist() for column in (bdd.tested_input, bdd.if_works, bdd.if_fails)
        )
        for index, high, low in zip(*columns, strict=True):
            copies.append(self._apply(BDDFunction.ite, inputs[index], copies[high], copies[low]))
        return copies[-1]

    def _apply(self, operation: Callable[..., BDDFunction], *operands: BDDFunction) -> BDDFunction:
        """Do one operation, after freeing the nodes no longer needed if half the room has been used up."""
        is_due = self._manager.approx_num_inner_nodes() > (self._nodes_in_use + self._allowance) / 2
        if is_due and self._collections_left:
            self._results.clear()
            self._manager.gc()
            self._collections_left -= 1
            self._nodes_in_use = self._manager.num_inner_nodes()
        result = operation(*operands)
        self._results.append(result)
        self._operations += 1
        return result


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
