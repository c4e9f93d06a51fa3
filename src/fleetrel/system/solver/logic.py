"""The logic of a system: gates over independent events, each gate saying when it works."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from fleetrel.base.errors import InputError


class Wiring(NamedTuple):
    """A network whose link i carries a gate's input i. Junction 0 is the source and 1 the sink."""

    links: tuple[tuple[int, int], ...]
    directed: bool


class Gate(NamedTuple):
    """Works when `needs` of its inputs do or, with a wiring, when they join source to sink."""

    needs: int
    inputs: tuple[int, ...]
    wiring: Wiring | None = None

    @property
    def kind(self) -> str:
        if self.wiring:
            return "network"
        return "series" if self.needs == len(self.inputs) else "parallel" if self.needs == 1 else "vote"


class Logic:
    """Nodes are numbered: the leaves, then the gates, each after its inputs. Equal gates are one node."""

    def __init__(self, leaves: int) -> None:
        self.leaves = leaves
        self.gates: dict[int, Gate] = {}
        self._known: dict[Gate, int] = {}

    def series(self, inputs: Iterable[int]) -> int:
        distinct = tuple(dict.fromkeys(inputs))
        return self._add(Gate(len(distinct), distinct))

    def parallel(self, inputs: Iterable[int]) -> int:
        return self._add(Gate(1, tuple(dict.fromkeys(inputs))))

    def vote(self, needs: int, inputs: Sequence[int]) -> int:
        if needs == len(inputs):
            return self.series(inputs)
        return self.parallel(inputs) if needs == 1 else self._add(Gate(needs, tuple(inputs)))

    def network(self, wiring: Wiring, inputs: Sequence[int]) -> int:
        return self._add(Gate(0, tuple(inputs), wiring))

    def like(self, gate: Gate, inputs: Sequence[int]) -> int:
        """A gate of the same kind over other inputs."""
        if gate.wiring:
            return self.network(gate.wiring, inputs)
        return self.series(inputs) if gate.kind == "series" else self.vote(gate.needs, inputs)

    def below(self, top: int) -> list[int]:
        """The gates that `top` depends on, and itself, inputs first."""
        wanted = {top}
        for node in reversed(self.gates):
            if node in wanted:
                wanted.update(self.gates[node].inputs)
        return [node for node in self.gates if node in wanted]

    def _add(self, gate: Gate) -> int:
        if len(gate.inputs) == 1:
            return gate.inputs[0]
        key = gate if gate.wiring else gate._replace(inputs=tuple(sorted(gate.inputs)))
        if key not in self._known:
            self._known[key] = node = self.leaves + len(self.gates)
            self.gates[node] = gate
        return self._known[key]


class WorkLimit(InputError):
    """A model that cannot be solved exactly within the stated limits."""
