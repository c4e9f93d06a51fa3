"""Each part's belief masses, and how much of the gap between a system's bounds its intervals cause."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fleetrel.base.arrays import Array, Mask, floats
from fleetrel.life.laws.protocol import Law
from fleetrel.physics.interval_parameters import Point
from fleetrel.physics.numerical_laws import NumericalLaw
from fleetrel.system.belief.envelope import Envelope, dependent_groups
from fleetrel.system.belief.structure_intervals import structure_intervals, system_at
from fleetrel.system.belief_results import PartMasses
from fleetrel.system.model import System

_SCENARIOS_PER_CALL = 200  # trades memory against the number of evaluations of the system


def part_masses(
    system: System, envelopes: Mapping[str, Envelope], worst_point: Point, best_point: Point
) -> tuple[PartMasses, ...]:
    """Return the masses of each group of parts with intervals, and of each switch and beta that has one.

    The one that widens the bounds most comes first. The points hold the switches and betas at the bounds.
    """
    parts, mission, settings = system.specs, system.mission_time, structure_intervals(system)
    groups = dependent_groups(parts, [cause.parts for cause in system.common_causes])
    worst_laws = {name: envelope.worst for name, envelope in envelopes.items()}
    best_laws = {name: envelope.best for name, envelope in envelopes.items()}
    belief_changes = _changes_at_midpoints(system, worst_laws, worst_point, groups)
    plausibility_changes = _changes_at_midpoints(system, best_laws, best_point, groups)
    narrowings = np.maximum(belief_changes - plausibility_changes, 0.0).tolist()
    total = sum(narrowings) or 1.0
    masses = []
    for names, narrowing in zip(groups, narrowings[: len(groups)], strict=True):
        envelope = envelopes[names[0]]
        failed = float(envelope.best.unreliability(mission))
        masses.append(
            PartMasses(
                name=_group_name(names),
                working=float(envelope.worst.reliability(mission)),
                failed=failed,
                ignorance=max(float(envelope.worst.unreliability(mission)) - failed, 0.0),
                narrowing=narrowing,
                share=narrowing / total,
                intervals=dict(parts[names[0]].intervals),
                measure=envelope.key_parameter,
            )
        )
    for (name, key, low, high), narrowing in zip(settings, narrowings[len(groups) :], strict=True):
        # A switch works with its own chance. A beta is the chance that a failure spreads to the others.
        working, failed = (low, 1 - high) if key == "switch" else (1 - high, low)
        masses.append(
            PartMasses(
                name, working, failed, high - low, narrowing, narrowing / total, {key: (low, high)}, key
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
    system: System, extreme_laws: Mapping[str, Law], extreme_point: Point, groups: Sequence[Sequence[str]]
) -> Array:
    """Return how R(mission) at an extreme changes with each group, then each switch or beta, put midway."""

    def reliability(point: Point, changed_laws: Mapping[str, Law]) -> Array:
        law = system_at(system, point).law_with({**laws, **changed_laws})
        return law.chances(np.array([system.mission_time]))[0]

    laws = system.midpoint_laws | dict(extreme_laws)
    by_batch = []
    for start in range(0, len(groups), _SCENARIOS_PER_CALL):
        batch = groups[start : start + _SCENARIOS_PER_CALL]
        scenario_laws = {
            name: _ScenarioLaw(laws[name], system.midpoint_laws[name], np.arange(len(batch)) == scenario)
            for scenario, names in enumerate(batch)
            for name in names
        }
        by_batch.append(np.broadcast_to(reliability(extreme_point, scenario_laws), (len(batch), 1))[:, 0])
    for setting in structure_intervals(system):
        by_batch.append(reliability({**extreme_point, setting.name: (setting.low + setting.high) / 2}, {}))
    return floats(np.concatenate(by_batch) - reliability(extreme_point, {}))


@dataclass(frozen=True)
class _ScenarioLaw(NumericalLaw):
    """A part's law in many scenarios at once, which lie along a new first axis of the result."""

    default: Law
    alternative: Law
    uses_alternative: Mask  # by scenario

    def cumulative_hazard(self, age: ArrayLike) -> Array:
        mask = self.uses_alternative.reshape(-1, *(1,) * np.ndim(age))
        return np.where(mask, self.alternative.cumulative_hazard(age), self.default.cumulative_hazard(age))
