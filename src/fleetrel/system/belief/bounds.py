"""The belief and plausibility of a block diagram, with its interactions and without them.

A diagram is coherent, so it is at its worst when every part is at its own worst. Belief is its reliability
then, and plausibility is its reliability with every part at its best.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from fleetrel.base.arrays import Array
from fleetrel.life.results import Curve
from fleetrel.system.belief.envelope import find_envelopes
from fleetrel.system.belief.masses import ReliabilityFunction, part_masses
from fleetrel.system.belief_results import BeliefBounds, BoundedReliability, Interaction, InteractionEffect
from fleetrel.system.parts.interaction import InteractionSpec
from fleetrel.system.parts.law import PartLaw


def bound_system(
    parts: Mapping[str, PartLaw],
    reliability: ReliabilityFunction,
    mission: float,
    times: Array,
    together: Iterable[Sequence[str]] = (),
) -> BeliefBounds | None:
    """Bound a system's reliability at the mission and at `times`. Return None if no part has intervals.

    `reliability(laws, times)` is the system's reliability with these laws for its parts, by name. `times` is
    flat, and in the mission's unit. `together` lists parts that must keep one law, as under a common cause.
    """
    envelopes = find_envelopes(parts, mission, times)
    if not envelopes:
        return None
    bounded = _bounded_reliability(parts, reliability, mission, times)
    masses = part_masses(parts, envelopes, reliability, mission, together)
    warnings = tuple(
        f"The search of the intervals of {name} stopped at its work limit, so the bounds may be too narrow."
        for name, envelope in envelopes.items()
        if not envelope.converged
    )
    return BeliefBounds(bounded.belief, bounded.plausibility, bounded.curve, masses, warnings)


def compare_interactions(
    parts: Mapping[str, PartLaw], reliability: ReliabilityFunction, mission: float, times: Array
) -> InteractionEffect | None:
    """Bound a system's reliability with and without its interactions. Return None if it has none.

    The arguments are those of `bound_system`.
    """
    specs = {
        name: spec
        for name, part in parts.items()
        if isinstance(spec := part.modifiers.get("interaction"), InteractionSpec)
    }
    if not specs:
        return None
    independent_parts = {name: part.without("interaction") for name, part in parts.items()}
    return InteractionEffect(
        interactions=tuple(
            Interaction(spec.cause, name, spec.description, float(spec.onset({}).unreliability(mission)))
            for name, spec in specs.items()
        ),
        with_interactions=_bounded_reliability(parts, reliability, mission, times),
        without_interactions=_bounded_reliability(independent_parts, reliability, mission, times),
        warnings=tuple(
            f"{cause} affects {count} parts, and each is given an onset of its own. If one onset strikes "
            "them all, redundancy among them is overrated: write them as one petri_net."
            for cause, count in Counter(spec.cause for spec in specs.values()).items()
            if count > 1
        ),
    )


def _bounded_reliability(
    parts: Mapping[str, PartLaw], reliability: ReliabilityFunction, mission: float, times: Array
) -> BoundedReliability:
    """Evaluate the system with every part at its midpoints, at its worst and at its best."""
    envelopes = find_envelopes(parts, mission, times)
    midpoint_laws = {name: part.law for name, part in parts.items()}
    worst_laws = midpoint_laws | {name: envelope.worst for name, envelope in envelopes.items()}
    best_laws = midpoint_laws | {name: envelope.best for name, envelope in envelopes.items()}
    ages = np.append(times, mission)  # the last is the mission
    middle = reliability(midpoint_laws, ages)
    lower = np.minimum(reliability(worst_laws, ages), middle)
    upper = np.maximum(reliability(best_laws, ages), middle)
    curve = Curve(tuple(times.tolist()), *(tuple(values[:-1].tolist()) for values in (middle, lower, upper)))
    return BoundedReliability(float(lower[-1]), float(upper[-1]), float(middle[-1]), curve)
