"""The intervals that belong to a system's structure and to no part: a standby's `switch`, a cause's `beta`.

A better switch never does harm. A larger beta harms parts in parallel but helps parts in series, which then
tend to fail together, so its interval is searched.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from fleetrel.base.arrays import Array
from fleetrel.physics.interval_parameters import Point
from fleetrel.physics.interval_search import find_extremes
from fleetrel.system.assembly import Assembly, Laws, StandbyLeaf
from fleetrel.system.model import System

_SEARCH_BUDGET, _STANDBY_SEARCH_BUDGET = 400, 60  # points; each may need a standby block's integrals anew


class StructureInterval(NamedTuple):
    """The range of one switch or one beta. Its name is also its label in a `Point`."""

    name: str
    key: Literal["switch", "beta"]
    low: float
    high: float


class StructureExtreme(NamedTuple):
    """A system's least or greatest reliability over its structure's intervals."""

    reliability: Array  # at each age
    point: Point  # where it is reached at the first age
    converged: bool  # whether the search at that age ran to its end


def structure_intervals(system: System) -> list[StructureInterval]:
    """List the switches and the betas that are given as intervals."""
    switches = [
        StructureInterval(_switch_name(block), "switch", *block.switch_interval)
        for block in _standby_blocks(system.assembly)
        if block.switch_interval
    ]
    causes = system.common_causes
    return switches + [StructureInterval(c.name, "beta", *c.beta_interval) for c in causes if c.beta_interval]


def system_at(system: System, point: Point) -> System:
    """Return the system with the switches and betas that a point names. The rest stay at their midpoints."""
    if not point:
        return system
    causes = tuple(replace(cause, beta=point.get(cause.name, cause.beta)) for cause in system.common_causes)
    return replace(system, assembly=_with_switches(system.assembly, point), common_causes=causes)


def structure_extreme(system: System, part_laws: Laws, ages: Array, *, worst: bool) -> StructureExtreme:
    """Find the worst or the best that the system can be at each age, with these laws for its parts."""
    intervals = structure_intervals(system)
    switches = {each.name: each.low if worst else each.high for each in intervals if each.key == "switch"}
    betas = {each.name: (each.low, each.high) for each in intervals if each.key == "beta"}
    if not betas:
        return StructureExtreme(
            system_at(system, switches).law_with(part_laws).chances(ages)[0], switches, True
        )
    sign = 1 if worst else -1

    def signed_hazards(point: Point) -> Array:
        return sign * system_at(system, {**switches, **point}).law_with(part_laws).cumulative_hazard(ages)

    budget = _STANDBY_SEARCH_BUDGET if system.has_standby else _SEARCH_BUDGET
    found = find_extremes(signed_hazards, betas, budget, find_minima=False)
    point = {**switches, **found.maximum_points[0]}
    return StructureExtreme(np.exp(-sign * found.maxima), point, found.converged[0])


def _standby_blocks(assembly: Assembly) -> Iterator[StandbyLeaf]:
    """Yield every standby block, those within others too."""
    for leaf in assembly.leaves:
        if isinstance(leaf, StandbyLeaf):
            yield leaf
            for member in leaf.members:
                yield from _standby_blocks(member)


def _switch_name(block: StandbyLeaf) -> str:
    """Name a switch after the first part of its first spare, which is that of no other."""
    return f"switch to {next(iter(block.members[1].leaf_index))}"


def _with_switches(assembly: Assembly, point: Point) -> Assembly:
    def changed(block: StandbyLeaf) -> StandbyLeaf:
        members = tuple(_with_switches(member, point) for member in block.members)
        return replace(block, members=members, switch=point.get(_switch_name(block), block.switch))

    leaves = tuple(changed(leaf) if isinstance(leaf, StandbyLeaf) else leaf for leaf in assembly.leaves)
    return replace(assembly, leaves=leaves)
