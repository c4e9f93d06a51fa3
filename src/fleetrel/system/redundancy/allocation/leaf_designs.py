"""List the Pareto set of each leaf: the mixes of copies that are worth adding to it."""

from collections import Counter
from dataclasses import replace
from itertools import islice, product

import numpy as np

from fleetrel.base.arrays import Array, floats
from fleetrel.system.assembly import StandbyLeaf, chances_from_hazard
from fleetrel.system.model import Part
from fleetrel.system.redundancy.allocation.candidates import AllocationProblem, Mix
from fleetrel.system.redundancy.allocation.designs import (
    DesignSet,
    ResourceUse,
    WorkAllowance,
    affordable_pairs,
    concatenate_designs,
    ranking_key,
)
from fleetrel.system.redundancy.allocation.dominance import non_dominated, pareto_set

MAX_STANDBY_DESIGNS = 300  # of a block of two units; each design is a convolution

_MAX_PART_DESIGNS = 200_000  # mixes of one part's options
_NEGLIGIBLE_UNRELIABILITY = 1e-30  # no more copies are tried past it, unless `max_copies` is given


def leaf_pareto_sets(problem: AllocationProblem, limits: ResourceUse) -> list[DesignSet]:
    """For each leaf of the system, list the designs that fit within `limits` and are not dominated."""
    system, available = problem.system, limits - problem.min_use
    reliability, unreliability = system.law.leaf_chances(floats([system.mission_time]))
    no_use, no_choice = np.zeros_like(available)[None], np.zeros((1, 0), dtype=np.intp)
    known: dict[tuple[Part, float | None], DesignSet] = {}  # identical parts have the same designs
    sets = []
    for index, leaf in enumerate(system.assembly.leaves):
        if not any(name in problem.candidates for name in leaf.events):
            sets.append(DesignSet(no_use, reliability[index], unreliability[index], no_choice))
        elif isinstance(leaf, StandbyLeaf):
            sets.append(_standby_designs(problem, leaf, available))
        else:
            key = system.parts[leaf.name], system.total_betas.get(leaf.name)
            if key not in known:
                installed = reliability[index], unreliability[index]
                known[key] = _part_designs(problem, leaf.name, installed, available)
            sets.append(replace(known[key], copy_types=problem.copy_types(leaf.name)))
    return sets


def _part_designs(
    problem: AllocationProblem, name: str, installed: tuple[Array, Array], available: ResourceUse
) -> DesignSet:
    """Build a part's Pareto set by adding one copy at a time to the best designs with one copy fewer.

    `installed` is the reliability and the unreliability of the unit that is there already, if there is one.
    """
    candidate, mission = problem.candidates[name], problem.system.mission_time
    part, option_count = candidate.part, len(candidate.options)
    hazards = floats([law.cumulative_hazard(mission) for law in problem.copy_laws(name)])
    single_copies = DesignSet(
        candidate.use, *chances_from_hazard(hazards), np.eye(option_count, dtype=np.intp)
    )
    start = installed if part.installed else (np.zeros(1), np.ones(1))
    # A level holds the designs that add the same number of copies. Use is counted from `min_use`.
    level = DesignSet(-candidate.min_use[None], *start, np.zeros((1, option_count), dtype=np.intp))
    levels, truncated = [level] if part.installed else [], False
    for added in range(1, candidate.max_added + 1):
        improvable = level.unreliability > (0.0 if part.max_copies else _NEGLIGIBLE_UNRELIABILITY)
        level = _add_one_copy(level.take(np.flatnonzero(improvable)), single_copies, available)
        levels.append(level)
        truncated = len(level) * added > _MAX_PART_DESIGNS
        if truncated or not len(level):
            break
    return replace(pareto_set(concatenate_designs(levels), WorkAllowance()), truncated=truncated)


def _add_one_copy(designs: DesignSet, copies: DesignSet, available: ResourceUse) -> DesignSet:
    """Put each of `copies` in parallel with each of `designs`, and keep the affordable Pareto set."""
    old, new, use = affordable_pairs(designs.use, copies.use, available)
    reliability = designs.reliability[old] + designs.unreliability[old] * copies.reliability[new]
    unreliability = designs.unreliability[old] * copies.unreliability[new]
    kept = non_dominated(use, ranking_key(reliability, unreliability), WorkAllowance())
    counts = designs.choices[old[kept]] + copies.choices[new[kept]]
    return DesignSet(use[kept], np.minimum(reliability[kept], 1.0), unreliability[kept], counts)


def _standby_designs(problem: AllocationProblem, block: StandbyLeaf, available: ResourceUse) -> DesignSet:
    """Build the Pareto set of a standby block.

    When a unit fails matters here, not just whether, so the whole block is solved for every mix of copies.
    A block of more units takes longer to solve, and is allowed fewer designs.
    """
    parts = [name for name in block.events if name in problem.candidates]
    copy_types = tuple(copy for part in parts for copy in problem.copy_types(part))
    work_per_design = {2: 1, 3: 2}.get(len(block.members), 2 * len(block.members))
    max_designs = MAX_STANDBY_DESIGNS // work_per_design
    use_of_mix = _affordable_mixes(problem, parts, available, max_designs)
    mixes = list(use_of_mix)[:max_designs]
    use = np.array([use_of_mix[mix] for mix in mixes], dtype=np.int64).reshape(-1, len(available))
    counts = np.array([[mix.count(copy) for copy in copy_types] for mix in mixes], dtype=np.intp)
    probabilities = chances_from_hazard(floats([problem.standby_hazard(block, mix) for mix in mixes]))
    designs = pareto_set(DesignSet(use, *probabilities, counts, copy_types=copy_types), WorkAllowance())
    return replace(designs, truncated=len(use_of_mix) > max_designs)


def _affordable_mixes(
    problem: AllocationProblem, parts: list[str], available: ResourceUse, max_count: int
) -> dict[Mix, ResourceUse]:
    """List mixes of copies of `parts` with their use, the smallest first, until they exceed `max_count`."""
    candidates = problem.candidates
    copy_types = [copy for part in parts for copy in problem.copy_types(part)]
    min_use = np.sum([candidates[part].min_use for part in parts], axis=0)
    # The smallest mixes give one copy to each part that starts empty.
    first_copies = [problem.copy_types(part) for part in parts if not candidates[part].part.installed]
    level = list(islice(product(*first_copies), max_count + 1))
    use_of_mix: dict[Mix, ResourceUse] = {}
    while level and len(use_of_mix) <= max_count:
        larger: list[Mix] = []
        for mix in level:
            use = sum((candidates[copy.part].use[copy.option] for copy in mix), -min_use)
            added = Counter(copy.part for copy in mix)
            if (use <= available).all() and all(added[part] <= candidates[part].max_added for part in added):
                use_of_mix[mix] = use
                larger += (tuple(sorted((*mix, copy))) for copy in copy_types)
        level = list(dict.fromkeys(larger))
    return use_of_mix
