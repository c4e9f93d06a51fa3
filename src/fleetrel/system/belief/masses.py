"""Each part's belief masses, and how much of the gap between a system's bounds its intervals cause."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fleetrel.base.arrays import Array, Mask
from fleetrel.life.laws.protocol import Law
from fleetrel.physics.numerical_laws import NumericalLaw
from fleetrel.system.belief.envelope import Envelope, dependent_groups
from fleetrel.system.belief_results import PartMasses
from fleetrel.system.parts.law import PartLaw

# Gives the system's reliability at some times, with these laws in place of the named parts' own.
ReliabilityFunction = Callable[[Mapping[str, Law], Array], Array]

_SCENARIOS_PER_CALL = 200  # trades memory against the number of evaluations of the system


def part_masses(
    parts: Mapping[str, PartLaw],
    envelopes: Mapping[str, Envelope],
    reliability: ReliabilityFunction,
    mission: float,
    together: Iterable[Sequence[str]],
) -> tuple[PartMasses, ...]:
    """Return the masses of each group of parts with intervals, the one that widens the bounds most first."""
    groups = dependent_groups(parts, together)
    worst_laws = {name: envelope.worst for name, envelope in envelopes.items()}
    best_laws = {name: envelope.best for name, envelope in envelopes.items()}
    belief_changes = _changes_at_midpoints(parts, worst_laws, groups, reliability, mission)
    plausibility_changes = _changes_at_midpoints(parts, best_laws, groups, reliability, mission)
    narrowings = np.maximum(belief_changes - plausibility_changes, 0.0)
    masses = []
    for names, narrowing in zip(groups, narrowings.tolist(), strict=True):
        envelope = envelopes[names[0]]
        failed = float(envelope.best.unreliability(mission))
        masses.append(
            PartMasses(
                name=_group_name(names),
                working=float(envelope.worst.reliability(mission)),
                failed=failed,
                ignorance=max(float(envelope.worst.unreliability(mission)) - failed, 0.0),
                narrowing=narrowing,
                share=narrowing / (float(narrowings.sum()) or 1.0),
                intervals=dict(parts[names[0]].intervals),
                measure=envelope.key_parameter,
            )
        )
    # Shares that differ only by rounding keep the order of the parts.
    return tuple(sorted(masses, key=lambda part: -round(part.share, 12)))


def _group_name(names: Sequence[str]) -> str:
    """List a group's parts, naming copies such as "pump#1" and "pump#2" once, as "pump"."""
    if len(names) == 1:
        return names[0]
    return ", ".join(dict.fromkeys(re.sub(r"#\d+$", "", name) for name in names))


def _changes_at_midpoints(
    parts: Mapping[str, PartLaw],
    extreme_laws: Mapping[str, Law],
    groups: Sequence[Sequence[str]],
    reliability: ReliabilityFunction,
    mission: float,
) -> Array:
    """Return how R(mission) under `extreme_laws` changes when each group in turn is put at its midpoints."""
    laws, times = {name: part.law for name, part in parts.items()} | dict(extreme_laws), np.array([mission])
    bound = reliability(laws, times)
    by_batch = []
    for start in range(0, len(groups), _SCENARIOS_PER_CALL):
        batch = groups[start : start + _SCENARIOS_PER_CALL]
        scenario_laws = {
            name: _ScenarioLaw(laws[name], parts[name].law, np.arange(len(batch)) == scenario)
            for scenario, names in enumerate(batch)
            for name in names
        }
        by_batch.append(np.broadcast_to(reliability(laws | scenario_laws, times), (len(batch), 1))[:, 0])
    return np.concatenate(by_batch) - bound


@dataclass(frozen=True)
class _ScenarioLaw(NumericalLaw):
    """A part's law in many scenarios at once, which lie along a new first axis of the result."""

    default: Law
    alternative: Law
    uses_alternative: Mask  # by scenario

    def cumulative_hazard(self, age: ArrayLike) -> Array:
        mask = self.uses_alternative.reshape(-1, *(1,) * np.ndim(age))
        return np.where(mask, self.alternative.cumulative_hazard(age), self.default.cumulative_hazard(age))
