"""Whether the part to duplicate stays the same wherever the true values lie inside the intervals."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fleetrel.base.arrays import Array, floats
from fleetrel.life.laws.protocol import Law
from fleetrel.physics.derived_laws import NumericalLaw, hazard_from
from fleetrel.physics.interval_parameters import Intervals, Point
from fleetrel.physics.interval_search import find_extremes
from fleetrel.system.belief.envelope import Envelope, envelopes, moving_together
from fleetrel.system.belief_results import AdviceCheck
from fleetrel.system.parts.part_law import PartLaw

# What a copy of each candidate adds to R(mission), with these parts' laws in place of their own.
Gains = Callable[[Mapping[str, Law]], Mapping[str, float]]

_FOLLOWED = 6  # rivals with a search of their own; the rest share one
_MOST_CALLS, _WORK = 1000, 60_000  # calls, and calls × parts
_TIE = 1e-9


@dataclass(frozen=True)
class _Between(NumericalLaw):
    """A part that is this `share` of the way from its best to its worst."""

    ends: Envelope
    share: float
    seen: dict[bytes, Array]  # the ends' hazards, by the ages asked for: each call asks for the same

    def cumulative_hazard(self, age: ArrayLike) -> Array:
        if (key := floats(age).tobytes()) not in self.seen:
            self.seen[key] = np.array(
                [law.cumulative_hazard(age) for law in (self.ends.best, self.ends.worst)]
            )
        best, worst = self.seen[key].reshape(2, *np.shape(age))
        working = (1 - self.share) * np.exp(-best) + self.share * np.exp(-worst)
        return hazard_from(working, -(1 - self.share) * np.expm1(-best) - self.share * np.expm1(-worst))


def _axes(name: str, part: PartLaw) -> Intervals:
    """Gains depend on a part's reliability alone, unless it is aged: then its new copy has another."""
    if "age" not in part.modifiers:
        return {name: (0.0, 1.0)}
    return {f"{name}: {figure}": ends for figure, ends in part.intervals.items()}


def check_advice(
    parts: Mapping[str, PartLaw],
    gains: Gains,
    pick: str | None,
    mission: float,
    together: Iterable[Sequence[str]] = (),
) -> AdviceCheck | None:
    if pick is None or not (found := envelopes(parts, mission)):
        return None
    middles = {name: part.law for name, part in parts.items()}
    usual = gains(middles)
    others = sorted((name for name in usual if name != pick), key=lambda name: -usual[name])
    if not others:
        return AdviceCheck(
            True, (), 0.0, f"The advice holds across the intervals: only {pick} can be duplicated."
        )
    # The search takes the intervals in order, so those of the contenders come first.
    rank = {name: place for place, name in enumerate([pick, *others])}
    groups = sorted(moving_together(parts, together), key=lambda names: rank.get(names[0], len(rank)))
    axes = [_axes(names[0], parts[names[0]]) for names in groups]
    seen: dict[str, dict[bytes, Array]] = {name: {} for name in found}
    leads = np.full(len(others), -np.inf)

    def lead_over_pick(point: Point) -> Array:
        laws = dict(middles)
        for names, own in zip(groups, axes, strict=True) if point else ():
            part, values = parts[names[0]], [point[axis] for axis in own]
            if "age" in part.modifiers:
                law = part.at(dict(zip(part.intervals, values, strict=True)))
            else:
                law = _Between(found[names[0]], values[0], seen[names[0]])
            laws.update(dict.fromkeys(names, law))
        gain = gains(laws)
        lead = floats([gain[name] for name in others]) - gain[pick]
        np.maximum(leads, lead, out=leads)
        return np.append(lead[:_FOLLOWED], lead.max())

    budget = int(np.clip(_WORK / len(parts), 40, _MOST_CALLS))
    intervals = {axis: ends for own in axes for axis, ends in own.items()}
    search = find_extremes(lead_over_pick, intervals, budget, least=False)
    rivals = tuple(others[k] for k in np.argsort(-leads, kind="stable") if leads[k] > _TIE * usual[pick])
    if rivals:
        named = " or ".join(rivals[:3]) + (f" (or {len(rivals) - 3} more)" if rivals[3:] else "")
        sentence = (
            f"The advice does not hold across the intervals: for some values a copy of {named} gains more "
            f"than one of {pick}, by at most {100 * leads.max():.2g} percentage points of reliability."
        )
        return AdviceCheck(False, rivals, float(leads.max()), sentence)
    if all(search.settled):
        return AdviceCheck(
            True, (), 0.0, f"The advice holds across the intervals: no copy gains more than {pick}'s."
        )
    sentence = (
        f"No values were found at which another copy gains more than {pick}'s, but not all could be tried."
    )
    return AdviceCheck(None, (), 0.0, sentence)
