"""Check whether the best part to duplicate stays the same wherever the true values lie in the intervals.

The intervals are searched for the largest lead of any other copy's gain over that of the advised copy.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from fleetrel.base.arrays import Array, floats
from fleetrel.life.laws.protocol import Law
from fleetrel.physics.interval_parameters import Intervals, Point
from fleetrel.physics.interval_search import find_extremes
from fleetrel.physics.numerical_laws import NumericalLaw, cumulative_hazard_from
from fleetrel.system.belief.envelope import Envelope, dependent_groups, find_envelopes
from fleetrel.system.belief.structure_intervals import structure_intervals, system_at
from fleetrel.system.belief_results import AdviceCheck
from fleetrel.system.model import System
from fleetrel.system.parts.law import PartLaw

# Gives what a copy of each candidate adds to R(mission), with these laws in place of the named parts' own.
GainsFunction = Callable[[System, Mapping[str, Law]], Mapping[str, float]]

_RIVALS_SEARCHED_SINGLY = 6  # the strongest get a search of their own, and the rest share one
_MIN_CALLS, _MAX_CALLS, _MAX_CALLS_TIMES_PARTS = 40, 1000, 60_000  # trade thoroughness against time
_TIE = 1e-9  # a lead below this share of the advised copy's gain is rounding
_RIVALS_NAMED = 3


def check_advice(system: System, gains: GainsFunction, pick: str | None) -> AdviceCheck | None:
    """Check the advice to duplicate the part `pick`. Return None if there is no advice or no interval."""
    if pick is None:
        return None
    parts, together = system.specs, [cause.parts for cause in system.common_causes]
    envelopes = find_envelopes(parts, system.mission_time)
    of_structure = {each.name: (each.low, each.high) for each in structure_intervals(system)}
    if not envelopes and not of_structure:
        return None
    midpoint_laws = {name: part.law for name, part in parts.items()}
    midpoint_gains = gains(system, midpoint_laws)
    others = sorted((name for name in midpoint_gains if name != pick), key=lambda name: -midpoint_gains[name])
    if not others:
        sentence = f"The advice holds across the intervals: only {pick} can be duplicated."
        return AdviceCheck(True, (), 0.0, sentence)
    # The search takes the intervals in order, so those of the strongest candidates come first.
    rank = {name: index for index, name in enumerate([pick, *others])}
    ranked = sorted(dependent_groups(parts, together), key=lambda names: rank.get(names[0], len(rank)))
    groups = [_UncertainGroup(names, parts[names[0]], envelopes[names[0]]) for names in ranked]
    largest_leads = np.full(len(others), -np.inf)

    def leads_over_pick(point: Point) -> Array:
        """Return the leads that the search maximises, and record every candidate's largest lead."""
        laws = dict(midpoint_laws)
        if point:
            for group in groups:
                laws.update(dict.fromkeys(group.names, group.law_at(point)))
        gain = gains(system_at(system, point) if of_structure else system, laws)
        leads = floats([gain[name] for name in others]) - gain[pick]
        np.maximum(largest_leads, leads, out=largest_leads)
        return np.append(leads[:_RIVALS_SEARCHED_SINGLY], leads.max())

    budget = int(np.clip(_MAX_CALLS_TIMES_PARTS / len(parts), _MIN_CALLS, _MAX_CALLS))
    intervals = {label: ends for group in groups for label, ends in group.intervals.items()} | of_structure
    search = find_extremes(leads_over_pick, intervals, budget, find_minima=False)
    by_lead = np.argsort(-largest_leads, kind="stable")
    rivals = tuple(others[index] for index in by_lead if largest_leads[index] > _TIE * midpoint_gains[pick])
    return _verdict(pick, rivals, float(largest_leads.max()), converged=all(search.converged))


def _verdict(pick: str, rivals: tuple[str, ...], largest_lead: float, *, converged: bool) -> AdviceCheck:
    """Put the outcome of the search into words. `rivals` are the parts that beat `pick` somewhere."""
    if rivals:
        unnamed = len(rivals) - _RIVALS_NAMED
        named = " or ".join(rivals[:_RIVALS_NAMED]) + (f" (or {unnamed} more)" if unnamed > 0 else "")
        sentence = (
            f"The advice does not hold across the intervals: for some values a copy of {named} gains more "
            f"than one of {pick}, by at most {100 * largest_lead:.2g} percentage points of reliability."
        )
        return AdviceCheck(False, rivals, largest_lead, sentence)
    if converged:
        sentence = f"The advice holds across the intervals: no copy gains more than {pick}'s."
        return AdviceCheck(True, (), 0.0, sentence)
    sentence = (
        f"No values were found at which another copy gains more than {pick}'s, but not all could be tried."
    )
    return AdviceCheck(None, (), 0.0, sentence)


@dataclass(frozen=True)
class _UncertainGroup:
    """Parts that share their true values, and the intervals over which the search varies them.

    Gains depend on a part's reliability alone, so one interval, from its best (0) to its worst (1), stands
    for all its own. An aged part is the exception, because its new copy has another reliability.
    """

    names: list[str]
    part: PartLaw
    envelope: Envelope
    hazard_cache: dict[bytes, Array] = field(default_factory=dict)

    @property
    def intervals(self) -> Intervals:
        if "age" not in self.part.modifiers:
            return {self.names[0]: (0.0, 1.0)}
        return {f"{self.names[0]}: {label}": ends for label, ends in self.part.intervals.items()}

    def law_at(self, point: Point) -> Law:
        if "age" not in self.part.modifiers:
            return _EnvelopeMixture(self.envelope, point[self.names[0]], self.hazard_cache)
        return self.part.at({label: point[f"{self.names[0]}: {label}"] for label in self.part.intervals})


@dataclass(frozen=True)
class _EnvelopeMixture(NumericalLaw):
    """The law between a part's best and worst: R = (1 - weight) × R_best + weight × R_worst."""

    envelope: Envelope
    weight: float
    cache: dict[bytes, Array]  # the two cumulative hazards by the ages, which are the same at every point

    def cumulative_hazard(self, age: ArrayLike) -> Array:
        if (key := floats(age).tobytes()) not in self.cache:
            laws = self.envelope.best, self.envelope.worst
            self.cache[key] = np.array([law.cumulative_hazard(age) for law in laws])
        best, worst = self.cache[key].reshape(2, *np.shape(age))
        working = (1 - self.weight) * np.exp(-best) + self.weight * np.exp(-worst)
        failed = -(1 - self.weight) * np.expm1(-best) - self.weight * np.expm1(-worst)
        return cumulative_hazard_from(working, failed)
