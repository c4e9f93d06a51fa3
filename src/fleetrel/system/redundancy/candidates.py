"""What a plan may buy for each leaf, with outlays in whole units so that a budget is met exactly."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import product

import numpy as np

from fleetrel.base.arrays import Array, floats
from fleetrel.life.laws.protocol import Law
from fleetrel.system.assembly import Event, Standby, chances, in_parallel
from fleetrel.system.model import COPIES, MAX_COPIES, Option, Part, System, when_new
from fleetrel.system.redundancy.pareto_designs import (
    Counts,
    Effort,
    Front,
    Spend,
    affordable_pairs,
    odds,
    unbeaten,
)

MAX_STANDBY_DESIGNS = 300  # each is a convolution

_MAX_MIXES = 200_000  # of one part's options
_FINEST = 10**12  # units in the dearest copy
_ENOUGH = 1e-30  # an unreliability past which no more copies are tried, unless `max_copies` asks


def kinds(part: Part) -> tuple[Option, ...]:
    """What may be added: the part's own kind first, under an empty name, then its options."""
    own = part.in_place and (part.resources or not part.options)
    return (Option("", part.spec, part.resources), *part.options) if own else part.options


def takes(kind: Option, resource: str) -> float:
    return 1.0 if resource == COPIES else kind.resources.get(resource, 0.0)


def is_candidate(part: Part, resources: Sequence[str]) -> bool:
    """Plans add to the parts that state one of the resources, and to those that start empty."""
    stated = any(key in kind.resources for kind in kinds(part) for key in resources)
    return stated or not part.in_place or COPIES in resources


