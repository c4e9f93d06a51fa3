"""The belief and plausibility of a block diagram, with its interactions and without them.

A diagram is coherent, so it is at its worst when every part is at its own worst. Belief is its reliability
then, and plausibility is its reliability with every part at its best.
"""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from fleetrel.base.arrays import Array
from fleetrel.life.results import Curve
from fleetrel.system.belief.envelope import find_envelopes
from fleetrel.system.belief.masses import part_masses
from fleetrel.system.belief.structure_intervals import (
    StructureExtreme,
    structure_extreme,
    structure_intervals,
)
from fleetrel.system.belief_results import BeliefBounds, BoundedReliability, Interaction, InteractionEffect
from fleetrel.system.model import System
from fleetrel.system.parts.interaction import InteractionModifier
from fleetrel.system.parts.law import PartLaw


def bound_system(system: System, times: Array) -> BeliefBounds | None:
    """Bound a system's reliability at the mission and at the flat `times`. None if it has no intervals."""
    envelopes = find_envelopes(system.specs, system.mission_time, times)
    if not envelopes and not structure_intervals(system):
        return None
    bounded, worst, best = _bounded_reliability(system, system.specs, times)
    unfinished = [name for name, envelope in envelopes.items() if not envelope.converged]
    unfinished += [] if worst.converged and best.converged else ["beta"]
    warnings = tuple(
        f"The search of the intervals of {name} stopped at its work limit, so the bounds may be too narrow."
        for name in unfinished
    )
    masses = part_masses(system, envelopes, worst.point, best.point)
    return BeliefBounds(bounded.belief, bounded.plausibility, bounded.curve, masses, warnings)


def compare_interactions(system: System, times: Array) -> InteractionEffect | None:
    """Bound a system's reliability with and without its interactions. Return None if it has none."""
    parts, mission = system.specs, system.mission_time
    specs = [
        (name, spec)
        for name, part in parts.items()
        if isinstance(modifier := part.modifiers.get("interaction"), InteractionModifier)
        for spec in modifier.specs
    ]
    causes = [cause for _, cause in dict.fromkeys((name, spec.cause) for name, spec in specs)]
    if not specs:
        return None
    independent_parts = {name: part.without("interaction") for name, part in parts.items()}
    return InteractionEffect(
        interactions=tuple(
            Interaction(spec.cause, name, spec.description, float(spec.onset({}).unreliability(mission)))
            for name, spec in specs
        ),
        with_interactions=_bounded_reliability(system, parts, times)[0],
        without_interactions=_bounded_reliability(system, independent_parts, times)[0],
        warnings=tuple(
            f"{cause} affects {count} parts, and each is given an onset of its own. If one onset strikes "
            "them all, redundancy among them is overrated: write them as one petri_net."
            for cause, count in Counter(causes).items()
            if count > 1
        ),
    )


def _bounded_reliability(
    system: System, parts: Mapping[str, PartLaw], times: Array
) -> tuple[BoundedReliability, StructureExtreme, StructureExtreme]:
    """Evaluate the system with these parts at their midpoints, at its worst and at its best."""
    envelopes = find_envelopes(parts, system.mission_time, times)
    midpoint_laws = {name: part.law for name, part in parts.items()}
    worst_laws = midpoint_laws | {name: envelope.worst for name, envelope in envelopes.items()}
    best_laws = midpoint_laws | {name: envelope.best for name, envelope in envelopes.items()}
    ages = np.append(system.mission_time, times)
    middle, _ = system.law_with(midpoint_laws).chances(ages)
    worst = structure_extreme(system, worst_laws, ages, worst=True)
    best = structure_extreme(system, best_laws, ages, worst=False)
    lower, upper = np.minimum(worst.reliability, middle), np.maximum(best.reliability, middle)
    curve = Curve(tuple(times.tolist()), *(tuple(values[1:].tolist()) for values in (middle, lower, upper)))
    return BoundedReliability(float(lower[0]), float(upper[0]), float(middle[0]), curve), worst, best
