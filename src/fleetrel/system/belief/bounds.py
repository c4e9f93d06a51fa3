"""Belief and plausibility of a diagram, what each part's intervals cost, and what interactions do.

A diagram is coherent, so it is at its worst when every part is at its own worst. Which values those are
is searched for at each age.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fleetrel.base.arrays import Array, Mask
from fleetrel.life.laws.protocol import Law
from fleetrel.life.results import Curve
from fleetrel.physics.derived_laws import NumericalLaw
from fleetrel.system.belief.envelope import Envelope, envelopes, moving_together
from fleetrel.system.belief_results import Bounds, Interaction, InteractionEffect, Outlook, PartMasses
from fleetrel.system.parts.interaction import InteractionSpec
from fleetrel.system.parts.part_law import PartLaw

# The system's reliability at some times, with these parts' laws in place of their own.
Reliability = Callable[[Mapping[str, Law], Array], Array]

_CASES = 200


def bound_system(
    parts: Mapping[str, PartLaw],
    reliability: Reliability,
    mission: float,
    times: Array,
    together: Iterable[Sequence[str]] = (),
) -> Bounds | None:
    """`together` lists parts that must keep one law, as those under a common cause do."""
    if not (found := envelopes(parts, mission, times)):
        return None
    outlook = _outlook(parts, found, reliability, mission, times)
    unsure = [name for name, envelope in found.items() if not envelope.settled]
    warnings = [
        f"The search of the intervals of {name} stopped at its work limit, so the bounds may be too narrow."
        for name in unsure
    ]
    masses = _masses(parts, found, reliability, mission, together)
    return Bounds(outlook.belief, outlook.plausibility, outlook.curve, masses, tuple(warnings))


def compare_interactions(
    parts: Mapping[str, PartLaw], reliability: Reliability, mission: float, times: Array
) -> InteractionEffect | None:
    specs = {
        name: spec
        for name, part in parts.items()
        if isinstance(spec := part.modifiers.get("interaction"), InteractionSpec)
    }
    if not specs:
        return None
    alone = {name: part.without("interaction") for name, part in parts.items()}
    together, apart = (
        _outlook(version, envelopes(version, mission, times), reliability, mission, times)
        for version in (parts, alone)
    )
    return InteractionEffect(
        tuple(
            Interaction(spec.cause, name, spec.description, float(spec.onset({}).unreliability(mission)))
            for name, spec in specs.items()
        ),
        together,
        apart,
        tuple(
            f"{cause} affects {count} parts, and each is given an onset of its own. If one onset strikes "
            "them all, redundancy among them is overrated: write them as one petri_net."
            for cause, count in Counter(spec.cause for spec in specs.values()).items()
            if count > 1
        ),
    )


def _outlook(
    parts: Mapping[str, PartLaw],
    found: Mapping[str, Envelope],
    reliability: Reliability,
    mission: float,
    times: Array,
) -> Outlook:
    ages, middles = np.append(times, mission), {name: part.law for name, part in parts.items()}
    middle = reliability(middles, ages)
    worst = np.minimum(reliability(middles | {name: e.worst for name, e in found.items()}, ages), middle)
    best = np.maximum(reliability(middles | {name: e.best for name, e in found.items()}, ages), middle)
    curve = Curve(tuple(times.tolist()), *(tuple(row[:-1].tolist()) for row in (middle, worst, best)))
    return Outlook(float(worst[-1]), float(best[-1]), float(middle[-1]), curve)


def _masses(
    parts: Mapping[str, PartLaw],
    found: Mapping[str, Envelope],
    reliability: Reliability,
    mission: float,
    together: Iterable[Sequence[str]],
) -> tuple[PartMasses, ...]:
    groups = moving_together(parts, together)
    belief, plausibility = (
        _pinned(parts, {name: getattr(e, side) for name, e in found.items()}, groups, reliability, mission)
        for side in ("worst", "best")
    )
    narrowings = np.maximum((belief[1:] - belief[0]) + (plausibility[0] - plausibility[1:]), 0.0)
    masses = []
    for names, narrowing in zip(groups, narrowings.tolist(), strict=True):
        envelope = found[names[0]]
        working, failed = (
            float(envelope.worst.reliability(mission)),
            float(envelope.best.unreliability(mission)),
        )
        masses.append(
            PartMasses(
                ", ".join(dict.fromkeys(re.sub(r"#\d+$", "", name) for name in names))
                if names[1:]
                else names[0],
                working,
                failed,
                max(float(envelope.worst.unreliability(mission)) - failed, 0.0),
                narrowing,
                narrowing / (float(narrowings.sum()) or 1.0),
                dict(parts[names[0]].intervals),
                envelope.measure,
            )
        )
    return tuple(sorted(masses, key=lambda part: -round(part.share, 12)))


def _pinned(
    parts: Mapping[str, PartLaw],
    bounding: Mapping[str, Law],
    groups: Sequence[Sequence[str]],
    reliability: Reliability,
    mission: float,
) -> Array:
    """The bound at the mission, then the same with each group in turn at its midpoints."""
    laws, at = {name: part.law for name, part in parts.items()} | dict(bounding), np.array([mission])
    found = [reliability(laws, at)]
    for start in range(0, len(groups), _CASES):
        cases = groups[start : start + _CASES]
        pinned = {
            name: _Cases(laws[name], parts[name].law, np.arange(len(cases)) == case)
            for case, names in enumerate(cases)
            for name in names
        }
        found.append(np.broadcast_to(reliability(laws | pinned, at), (len(cases), 1))[:, 0])
    return np.concatenate(found)


@dataclass(frozen=True)
class _Cases(NumericalLaw):
    """Many cases at once, on a new first axis: `other` in those `chosen`, and `usual` in the rest."""

    usual: Law
    other: Law
    chosen: Mask

    def cumulative_hazard(self, age: ArrayLike) -> Array:
        chosen = self.chosen.reshape(-1, *(1,) * np.ndim(age))
        return np.where(chosen, self.other.cumulative_hazard(age), self.usual.cumulative_hazard(age))