class Menus:
    def __init__(self, system: System, resources: Sequence[str]) -> None:
        self.system, self.resources = system, tuple(resources)
        self.kinds = {
            name: kinds(part) for name, part in system.parts.items() if is_candidate(part, resources)
        }
        every = [kind for own in self.kinds.values() for kind in own]
        self.units = [_unit({takes(kind, key) for kind in every}) for key in resources]
        whole = [
            {amount: round(_exact(amount) / unit) for amount in {takes(kind, key) for kind in every}}
            for key, unit in zip(resources, self.units, strict=True)
        ]
        self.spend = {
            name: np.array([[whole[k][takes(kind, key)] for k, key in enumerate(resources)] for kind in own])
            for name, own in self.kinds.items()
        }
        nothing = np.zeros(len(resources), dtype=np.int64)
        self.most: Spend = sum((s.max(axis=0) * self._room(name) for name, s in self.spend.items()), nothing)
        self.least: Spend = sum(map(self._least, self.kinds), nothing)
        self.one_each: Spend = sum((spend.max(axis=0) for spend in self.spend.values()), nothing)
        self.complete = True  # whether the latest `fronts` could try every design
        # One law for each, so that designs of a standby block share the work on their first units.
        self._with_copies: dict[tuple[str, tuple[int, ...]], Law] = {}
        self._solved: dict[object, Array] = {}

    def limits(self, budget: Mapping[str, float]) -> Spend:
        return np.array([
            min(math.floor(_exact(budget[key]) / unit), most) if key in budget else most
            for key, unit, most in zip(self.resources, self.units, self.most.tolist(), strict=True)
        ])  # fmt: skip

    def unpriced(self) -> list[str]:
        """The candidates with a kind of copy that states none of the resources, and so is free."""
        stated = set(self.resources)
        return [
            name
            for name, own in self.kinds.items()
            if COPIES not in self.resources and any(stated.isdisjoint(kind.resources) for kind in own)
        ]

    def amount(self, units: int, resource: int = 0) -> float:
        return float(int(units) * self.units[resource])

    def fronts(self, limits: Spend) -> list[Front]:
        """For each leaf. Outlays are counted above `least`, which every plan must spend."""
        room, system, self.complete = limits - self.least, self.system, True
        up, down = system.law.leaf_chances(floats([system.time]))
        like: dict[tuple[Part, float | None], tuple[Spend, Array, Array, Spend]] = {}
        found = []
        for index, leaf in enumerate(system.assembly.leaves):
            if not any(name in self.kinds for name in leaf.events):
                found.append(Front(room[None] * 0, up[index], down[index]))
            elif isinstance(leaf, Event):
                if (key := (system.parts[leaf.name], system.shared_shares.get(leaf.name))) not in like:
                    like[key] = self._designs(leaf.name, up[index], down[index], room)
                spend, works, fails, counts = like[key]
                found.append(
                    Front(spend, works, fails, counts=[{leaf.name: tuple(row)} for row in counts.tolist()])
                )
            else:
                found.append(self._standby(leaf, room))
        return found

    def _room(self, name: str) -> int:
        part = self.system.parts[name]
        return (part.max_copies or MAX_COPIES) - part.in_place

    def _least(self, name: str) -> Spend:
        return np.asarray(self.spend[name].min(axis=0) * (not self.system.parts[name].in_place))

    def _copy_laws(self, name: str) -> list[Law]:
        laws = (kind.spec.law if kind.name else when_new(kind.spec.law) for kind in self.kinds[name])
        return [self.system.own(name, law) for law in laws]

    def _designs(self, name: str, up: Array, down: Array, room: Spend) -> tuple[Spend, Array, Array, Spend]:
        """One more copy at a time, keeping the unbeaten designs of each number."""
        part, effort, prices = self.system.parts[name], Effort(math.inf), self.spend[name]
        works, fails = chances(
            floats([law.cumulative_hazard(self.system.time) for law in self._copy_laws(name)])
        )
        spend, counts = -self._least(name)[None], np.zeros((1, len(prices)), dtype=np.int64)
        if not part.in_place:
            up, down = np.zeros(1), np.ones(1)
        found = [(spend, up, down, counts)] if part.in_place else []
        for copies in range(self._room(name)):
            a, b, spend = map(
                np.concatenate, zip(*affordable_pairs(spend, prices, room, effort), strict=True)
            )
            useful = np.flatnonzero(down[a] > (0.0 if part.max_copies else _ENOUGH))
            up, down = up[a] + down[a] * works[b], down[a] * fails[b]
            kept = useful[unbeaten(spend[useful], odds(up, down)[useful], effort)]
            spend, up, down = spend[kept], np.minimum(up[kept], 1.0), down[kept]
            counts = counts[a[kept]] + np.eye(len(prices), dtype=np.int64)[b[kept]]
            found.append((spend, up, down, counts))
            crowded = len(kept) * (copies + 1) > _MAX_MIXES
            self.complete &= not crowded
            if crowded or not len(kept):
                break
        spend, up, down, counts = map(np.concatenate, zip(*found, strict=True))
        kept = unbeaten(spend, odds(up, down), effort)
        return spend[kept], up[kept], down[kept], counts[kept]

    def _standby(self, leaf: Standby, room: Spend) -> Front:
        """When a unit fails matters here, not just whether, so every mix is solved as a block."""
        system, names = self.system, [name for name in leaf.events if name in self.kinds]
        designs: list[tuple[Spend, Counts]] = []
        least = np.sum([self._least(name) for name in names], axis=0)
        empty = [name for name in names if not system.parts[name].in_place]
        slots = [(name, kind) for name in names for kind in range(len(self.kinds[name]))]
        firsts = product(*([(name, kind) for kind in range(len(self.kinds[name]))] for name in empty))
        allowed = MAX_STANDBY_DESIGNS // {2: 1, 3: 2}.get(len(leaf.members), 2 * len(leaf.members))
        level = {tuple(first): None for first, _ in zip(firsts, range(allowed + 1), strict=False)}
        while level and len(designs) <= allowed:
            grown: dict[tuple[tuple[str, int], ...], None] = {}
            for bought in level:
                spend = sum((self.spend[name][kind] for name, kind in bought), -least)
                counts = {n: tuple(bought.count((n, k)) for k in range(len(self.kinds[n]))) for n in names}
                if (spend <= room).all() and all(sum(counts[n]) <= self._room(n) for n in names):
                    designs.append((spend, counts))
                    grown.update({tuple(sorted((*bought, slot))): None for slot in slots})
            level = grown
        self.complete &= len(designs) <= allowed
        designs = designs[:allowed]
        up, down = chances(floats([self._standby_hazard(leaf, counts) for _, counts in designs]))
        outlays = np.array([spend for spend, _ in designs], dtype=np.int64).reshape(-1, len(room))
        kept = unbeaten(outlays, odds(up, down), Effort(math.inf))
        return Front(outlays[kept], up[kept], down[kept], counts=[designs[place][1] for place in kept])

    def _standby_hazard(self, leaf: Standby, counts: Counts) -> Array:
        if (design := tuple(counts.items())) in self._solved:
            return self._solved[design]
        events = {name: self.system.midpoint_events[name] for name in leaf.events}
        for name, numbers in counts.items():
            if (name, numbers) not in self._with_copies:
                laws = [law for law, n in zip(self._copy_laws(name), numbers, strict=True) for _ in range(n)]
                in_place = [events[name]] * self.system.parts[name].in_place
                self._with_copies[name, numbers] = in_parallel(*in_place, *laws)
            events[name] = self._with_copies[name, numbers]
        return self._solved.setdefault(design, leaf.law(events).cumulative_hazard(self.system.time))


def _exact(amount: float) -> Fraction:
    """The decimal that the user wrote, so that 0.1 and 0.2 fit a budget of 0.3."""
    return Fraction(repr(float(amount)))


def _unit(amounts: set[float]) -> Fraction:
    """The largest unit of which every amount is a whole number."""
    exact = [_exact(amount) for amount in amounts if amount]
    if not exact:
        return Fraction(1)
    below = math.lcm(*(amount.denominator for amount in exact))
    return max(Fraction(math.gcd(*(int(amount * below) for amount in exact)), below), max(exact) / _FINEST)
