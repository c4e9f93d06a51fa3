"""A system's modules in order, evaluated for any number of cases at once.

`up` and `down` are the chances that each leaf works and that it has failed, of shape (leaves, ...).
Both are carried throughout, so neither loses its small digits to a subtraction from 1.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fleetrel.arrays import Array
from fleetrel.life.law import quiet
from fleetrel.system.diagram import Diagram


@dataclass(frozen=True)
class Module:
    """Its inputs are rows of the circuit: leaves, then earlier modules. No two modules share one."""

    kind: str  # series, parallel or diagram
    inputs: tuple[int, ...]
    diagram: Diagram | None = None

    def evaluate(self, up: Array, down: Array) -> tuple[Array, Array]:
        if self.diagram:
            return self.diagram.evaluate(up, down)
        return all_of(up, down) if self.kind == "series" else all_of(down, up)[::-1]

    def birnbaum(self, up: Array, down: Array, failed: Array) -> Array:
        if self.diagram:
            return self.diagram.birnbaum(up, down, failed)
        chances = up if self.kind == "series" else down
        others = np.ones_like(chances)
        np.cumprod(chances[:-1], axis=0, out=others[1:])
        others[:-1] *= np.cumprod(chances[:0:-1], axis=0)[::-1]
        return others


@quiet
def all_of(chances: Array, complements: Array) -> tuple[Array, Array]:
    """The chance that all of these independent events happen, and that some do not."""
    return chances.prod(axis=0), 0.0 - np.expm1(np.log1p(-complements).sum(axis=0))


@dataclass(frozen=True)
class Circuit:
    leaves: int
    modules: tuple[Module, ...]  # the last is the whole system

    @cached_property
    def size(self) -> int:
        """About how many steps one case takes."""
        return self.leaves + sum(m.diagram.size if m.diagram else len(m.inputs) for m in self.modules)

    def evaluate(self, up: Array, down: Array) -> tuple[Array, Array]:
        """The system's reliability and unreliability."""
        ups, downs = self.rows(up, down)
        return ups[-1].reshape(up.shape[1:]), downs[-1].reshape(up.shape[1:])

    def birnbaum(self, up: Array, down: Array) -> Array:
        """For each leaf, the system's reliability with it working less that with it failed."""
        return self.solve(up, down)[2]

    def solve(self, up: Array, down: Array) -> tuple[Array, Array, Array]:
        """Reliability, unreliability and Birnbaum importances, by one pass up and one back down."""
        ups, downs = self.rows(up, down)
        weights = np.zeros_like(ups)
        weights[-1] = 1.0
        for row, module in reversed(list(enumerate(self.modules, self.leaves))):
            inputs = list(module.inputs)
            weights[inputs] = weights[row] * module.birnbaum(ups[inputs], downs[inputs], downs[row])
        shape = up.shape[1:]
        return ups[-1].reshape(shape), downs[-1].reshape(shape), weights[: self.leaves].reshape(up.shape)

    def rows(self, up: Array, down: Array) -> tuple[Array, Array]:
        """Both chances for every leaf and module, as (rows, cases)."""
        ups, downs = np.empty((2, self.leaves + len(self.modules), up[0].size))
        ups[: self.leaves], downs[: self.leaves] = up.reshape(self.leaves, -1), down.reshape(self.leaves, -1)
        for row, module in enumerate(self.modules, self.leaves):
            inputs = list(module.inputs)
            ups[row], downs[row] = module.evaluate(ups[inputs], downs[inputs])
        return ups, downs
