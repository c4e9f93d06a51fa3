"""A system's modules in order, evaluated for any number of cases at once.

`up` and `down` are the chances that each leaf works and that it has failed, of shape (leaves, ...).
Both are carried throughout, so neither loses its small digits to a subtraction from 1.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fleetrel.base.arrays import Array, Indices, ignore_float_errors
from fleetrel.system.solver.bdd import Diagram

_CELLS = 2_000_000  # values of rows held at once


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


@ignore_float_errors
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
        found = np.empty((2, up[0].size))
        for cases, ups, downs in self._upwards(up, down):
            found[:, cases] = ups[-1], downs[-1]
        return found[0].reshape(up.shape[1:]), found[1].reshape(up.shape[1:])

    def birnbaum(self, up: Array, down: Array) -> Array:
        """For each leaf, the system's reliability with it working less that with it failed."""
        return self.solve(up, down)[2]

    def solve(self, up: Array, down: Array) -> tuple[Array, Array, Array]:
        """Reliability, unreliability and Birnbaum importances, by one pass up and one back down."""
        found, importances = np.empty((2, up[0].size)), np.empty((self.leaves, up[0].size))
        for cases, ups, downs in self._upwards(up, down):
            weights = np.zeros_like(ups)
            weights[-1] = 1.0
            for module, rows, inputs in reversed(self._batches):
                own = module.birnbaum(
                    _side_by_side(ups, inputs), _side_by_side(downs, inputs), downs[rows].ravel()
                )
                weights[inputs] = weights[rows] * own.reshape(*inputs.shape, -1)
            found[:, cases], importances[:, cases] = (ups[-1], downs[-1]), weights[: self.leaves]
        return found[0].reshape(up.shape[1:]), found[1].reshape(up.shape[1:]), importances.reshape(up.shape)

    def _upwards(self, up: Array, down: Array) -> Iterator[tuple[slice, Array, Array]]:
        """Both chances for every leaf and module, as (rows, cases), for as many cases at a time as fit."""
        count, height = up[0].size, self.leaves + len(self.modules)
        leaves = up.reshape(self.leaves, count), down.reshape(self.leaves, count)
        width = max(1, _CELLS // height)
        for cases in (slice(first, min(first + width, count)) for first in range(0, count, width)):
            ups, downs = np.empty((2, height, cases.stop - cases.start))
            ups[: self.leaves], downs[: self.leaves] = leaves[0][:, cases], leaves[1][:, cases]
            for module, rows, inputs in self._batches:
                both = module.evaluate(_side_by_side(ups, inputs), _side_by_side(downs, inputs))
                ups[rows], downs[rows] = (chance.reshape(len(rows), -1) for chance in both)
            yield cases, ups, downs

    @cached_property
    def _batches(self) -> list[tuple[Module, Indices, Indices]]:
        """Like modules at one height are evaluated as one: a model, their rows, and (inputs, modules)."""
        heights = [0] * self.leaves
        like: dict[tuple[int, str, int, Diagram | None], list[int]] = {}
        for place, module in enumerate(self.modules):
            heights.append(1 + max(heights[row] for row in module.inputs))
            like.setdefault((heights[-1], module.kind, len(module.inputs), module.diagram), []).append(place)
        return [
            (
                self.modules[places[0]],
                self.leaves + np.array(places),
                np.array([self.modules[p].inputs for p in places]).T,
            )
            for _, places in sorted(like.items(), key=lambda item: item[0][0])
        ]


def _side_by_side(values: Array, inputs: Indices) -> Array:
    """As (inputs, modules × cases)."""
    return values[inputs].reshape(len(inputs), -1)
