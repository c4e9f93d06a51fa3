"""Dynamic programming over the system's modules: each one's Pareto set comes from those of its inputs.

A more reliable module never makes the system less reliable, so no best plan needs a dominated design.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from fleetrel.base.arrays import Array, Indices
from fleetrel.system.redundancy.allocation.designs import (
    MAX_BATCH,
    DesignPairs,
    DesignSet,
    ResourceUse,
    WorkAllowance,
    WorkExhausted,
    affordable_pair_batches,
    affordable_pairs,
    chosen_probabilities,
    concatenate_designs,
    ranking_key,
)
from fleetrel.system.redundancy.allocation.dominance import non_dominated, pareto_set
from fleetrel.system.solver.module_tree import Module, ModuleTree

_MIN_PAIRS_FOR_GRID = 512  # fewer pairs do not repay setting up a grid
_CACHE_BATCH = 32_768  # pairs scored at once, so that they stay in the processor's cache
_MAX_CHOICES = 8 * MAX_BATCH  # entries of one table of combinations
# How many of each step are charged as the work of trying one design.
_GRID_PAIRS_PER_WORK, _SOLVER_STEPS_PER_WORK = 5, 20


def reduce_modules(
    module_tree: ModuleTree, leaves: Sequence[DesignSet], limits: ResourceUse, work: WorkAllowance
) -> tuple[ModuleTree | None, list[DesignSet]]:
    """Replace modules by their Pareto sets from the leaves up, as far as the work allows.

    Returns the modules that remain, and the design sets that are now their leaves. If none remains, it
    returns None and the one Pareto set of the whole system. Modules are numbered on from the leaves.
    """
    solved = dict(enumerate(leaves))
    modules = list(module_tree.modules)
    # A leaf on a dead end of a network never matters, but its copies must still be paid for. So it is put
    # in series with the system, as designs that never fail.
    if irrelevant := sorted(solved.keys() - {node for module in modules for node in module.inputs}):
        for leaf in irrelevant:
            count = len(leaves[leaf])
            solved[leaf] = replace(leaves[leaf], reliability=np.ones(count), unreliability=np.zeros(count))
        top = module_tree.leaf_count + len(modules) - 1
        modules.append(Module("series", (top, *irrelevant)))
    unsolved: dict[int, Module] = {}
    for node, module in enumerate(modules, module_tree.leaf_count):
        if all(source in solved for source in module.inputs):
            with suppress(WorkExhausted):
                solved[node] = module_pareto_set(module, [solved[i] for i in module.inputs], limits, work)
        if node not in solved:
            unsolved[node] = module
    if not unsolved:
        return None, [solved[max(solved)]]
    new_leaves = [source for module in unsolved.values() for source in module.inputs if source in solved]
    renumbered = {node: index for index, node in enumerate([*new_leaves, *unsolved])}
    remaining = (Module(m.kind, tuple(renumbered[i] for i in m.inputs), m.bdd) for m in unsolved.values())
    return ModuleTree(len(new_leaves), tuple(remaining)), [solved[node] for node in new_leaves]


def module_pareto_set(
    module: Module, inputs: Sequence[DesignSet], limits: ResourceUse, work: WorkAllowance
) -> DesignSet:
    """Compute a module's Pareto set. Inputs in series or in parallel can be merged two at a time."""
    fixed = [designs for designs in inputs if len(designs) == 1]
    variable = [designs for designs in inputs if len(designs) != 1]
    if module.bdd or not variable:
        return _try_all_combinations(module, inputs, limits, work)
    merged = _try_all_combinations(module, fixed, limits, work) if fixed else variable.pop(0)
    for designs in variable:
        merged = merge_sets(merged, designs, module.kind, limits, work)
    return merged


