"""The logic of a system: a graph of gates over independent events, each gate saying when it works."""

from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

from fleetrel.base.errors import InputError

SOURCE, SINK = 0, 1  # the numbers of the two junctions that a network must join
ALWAYS_WORKS, ALWAYS_FAILS = -1, -2  # the two constant nodes, which are never a gate's inputs
ASSOCIATIVE = frozenset({"series", "parallel"})  # the kinds of gate whose inputs may be regrouped


class Topology(NamedTuple):
    """The shape of a network. Link i is a pair of junctions, and conducts while the gate's input i works."""

    links: tuple[tuple[int, int], ...]
    directed: bool

    @classmethod
    def numbered(
        cls, links: Iterable[tuple[Hashable, Hashable]], source: Hashable, sink: Hashable, directed: bool
    ) -> "Topology":
        """Build a topology from named junctions, which are numbered in the order that they are met."""
        numbers = {source: SOURCE, sink: SINK}

        def number(junction: Hashable) -> int:
            return numbers.setdefault(junction, len(numbers))

        return cls(tuple((number(start), number(end)) for start, end in links), directed)


class Gate(NamedTuple):
    """A gate works when `needed` of its inputs do or, if it has a topology, when they join source to sink.

    A negation, which has one input and needs none, works when that input has failed.
    """

    needed: int
    inputs: tuple[int, ...]  # nodes of the `Logic`
    topology: Topology | None = None

    @property
    def kind(self) -> str:
        """One of "network", "series", "parallel", "not" and "vote", which is k out of n."""
        if self.topology:
            return "network"
        if self.needed == 0:
            return "not"
        if self.needed == len(self.inputs):
            return "series"
        return "parallel" if self.needed == 1 else "vote"


class Logic:
    """A graph of gates, built from the bottom up.

    A node is a number. The leaves, which are the independent events, are 0 to `leaf_count` - 1, and each gate
    comes after its inputs. The methods that add a gate take nodes and return the gate's node. Equal gates are
    one node, and a gate with a single input is that input. Constant inputs are folded away, except in a
    network, so the node returned may be a constant too.
    """

    def __init__(self, leaf_count: int) -> None:
        self.leaf_count = leaf_count
        self.gates: dict[int, Gate] = {}
        self._node_of_gate: dict[Gate, int] = {}

    def series(self, inputs: Iterable[int]) -> int:
        """Add a gate that works when all its inputs do."""
        distinct = tuple(node for node in dict.fromkeys(inputs) if node != ALWAYS_WORKS)
        if ALWAYS_FAILS in distinct:
            return ALWAYS_FAILS
        return self._add(Gate(len(distinct), distinct)) if distinct else ALWAYS_WORKS

    def parallel(self, inputs: Iterable[int]) -> int:
        """Add a gate that works when any of its inputs does."""
        distinct = tuple(node for node in dict.fromkeys(inputs) if node != ALWAYS_FAILS)
        if ALWAYS_WORKS in distinct:
            return ALWAYS_WORKS
        return self._add(Gate(1, distinct)) if distinct else ALWAYS_FAILS

    def vote(self, needed: int, inputs: Sequence[int]) -> int:
        """Add a gate that works when at least `needed` inputs do. An input listed twice counts twice."""
        needed -= inputs.count(ALWAYS_WORKS)
        inputs = [node for node in inputs if node not in (ALWAYS_WORKS, ALWAYS_FAILS)]
        if not 0 < needed <= len(inputs):
            return ALWAYS_WORKS if needed <= 0 else ALWAYS_FAILS
        if needed == len(inputs):
            return self.series(inputs)
        return self.parallel(inputs) if needed == 1 else self._add(Gate(needed, tuple(inputs)))

    def negation(self, node: int) -> int:
        """Add a gate that works when its input has failed. Logic that holds one is not coherent."""
        if node in (ALWAYS_WORKS, ALWAYS_FAILS):
            return ALWAYS_FAILS if node == ALWAYS_WORKS else ALWAYS_WORKS
        if node in self.gates and self.gates[node].kind == "not":
            return self.gates[node].inputs[0]
        return self._add(Gate(0, (node,)))

    def network(self, topology: Topology, inputs: Sequence[int]) -> int:
        """Add a network just as it is given. `networks.add_network` simplifies it first."""
        return self._add(Gate(0, tuple(inputs), topology))

    def copy_gate(self, gate: Gate, inputs: Sequence[int]) -> int:
        """Add a gate of the same kind as `gate`, over other inputs."""
        if gate.topology:
            return self.network(gate.topology, inputs)
        if gate.kind == "not":
            return self.negation(inputs[0])
        return self.series(inputs) if gate.kind == "series" else self.vote(gate.needed, inputs)

    def gates_under(self, top: int) -> dict[int, Gate]:
        """Return the gates that `top` depends on, itself included, by node and with inputs first."""
        wanted = {top}
        for node in reversed(self.gates):
            if node in wanted:
                wanted.update(self.gates[node].inputs)
        return {node: gate for node, gate in self.gates.items() if node in wanted}

    def _add(self, gate: Gate) -> int:
        if len(gate.inputs) == 1 and gate.kind != "not":
            return gate.inputs[0]
        # The order of the inputs matters only in a network.
        key = gate if gate.topology else gate._replace(inputs=tuple(sorted(gate.inputs)))
        if key not in self._node_of_gate:
            node = self.leaf_count + len(self.gates)
            self._node_of_gate[key], self.gates[node] = node, gate
        return self._node_of_gate[key]


class WorkLimitError(InputError):
    """A model cannot be solved exactly within the stated limits."""
