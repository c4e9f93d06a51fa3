"""The envelope of a part: the worst and the best that it can be inside its intervals, at each age."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike

from fleetrel.base.arrays import Array, floats
from fleetrel.life.laws.protocol import Law
from fleetrel.physics.interval_parameters import Point
from fleetrel.physics.interval_search import find_extremes
from fleetrel.system.parts.law import PartLaw

# Ages to search, as shares of the mission.
_EARLY_AGES = np.geomspace(1e-4, 0.5, 6)  # a standby block depends on earlier ages too
_SIMULATED_AGES = floats([1.0, 0.4, 1.8])  # few, because each may cost two more whole simulations
_CERTAIN_FAILURE = 700.0  # past this cumulative hazard, no point is worse than another


@dataclass(frozen=True)
class Envelope:
    """The laws of a part's least and greatest reliability."""

    worst: Law
    best: Law
    key_parameter: str | None  # the one whose interval moves the part the most at the mission, if any does
    converged: bool  # whether the search for the bounds at the mission ran to its end


# The bounds, the interactions and the advice of one system all ask for the same searches. For each part and
# mission, this holds the other times that were searched, and the envelope.
_CACHE: WeakKeyDictionary[PartLaw, dict[float, tuple[set[float], Envelope]]] = WeakKeyDictionary()


def find_envelopes(
    parts: Mapping[str, PartLaw], mission: float, times: ArrayLike = ()
) -> dict[str, Envelope]:
    """Return, by name, the envelope of each part that has intervals, searched at the mission and `times`."""
    uncertain = {name: part for name, part in parts.items() if part.intervals}
    by_law: dict[str | PartLaw, Envelope] = {}  # parts that spell the same law share one search
    for part in uncertain.values():
        if (key := part.signature or part) not in by_law:
            by_law[key] = _cached_envelope(part, mission, floats(times))
    return {name: by_law[part.signature or part] for name, part in uncertain.items()}


def dependent_groups(parts: Mapping[str, PartLaw], together: Iterable[Sequence[str]]) -> list[list[str]]:
    """Group the names of the parts with intervals, so that the parts in a group share their true values.

    Copies of one part are in one group, and so are the parts in each list of `together`.
    """
    # Each name points to the part that stands for its group. Copies share one `PartLaw` from the start.
    leaders = {name: part for name, part in parts.items() if part.intervals}
    for names in together:
        merged = [leaders[name] for name in names if name in leaders]
        leaders = {name: merged[0] if leader in merged else leader for name, leader in leaders.items()}
    groups: dict[PartLaw, list[str]] = {}
    for name, leader in leaders.items():
        groups.setdefault(leader, []).append(name)
    return list(groups.values())


def _cached_envelope(part: PartLaw, mission: float, times: Array) -> Envelope:
    """Return the part's envelope, and search again only if the cached one does not cover `times`."""
    wanted_times, by_mission = set(times.tolist()), _CACHE.setdefault(part, {})
    searched_times, envelope = by_mission.get(mission, (set(), None))
    if envelope is None or not wanted_times <= searched_times:
        envelope = _search_envelope(part, mission, times)
        by_mission[mission] = wanted_times, envelope
    return envelope


def _search_envelope(part: PartLaw, mission: float, times: Array) -> Envelope:
    """Find the worst and the best point at each of many ages, and join the laws at those points."""
    is_simulated = part.rough_law is not None
    quick_law_at = part.rough_law or part.at
    # The mission comes first, so that it is the first to get the search's budget.
    if is_simulated:
        ages = mission * _SIMULATED_AGES
    else:
        ages = np.concatenate([[mission], times, mission * _EARLY_AGES])

    def cumulative_hazards(point: Point) -> Array:
        return np.minimum(quick_law_at(point).cumulative_hazard(ages), _CERTAIN_FAILURE)

    def unreliability_range(label: str) -> float:
        low, high = part.intervals[label]
        values = (low, (low + high) / 2, high)
        return float(np.ptp([quick_law_at({label: value}).unreliability(mission) for value in values]))

    extremes = find_extremes(cumulative_hazards, part.intervals, part.search_budget, smooth=not is_simulated)
    labels = list(part.intervals)
    key_parameter = max(labels, key=unreliability_range) if len(labels) > 1 else labels[0]
    return Envelope(
        worst=_extreme_law(part, extremes.maximum_points, sign=1),
        best=_extreme_law(part, extremes.minimum_points, sign=-1),
        key_parameter=key_parameter if extremes.maxima[0] > extremes.minima[0] else None,
        converged=extremes.converged[0],
    )


def _extreme_law(part: PartLaw, points: list[Point], sign: Literal[1, -1]) -> Law:
    """Return the pointwise worst (sign 1) or best (sign -1) of the part's laws at these points."""
    distinct = {tuple(point.values()): point for point in points}
    laws = tuple(part.at(point) if point else part.law for point in distinct.values())
    return laws[0] if len(laws) == 1 else _PointwiseExtreme(laws, sign)


@dataclass(frozen=True)
class _PointwiseExtreme(Law):
    """At each age, follows whichever law has the greatest (sign 1) or least (sign -1) cumulative hazard."""

    laws: tuple[Law, ...]
    sign: Literal[1, -1]

    def cumulative_hazard(self, age: ArrayLike) -> Array:
        return floats(self.sign * self._signed_hazards(age).max(axis=0))

    def log_hazard(self, age: ArrayLike) -> Array:
        log_hazards = np.array([law.log_hazard(age) for law in self.laws])
        followed = self._signed_hazards(age).argmax(axis=0, keepdims=True)
        return floats(np.take_along_axis(log_hazards, followed, axis=0)[0])

    def _signed_hazards(self, age: ArrayLike) -> Array:
        return self.sign * np.array([law.cumulative_hazard(age) for law in self.laws])
