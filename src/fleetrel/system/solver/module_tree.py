"""A system as a tree of independent modules, evaluated for any number of cases at once.

`up` and `down` are the chances that each leaf works and that it has failed, of shape (leaves, ...). The
remaining axes hold the cases, such as ages or draws. Both chances are carried throughout, so that neither
loses its small digits to a subtraction from 1.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fleetrel.base.arrays import Array, Indices, ignore_float_errors
from fleetrel.system.solver.bdd import BDD

_MAX_VALUES = 2_000_000  # rows × cases held at once, which bounds the memory
_TOP = -1  # the row of the whole system


@dataclass(frozen=True)
class Module:
    """A piece of a system whose inputs are independent, and feed no other module."""

    kind: str  # "series", "parallel", "not" or "bdd"
    inputs: tuple[int, ...]  # rows of the tree
    bdd: BDD | None = None

    def evaluate(self, up: Array, down: Array) -> tuple[Array, Array]:
        """Return the reliability and unreliability in each case, from the inputs' as (inputs, cases)."""
        if self.bdd:
            return self.bdd.evaluate(up, down)
        if self.kind == "not":
            return down[0], up[0]
        if self.kind == "series":
            return chance_of_all(up, down)
        failed, working = chance_of_all(down, up)
        return working, failed

    def birnbaum(self, up: Array, down: Array, failed: Array) -> Array:
        """Return each input's Birnbaum importance to the module, whose own unreliability is `failed`.

        In series it is the chance that all the other inputs work, and in parallel that they have all failed.
        """
        if self.bdd:
            return self.bdd.birnbaum(up, down, failed)
        if self.kind == "not":
            return np.full_like(up, -1.0)
        chances = up if self.kind == "series" else down
        # The product of those before times the product of those after: dividing the whole would fail at 0.
        others = np.ones_like(chances)
        np.cumprod(chances[:-1], axis=0, out=others[1:])
        others[:-1] *= np.cumprod(chances[:0:-1], axis=0)[::-1]
        return others


@ignore_float_errors
def chance_of_all(chances: Array, complements: Array) -> tuple[Array, Array]:
    """Return the chance that all the independent events on the first axis happen, and that some do not.

    `complements` are the chances that each does not happen.
    """
    # Subtracting from 0.0, unlike negating, never gives -0.0.
    return chances.prod(axis=0), 0.0 - np.expm1(np.log1p(-complements).sum(axis=0))


class _ModuleBatch(NamedTuple):
    """Modules that differ only in their inputs, and so are evaluated as one module with more cases."""

    module: Module  # any one of them
    rows: Indices  # (modules,)
    inputs: Indices  # (inputs, modules)

    def input_rows(self, values: Array) -> Array:
        """Pick the inputs' values out of (rows, cases), as (inputs, modules × cases)."""
        return values[self.inputs].reshape(len(self.inputs), -1)


@dataclass(frozen=True)
class ModuleTree:
    """A system's modules, each after its inputs. Its rows are the leaves and then the modules."""

    leaf_count: int  # how many
    modules: tuple[Module, ...]  # the last is the whole system

    @cached_property
    def size(self) -> int:
        """About how many steps it takes to evaluate one case."""
        steps = (module.bdd.size if module.bdd else len(module.inputs) for module in self.modules)
        return self.leaf_count + sum(steps)

    @cached_property
    def is_coherent(self) -> bool:
        """Whether the tree is free of negations, so that no failure can make the system work."""
        return all(module.bdd.is_coherent if module.bdd else module.kind != "not" for module in self.modules)

    def evaluate(self, up: Array, down: Array) -> tuple[Array, Array]:
        """Return the system's reliability and unreliability, each with the shape of the cases."""
        working, failed = np.empty((2, up[0].size))
        for cases, row_up, row_down in self._evaluate_rows(up, down):
            working[cases], failed[cases] = row_up[_TOP], row_down[_TOP]
        return working.reshape(up.shape[1:]), failed.reshape(up.shape[1:])

    def birnbaum(self, up: Array, down: Array) -> Array:
        """Return, in the shape of `up`, the reliability with each leaf working less that with it failed."""
        _, _, importances = self.solve(up, down)
        return importances

    def solve(self, up: Array, down: Array) -> tuple[Array, Array, Array]:
        """Return the results of both `evaluate` and `birnbaum`, by one pass up the tree and one back down.

        By the chain rule, an input's importance to the system is that to its module times the module's own.
        """
        working, failed = np.empty((2, up[0].size))
        importances = np.empty((self.leaf_count, up[0].size))
        for cases, row_up, row_down in self._evaluate_rows(up, down):
            to_system = np.zeros_like(row_up)
            to_system[_TOP] = 1.0
            for batch in reversed(self._batches):
                to_module = batch.module.birnbaum(
                    batch.input_rows(row_up), batch.input_rows(row_down), row_down[batch.rows].ravel()
                )
                to_system[batch.inputs] = to_system[batch.rows] * to_module.reshape(*batch.inputs.shape, -1)
            working[cases], failed[cases] = row_up[_TOP], row_down[_TOP]
            importances[:, cases] = to_system[: self.leaf_count]
        return working.reshape(up.shape[1:]), failed.reshape(up.shape[1:]), importances.reshape(up.shape)

    def _evaluate_rows(self, up: Array, down: Array) -> Iterator[tuple[slice, Array, Array]]:
        """Yield as many of the flattened cases at a time as fit, with both chances as (rows, cases)."""
        case_count, row_count = up[0].size, self.leaf_count + len(self.modules)
        up, down = up.reshape(self.leaf_count, case_count), down.reshape(self.leaf_count, case_count)
        step = max(1, _MAX_VALUES // row_count)
        for first in range(0, case_count, step):
            cases = slice(first, min(first + step, case_count))
            row_up, row_down = np.empty((2, row_count, cases.stop - cases.start))
            row_up[: self.leaf_count], row_down[: self.leaf_count] = up[:, cases], down[:, cases]
            for batch in self._batches:
                working, failed = batch.module.evaluate(batch.input_rows(row_up), batch.input_rows(row_down))
                row_up[batch.rows] = working.reshape(len(batch.rows), -1)
                row_down[batch.rows] = failed.reshape(len(batch.rows), -1)
            yield cases, row_up, row_down

    @cached_property
    def _batches(self) -> list[_ModuleBatch]:
        """The modules from the bottom up, with like ones at the same height in one batch."""
        heights = [0] * self.leaf_count
        alike: dict[object, dict[int, Module]] = defaultdict(dict)
        for row, module in enumerate(self.modules, self.leaf_count):
            heights.append(1 + max(heights[source] for source in module.inputs))
            alike[heights[row], module.kind, len(module.inputs), module.bdd][row] = module
        batches = []
        for members in alike.values():
            rows, modules = zip(*members.items(), strict=True)
            inputs = np.array([module.inputs for module in modules]).T
            batches.append(_ModuleBatch(modules[0], np.array(rows), inputs))
        return sorted(batches, key=lambda batch: heights[batch.rows[0]])
