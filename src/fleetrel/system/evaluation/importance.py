"""Which parts matter at the mission: importances, single points of failure and leading cut sets."""

import math
from collections.abc import Mapping

import numpy as np

from fleetrel.base.json_result import finite
from fleetrel.physics.derived_laws import FixedChance
from fleetrel.system.assembly import Event, Leaf, Standby, chances
from fleetrel.system.model import System
from fleetrel.system.results import Component, CutSet
from fleetrel.system.solver.cut_sets import leading_cuts, single_points

LEADING = 20  # single points, and as many larger sets

SOUND, BROKEN = FixedChance(1.0, 0.0), FixedChance(0.0, 1.0)


class Importances:
    def __init__(self, system: System) -> None:
        self.system = system
        self.up, self.down = system.law.leaf_chances(system.time)
        working, failed, self.weights = system.assembly.circuit.solve(self.up, self.down)
        self.working, self.failed = float(working), float(failed)
        self._figures = list(zip(self.up.tolist(), self.down.tolist(), self.weights.tolist(), strict=True))

    def components(self, availabilities: Mapping[str, float]) -> tuple[Component, ...]:
        return tuple(
            self._component(name, spec.description, availabilities.get(name))
            for name, spec in self.system.specs.items()
        )

    def common_causes(self) -> tuple[Component, ...]:
        return tuple(
            self._component(c.name, f"common cause, beta {c.beta:g}", None) for c in self.system.causes
        )

    def cut_sets(self) -> tuple[tuple[str, ...], tuple[CutSet, ...], bool]:
        """The single points of failure, the leading cut sets, and whether the search ran its course."""
        circuit, leaves = self.system.assembly.circuit, self.system.assembly.leaves
        alone = single_points(circuit)
        singles = [leaf for leaf in np.argsort(-self.down, kind="stable").tolist() if alone[leaf]]
        larger, complete = leading_cuts(circuit, self.down, ~alone, LEADING)
        # A standby block is one leaf, but several parts have to fail for it to.
        larger += [(leaf,) for leaf in singles if isinstance(leaves[leaf], Standby)]
        singles = [leaf for leaf in singles if isinstance(leaves[leaf], Event)]
        sets = sorted(map(self._cut_set, larger), key=lambda cut: -cut.probability)[:LEADING]
        first = [self._cut_set((leaf,)) for leaf in singles[:LEADING]]
        return tuple(leaves[leaf].events[0] for leaf in singles), (*first, *sets), complete

    def _cut_set(self, cut: tuple[int, ...]) -> CutSet:
        probability = math.prod(self._figures[leaf][1] for leaf in cut)
        names = tuple(_label(self.system.assembly.leaves[leaf]) for leaf in cut)
        return CutSet(names, probability, self._over_failed(probability))

    def _component(self, name: str, law: str, availability: float | None) -> Component:
        system = self.system
        leaf = system.assembly.leaves[index := system.assembly.leaf_of[name]]
        up, down, weight = self._figures[index]
        # How much less likely the leaf is to fail with this part sound, and how much more with it broken.
        better, worse = down, up
        if isinstance(leaf, Standby):
            own = {event: system.midpoint_events[event] for event in leaf.events}
            ends = [float(leaf.law(own | {name: end}).unreliability(system.time)) for end in (SOUND, BROKEN)]
            better, worse = max(down - ends[0], 0.0), max(ends[1] - down, 0.0)
        if name in system.shared_shares or isinstance(leaf, Standby):
            up, down = map(float, chances(system.specs[name].law.cumulative_hazard(system.time)))
        return Component(
            name=name,
            law=law,
            reliability=up,
            unreliability=down,
            birnbaum=weight * (better + worse),
            criticality=self._over_failed(weight * better),
            risk_achievement=self._over_failed(self.failed + weight * worse),
            availability=availability,
        )

    def _over_failed(self, chance: float) -> float | None:
        return finite(chance / self.failed) if self.failed > 0 else None


def _label(leaf: Leaf) -> str:
    return leaf.name if isinstance(leaf, Event) else f"standby of {', '.join(leaf.events)}"
