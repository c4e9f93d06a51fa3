"""The worst and the best that a part can be inside its intervals, at each age."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike

from fleetrel.base.arrays import Array, floats
from fleetrel.life.laws.protocol import Law
from fleetrel.physics.interval_parameters import Point
from fleetrel.physics.interval_search import find_extremes
from fleetrel.system.parts.part_law import PartLaw

_EARLY = np.geomspace(1e-4, 0.5, 6)  # shares of the mission: a standby block depends on earlier ages too
_SIMULATED = floats([1.0, 0.4, 1.8])  # each age searched may cost two more whole simulations


@dataclass(frozen=True)
class _Extreme(Law):
    """At each age, the member with the greatest cumulative hazard times `sign`."""

    members: tuple[Law, ...]
    sign: int

    def cumulative_hazard(self, age: ArrayLike) -> Array:
        return floats(self.sign * self._signed(age).max(axis=0))

    def log_hazard(self, age: ArrayLike) -> Array:
        hazards = np.array([member.log_hazard(age) for member in self.members])
        return floats(np.take_along_axis(hazards, self._signed(age).argmax(axis=0)[None], axis=0)[0])

    def _signed(self, age: ArrayLike) -> Array:
        return self.sign * np.array([member.cumulative_hazard(age) for member in self.members])


@dataclass(frozen=True)
class Envelope:
    worst: Law
    best: Law
    measure: str | None  # the figure whose interval moves the part the most at the mission
    settled: bool  # whether the search for the mission's bounds ran to its end


# The bounds, the interactions and the advice of one system all ask for the same searches.
_FOUND: WeakKeyDictionary[PartLaw, dict[float, tuple[set[float], Envelope]]] = WeakKeyDictionary()


def envelopes(parts: Mapping[str, PartLaw], mission: float, times: ArrayLike = ()) -> dict[str, Envelope]:
    """Those of the parts that have intervals."""
    wanted, like = set(floats(times).tolist()), dict[object, Envelope]()
    for part in parts.values():
        if part.intervals and (key := part.signature or part) not in like:
            known = _FOUND.setdefault(part, {})
            if mission not in known or not wanted <= known[mission][0]:
                known[mission] = wanted, _envelope(part, mission, floats(times))
            like[key] = known[mission][1]
    return {name: like[part.signature or part] for name, part in parts.items() if part.intervals}


def moving_together(parts: Mapping[str, PartLaw], together: Iterable[Sequence[str]]) -> list[list[str]]:
    """The parts with intervals, in groups that share their true values: copies, and those `together`."""
    leader = {name: part for name, part in parts.items() if part.intervals}
    for names in together:
        joined = [leader[name] for name in names if name in leader]
        leader = {name: joined[0] if part in joined else part for name, part in leader.items()}
    groups: dict[PartLaw, list[str]] = {}
    for name, part in leader.items():
        groups.setdefault(part, []).append(name)
    return list(groups.values())


def _envelope(part: PartLaw, mission: float, times: Array) -> Envelope:
    def law_at(point: Point) -> Law:
        return (part.sketch or part.at)(point)

    def swing(name: str) -> float:
        low, high = part.intervals[name]
        values = (low, (low + high) / 2, high)
        return float(np.ptp([law_at({name: value}).unreliability(mission) for value in values]))

    ages = mission * _SIMULATED if part.sketch else np.concatenate([[mission], times, mission * _EARLY])
    found = find_extremes(
        # Past a hazard of 700 the part has failed for certain, and no value is worse than another.
        lambda point: np.minimum(law_at(point).cumulative_hazard(ages), 700.0),
        part.intervals,
        part.budget,
        smooth=part.sketch is None,
    )

    def extreme(points: list[Point], sign: int) -> Law:
        distinct = {tuple(point.values()): point for point in points}
        members = [part.at(point) if point else part.law for point in distinct.values()]
        return members[0] if len(members) == 1 else _Extreme(tuple(members), sign)

    moved = found.greatest[0] > found.least[0]
    measure = max(part.intervals, key=swing) if len(part.intervals) > 1 else next(iter(part.intervals))
    worst, best = extreme(found.at_greatest, 1), extreme(found.at_least, -1)
    return Envelope(worst, best, measure if moved else None, found.settled[0])