def merge_sets(
    first: DesignSet, second: DesignSet, kind: str, limits: ResourceUse, work: WorkAllowance
) -> DesignSet:
    """Compute the Pareto set of two blocks joined in "series" or in "parallel", as `kind` says.

    The candidates are all the affordable pairs of designs or, if a grid of their possible total uses has
    no more than two cells for each pair, just the best pair in each cell.
    """
    probabilities = partial(_pair_probabilities, first, second, kind)
    pair_count = len(first) * len(second)
    grid_shape = (first.use.max(axis=0, initial=0) + second.use.max(axis=0, initial=0) + 1).tolist()
    batches: Iterable[DesignPairs]
    if pair_count > _MIN_PAIRS_FOR_GRID and math.prod(grid_shape) <= 2 * min(pair_count, MAX_BATCH):
        work.charge(pair_count / _GRID_PAIRS_PER_WORK)
        batches = [_best_pair_for_each_use(first.use, second.use, probabilities, grid_shape, limits)]
    else:
        work.charge(pair_count)
        batches = affordable_pair_batches(first.use, second.use, limits)
    pieces = []
    for pairs in batches:
        reliability, unreliability = probabilities(pairs.first, pairs.second)
        kept = non_dominated(pairs.use, ranking_key(reliability, unreliability), work)
        choices = np.stack([pairs.first[kept], pairs.second[kept]], axis=1)
        pieces.append(DesignSet(pairs.use[kept], reliability[kept], unreliability[kept], choices))
    merged = pareto_set(concatenate_designs(pieces), work) if len(pieces) > 1 else pieces[0]
    return replace(merged, unreliability=np.minimum(merged.unreliability, 1.0), sources=(first, second))


def _pair_probabilities(
    first: DesignSet, second: DesignSet, kind: str, i: Indices, j: Indices
) -> tuple[Array, Array]:
    """The reliability and the unreliability of design i of `first` joined to design j of `second`."""
    r1, q1 = first.reliability[i], first.unreliability[i]
    r2, q2 = second.reliability[j], second.unreliability[j]
    return (r1 * r2, q1 + r1 * q2) if kind == "series" else (r1 + q1 * r2, q1 * q2)


def _best_pair_for_each_use(
    first: ResourceUse,
    second: ResourceUse,
    probabilities: Callable[[Indices, Indices], tuple[Array, Array]],
    shape: list[int],
    limits: ResourceUse,
) -> DesignPairs:
    """Find the most reliable pair of designs for each total use of resources that fits within `limits`.

    This is a short cut for when the pairs outnumber the totals that they can have. The totals are the
    cells of a grid of this `shape`, on which the flat index of a pair is the sum of its designs' indices.
    """
    first_cells, second_cells = (np.ravel_multi_index(tuple(use.T), shape) for use in (first, second))
    best_score = np.full(math.prod(shape), -1.0)  # below any design's, which marks an empty cell
    best_pair = np.zeros(math.prod(shape), dtype=np.intp)  # as second row × len(first) + first row
    first_rows, step = np.arange(len(first)), max(1, _CACHE_BATCH // len(first))
    for start in range(0, len(second), step):
        second_rows = np.arange(start, min(start + step, len(second)))[:, None]
        score = ranking_key(*probabilities(first_rows, second_rows)).ravel()
        cells = (first_cells + second_cells[second_rows]).ravel()
        np.maximum.at(best_score, cells, score)
        winners = np.flatnonzero(score == best_score[cells])
        best_pair[cells[winners]] = winners + start * len(first)
    affordable = tuple(slice(limit + 1) for limit in limits.tolist())
    is_filled = best_score.reshape(shape)[affordable] >= 0
    best_second, best_first = np.divmod(best_pair.reshape(shape)[affordable][is_filled], len(first))
    return DesignPairs(best_first, best_second, first[best_first] + second[best_second])


def _try_all_combinations(
    module: Module, inputs: Sequence[DesignSet], limits: ResourceUse, work: WorkAllowance
) -> DesignSet:
    """Compute a module's Pareto set by evaluating every affordable combination of its inputs' designs."""
    fixed_uses = [designs.use[0] for designs in inputs if len(designs) == 1]
    variable = [index for index, designs in enumerate(inputs) if len(designs) != 1]
    use = np.sum([np.zeros_like(limits), *fixed_uses], axis=0)[None]
    variable_choices = np.zeros((1, 0), dtype=np.int32)
    for index in variable:
        pair_count = len(use) * len(inputs[index])
        if pair_count * len(inputs) > _MAX_CHOICES:
            raise WorkExhausted
        work.charge(pair_count)
        parents, rows, use = affordable_pairs(use, inputs[index].use, limits)
        variable_choices = np.column_stack([variable_choices[parents], rows.astype(np.int32)])
    solver_steps = module.bdd.size if module.bdd else len(inputs)
    work.charge(len(use) * solver_steps / _SOLVER_STEPS_PER_WORK)
    fits = (use <= limits).all(axis=1)
    use, choices = use[fits], np.zeros((fits.sum(), len(inputs)), dtype=np.intp)
    choices[:, variable] = variable_choices[fits]
    reliability, unreliability = module.evaluate(*chosen_probabilities(inputs, choices))
    return pareto_set(DesignSet(use, reliability, unreliability, choices, tuple(inputs)), work)
