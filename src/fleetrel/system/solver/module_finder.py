"""Finding the gates that are modules, by the linear-time method of Dutuit and Rauzy.

A depth-first walk counts its steps, and notes the first and last step at which it meets each node. A gate is
a module if everything below it is met only between the steps at which the walk enters and leaves the gate.
"""

from collections.abc import Mapping
from typing import NamedTuple

from fleetrel.system.solver.logic import Gate, Logic


class _StepSpan(NamedTuple):
    """A range of the steps of the walk."""

    first: int
    last: int

    def encloses(self, other: "_StepSpan") -> bool:
        return self.first < other.first and other.last < self.last

    def union(self, other: "_StepSpan") -> "_StepSpan":
        return _StepSpan(min(self.first, other.first), max(self.last, other.last))


class ModuleFinder:
    """Tells which nodes under `top`, and which groups of a gate's inputs, share no event with the rest."""

    def __init__(self, logic: Logic, top: int) -> None:
        self._gates = logic.gates
        self._met, self._inside = _walk(logic.gates, top)
        self._module_gates = set()
        for node, inside in self._inside.items():
            firsts, lasts = zip(*(self._met[source] for source in self._gates[node].inputs), strict=True)
            below = _StepSpan(min(firsts), max(lasts))
            if inside.encloses(below):
                self._module_gates.add(node)
            self._met[node] = self._met[node].union(below)  # from here on, it covers all below the node too

    def is_module(self, node: int) -> bool:
        """Whether all below the node is reached only through it. That holds for any leaf."""
        return node in self._module_gates or node not in self._gates

    def independent_groups(self, node: int) -> list[list[int]]:
        """Return the groups of a gate's inputs that share events only among themselves.

        Inputs whose spans overlap may share events, and are kept in one group.
        """
        groups: list[list[int]] = []
        spans: list[_StepSpan] = []
        for source in sorted(self._gates[node].inputs, key=self._met.__getitem__):
            span = self._met[source]
            if spans and span.first <= spans[-1].last:
                groups[-1].append(source)
                spans[-1] = spans[-1].union(span)
            else:
                groups.append([source])
                spans.append(span)
        return [group for group, span in zip(groups, spans, strict=True) if self._inside[node].encloses(span)]


def _walk(gates: Mapping[int, Gate], top: int) -> tuple[dict[int, _StepSpan], dict[int, _StepSpan]]:
    """Walk depth first from `top`, entering each gate only when it is first met.

    Returns when each node was first and last met, and when each gate was entered and left, inputs first.
    """
    first_met: dict[int, int] = {}
    last_met, inside = {}, {}
    stack, step = [(top, False)], 0
    while stack:
        node, leaving = stack.pop()
        step += 1
        if leaving:
            inside[node] = _StepSpan(first_met[node], step)
            continue
        last_met[node] = step
        if node not in first_met:
            first_met[node] = step
            if node in gates:
                stack.append((node, True))
                stack += [(source, False) for source in reversed(gates[node].inputs)]
    return {node: _StepSpan(first, last_met[node]) for node, first in first_met.items()}, inside
