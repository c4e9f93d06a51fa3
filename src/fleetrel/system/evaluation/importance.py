"""Which parts matter at the mission: importance measures, single points of failure and cut sets.

With Q the system's unreliability, and Q(works) and Q(failed) its values given the state of one part:

    Birnbaum importance     Q(failed) - Q(works)
    criticality             (Q - Q(works)) / Q
    risk achievement worth  Q(failed) / Q
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from fleetrel.base.json_result import finite_or_none
from fleetrel.physics.simple_laws import FixedReliability
from fleetrel.system.assembly import EventLeaf, Leaf, StandbyLeaf, chances_from_hazard
from fleetrel.system.model import System
from fleetrel.system.results import Component, CutSet
from fleetrel.system.solver.cut_sets import likeliest_cut_sets, single_points_of_failure

MAX_CUT_SETS = 20  # single points that are listed as cut sets, and as many larger sets

_NEVER_FAILS, _ALREADY_FAILED = FixedReliability(1.0, 0.0), FixedReliability(0.0, 1.0)
_STOPPED_EARLY = "The search for cut sets stopped at its work limit, so likelier ones may be missing."


class CutSetSummary(NamedTuple):
    """All the single points of failure and the leading cut sets, the likeliest first."""

    single_points: tuple[str, ...]
    leading: tuple[CutSet, ...]
    warnings: tuple[str, ...]


class ImportanceAnalysis:
    """A system solved once at its mission, from which the measures of all its parts are read."""

    def __init__(self, system: System) -> None:
        self.system = system
        leaf_chances = system.law.leaf_chances(system.mission_time)
        self._leaf_reliability, self._leaf_unreliability = leaf_chances
        reliability, unreliability, self._leaf_birnbaum = system.assembly.module_tree.solve(*leaf_chances)
        self.reliability, self.unreliability = float(reliability), float(unreliability)

    def components(self, availabilities: Mapping[str, float]) -> tuple[Component, ...]:
        """The measures of each part, in the order of the file."""
        return tuple(
            self._measure_event(name, spec.description, availabilities.get(name))
            for name, spec in self.system.specs.items()
        )

    def common_causes(self) -> tuple[Component, ...]:
        """The measures of each common cause."""
        descriptions = {
            cause.name: f"common cause, beta {cause.beta:g}" for cause in self.system.common_causes
        }
        descriptions |= {name: spec.description for name, spec in self.system.group_causes.items()}
        return tuple(
            self._measure_event(name, description, None) for name, description in descriptions.items()
        )

    def cut_sets(self) -> CutSetSummary:
        """Find the single points of failure, and the likeliest minimal cut sets among the other leaves."""
        if not self.system.is_coherent:  # a set of failures that fails it may be undone by one more
            return CutSetSummary((), (), ())
        module_tree, leaves = self.system.assembly.module_tree, self.system.assembly.leaves
        is_single = single_points_of_failure(module_tree)
        likeliest_first = np.argsort(-self._leaf_unreliability, kind="stable").tolist()
        singles = [index for index in likeliest_first if is_single[index]]
        larger, is_complete = likeliest_cut_sets(
            module_tree, self._leaf_unreliability, ~is_single, MAX_CUT_SETS
        )
        # A standby block is one leaf, but it fails only when several parts do.
        larger += [(index,) for index in singles if isinstance(leaves[index], StandbyLeaf)]
        singles = [index for index in singles if isinstance(leaves[index], EventLeaf)]
        leading = [self._cut_set((index,)) for index in singles[:MAX_CUT_SETS]]
        leading += sorted(map(self._cut_set, larger), key=lambda cut: -cut.probability)[:MAX_CUT_SETS]
        names = tuple(_leaf_label(leaves[index]) for index in singles)
        return CutSetSummary(names, tuple(leading), () if is_complete else (_STOPPED_EARLY,))

    def _cut_set(self, leaf_indices: tuple[int, ...]) -> CutSet:
        probability = math.prod(self._leaf_unreliability.item(index) for index in leaf_indices)
        names = tuple(_leaf_label(self.system.assembly.leaves[index]) for index in leaf_indices)
        return CutSet(names, probability, self._relative_to_unreliability(probability))

    def _measure_event(self, name: str, description: str, availability: float | None) -> Component:
        """Compute the importance measures of a part or a common cause from those of its leaf."""
        system = self.system
        leaf, index = system.leaf_containing(name), system.assembly.leaf_index[name]
        reliability, unreliability = self._leaf_reliability.item(index), self._leaf_unreliability.item(index)
        # How far the leaf's unreliability falls if the event never occurs, and rises if it has occurred.
        fall, rise = unreliability, reliability
        if isinstance(leaf, StandbyLeaf):
            fall = max(unreliability - self._standby_unreliability(leaf, name, _NEVER_FAILS), 0.0)
            rise = max(self._standby_unreliability(leaf, name, _ALREADY_FAILED) - unreliability, 0.0)
        if name in system.total_betas or isinstance(leaf, StandbyLeaf):  # the part's law is not the leaf's
            hazard = system.specs[name].law.cumulative_hazard(system.mission_time)
            reliability, unreliability = map(float, chances_from_hazard(hazard))
        leaf_birnbaum = self._leaf_birnbaum.item(index)
        return Component(
            name=name,
            law=description,
            reliability=reliability,
            unreliability=unreliability,
            birnbaum=leaf_birnbaum * (fall + rise),
            criticality=self._relative_to_unreliability(leaf_birnbaum * fall),
            risk_achievement=self._relative_to_unreliability(self.unreliability + leaf_birnbaum * rise),
            availability=availability,
        )

    def _standby_unreliability(self, block: StandbyLeaf, part: str, state: FixedReliability) -> float:
        """The unreliability of a standby block at the mission, with one of its parts held in a state."""
        laws = {event: self.system.midpoint_event_laws[event] for event in block.events}
        return float(block.law(laws | {part: state}).unreliability(self.system.mission_time))

    def _relative_to_unreliability(self, probability: float) -> float | None:
        return finite_or_none(probability / self.unreliability) if self.unreliability > 0 else None


def _leaf_label(leaf: Leaf) -> str:
    return leaf.name if isinstance(leaf, EventLeaf) else f"standby of {', '.join(leaf.events)}"
