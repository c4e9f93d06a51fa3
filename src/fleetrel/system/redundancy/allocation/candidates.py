"""State an allocation problem: the parts that a plan may add to, and what each copy uses.

Resources are counted in whole units, so that a budget is met exactly and equal uses compare as equal.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from fleetrel.base.arrays import Array
from fleetrel.life.laws.protocol import Law
from fleetrel.system.assembly import StandbyLeaf, in_parallel
from fleetrel.system.model import COPIES, DEFAULT_MAX_COPIES, Option, Part, System, law_when_new
from fleetrel.system.redundancy.allocation.designs import CopyType, ResourceUse

Mix = tuple[CopyType, ...]  # the copies added to a standby block, one entry for each

_MAX_UNITS_PER_COPY = 10**12  # keeps the sums of whole units within 64-bit integers


def copy_options(part: Part) -> tuple[Option, ...]:
    """What may be added to a part: a copy of the installed unit, under an empty name, then its options."""
    can_be_copied = part.installed and (part.resources or not part.options)
    return (Option("", part.spec, part.resources), *part.options) if can_be_copied else part.options


def amount_used(option: Option, resource: str) -> float:
    """How much of a resource one copy uses, in the user's unit."""
    return 1.0 if resource == COPIES else option.resources.get(resource, 0.0)


def is_candidate(part: Part, resources: Sequence[str]) -> bool:
    """Whether a plan may add to a part: it must state its use of one of the resources, or start empty."""
    states_use = any(key in option.resources for option in copy_options(part) for key in resources)
    return states_use or not part.installed or COPIES in resources


@dataclass(frozen=True)
class PartCandidate:
    """A part that a plan may add to."""

    part: Part
    options: tuple[Option, ...]
    use: ResourceUse  # of one copy, of shape (options, resources)

    @property
    def max_added(self) -> int:
        """The most copies that a plan may add."""
        max_copies = self.part.max_copies or DEFAULT_MAX_COPIES
        return max_copies - 1 if self.part.installed else max_copies

    @property
    def min_use(self) -> ResourceUse:
        """The least of each resource that it needs, since a part that starts empty must get one copy."""
        return np.where(self.part.installed, 0, self.use.min(axis=0))


class AllocationProblem:
    """A system's candidates, with their use of some resources in whole units.

    The first resource is the main one, which a plan for a target minimises and the cost curve varies.
    """

    def __init__(self, system: System, resources: Sequence[str]) -> None:
        self.system, self.resources = system, tuple(resources)
        options = {
            name: copy_options(part) for name, part in system.parts.items() if is_candidate(part, resources)
        }
        all_options = [option for of_part in options.values() for option in of_part]
        amounts = {key: {amount_used(option, key) for option in all_options} for key in resources}
        self.units = {key: _common_unit(amounts[key]) for key in resources}
        in_units = {
            key: {amount: round(_as_written(amount) / self.units[key]) for amount in amounts[key]}
            for key in resources
        }
        self.candidates: dict[str, PartCandidate] = {}
        # Over all candidates: the least and the most that a plan can use, and the use of one copy of each.
        self.min_use, self.max_use, self.use_of_one_each = np.zeros((3, len(resources)), dtype=np.int64)
        for name, of_part in options.items():
            use = np.array([[in_units[key][amount_used(o, key)] for key in resources] for o in of_part])
            self.candidates[name] = candidate = PartCandidate(system.parts[name], of_part, use)
            self.min_use += candidate.min_use
            self.max_use += use.max(axis=0) * candidate.max_added
            self.use_of_one_each += use.max(axis=0)
        self._laws_with_copies: dict[tuple[str, Mix], Law] = {}
        self._standby_hazards: dict[tuple[tuple[str, ...], Mix], Array] = {}

    def limits(self, budget: Mapping[str, float]) -> ResourceUse:
        """Convert a budget to whole units. A resource that it leaves out gets the most that can be used."""
        return np.array([
            min(math.floor(_as_written(budget[key]) / self.units[key]), most) if key in budget else most
            for key, most in zip(self.resources, self.max_use.tolist(), strict=True)
        ])  # fmt: skip

    def amount(self, units: int, resource: str | None = None) -> float:
        """Convert whole units of a resource, by default the main one, back to the user's unit."""
        return float(int(units) * self.units[self.resources[0] if resource is None else resource])

    def copy_types(self, part: str) -> tuple[CopyType, ...]:
        """One `CopyType` for each option of a candidate."""
        return tuple(CopyType(part, index) for index in range(len(self.candidates[part].options)))

    def copy_laws(self, part: str) -> list[Law]:
        """The law of the independent failures of a copy, for each option of a candidate."""
        laws = (o.spec.law if o.name else law_when_new(o.spec.law) for o in self.candidates[part].options)
        return [self.system.independent_law(part, law) for law in laws]

    def standby_hazard(self, block: StandbyLeaf, mix: Mix) -> Array:
        """The cumulative hazard of a standby block at the mission, with a mix of copies added."""
        key = block.events, mix
        if key not in self._standby_hazards:
            laws = {
                part: self._law_with_copies(part, tuple(copy for copy in mix if copy.part == part))
                for part in block.events
            }
            self._standby_hazards[key] = block.law(laws).cumulative_hazard(self.system.mission_time)
        return self._standby_hazards[key]

    def _law_with_copies(self, part: str, copies: Mix) -> Law:
        """The law of a part in parallel with its copies.

        The same object is returned each time, so that the designs of a standby block share the work on
        their first units.
        """
        if (part, copies) not in self._laws_with_copies:
            laws = [self.system.midpoint_event_laws[part]] if self.system.parts[part].installed else []
            copy_laws = self.copy_laws(part) if copies else []
            self._laws_with_copies[part, copies] = in_parallel(*laws, *(copy_laws[c.option] for c in copies))
        return self._laws_with_copies[part, copies]


def _as_written(amount: float) -> Fraction:
    """The exact decimal that the user wrote, so that 0.1 and 0.2 fit a budget of 0.3."""
    return Fraction(repr(float(amount)))


def _common_unit(amounts: set[float]) -> Fraction:
    """The largest unit of which every amount is a whole number, unless that is too fine to count in."""
    exact = [_as_written(amount) for amount in amounts if amount]
    if not exact:
        return Fraction(1)
    denominator = math.lcm(*(amount.denominator for amount in exact))
    numerator = math.gcd(*(int(amount * denominator) for amount in exact))
    return max(Fraction(numerator, denominator), max(exact) / _MAX_UNITS_PER_COPY)
