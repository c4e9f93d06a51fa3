"""The chance that a strength outlasts its loads: the same strength meets them all."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from fleetrel.base.arrays import Array, ignore_float_errors
from fleetrel.life.laws.protocol import Law
from fleetrel.physics.derived_laws import hazard_from, in_chunks
from fleetrel.physics.stress.cached_law import CostlyLaw
from fleetrel.physics.stress.tail_averages import DEEP, Rule


@dataclass(frozen=True)
class Interference(ABC):
    """When `poisson`, loads arrive at random, and a number of loads is the number expected."""

    load: Law
    strength: Law
    poisson: bool

    @abstractmethod
    def chances(self, loads: Array) -> Array:
        """The chances of working and of having failed, as two rows, after each number of loads."""


@dataclass(frozen=True)
class Overload(Interference):
    """The part fails at the first load above its strength."""

    rule: Rule

    def chances(self, loads: Array) -> Array:
        rates, weights = self._nodes
        return in_chunks(lambda part: outlast(part, rates, weights), loads, rates.size)

    @cached_property
    def _nodes(self) -> tuple[Array, Array]:
        strengths, weights = self.rule.nodes(self.strength, self.rule.knots(self.load))
        return breaking_rates(self.load, strengths, poisson=self.poisson), weights


@ignore_float_errors
def breaking_rates(load: Law, strengths: Array, *, poisson: bool) -> Array:
    """The hazard that each load puts on a part of each strength."""
    above = load.reliability(strengths)
    return above if poisson else hazard_from(load.unreliability(strengths), above)


@ignore_float_errors
def outlast(loads: Array, rates: Array, weights: Array) -> Array:
    hazards = np.nan_to_num(loads[:, None] * rates, nan=0.0)
    return np.stack([np.exp(-hazards) @ weights, -np.expm1(-hazards) @ weights])


@dataclass(frozen=True)
class Fatigue(Interference):
    """Miner's rule on a Basquin line: the strength is the amplitude that the part stands `cycles` times."""

    exponent: float
    cycles: float

    @ignore_float_errors
    def demand(self, loads: Array) -> Array:
        """The strength that just lasts this many loads."""
        return self._equivalent * (loads / self.cycles) ** (1 / self.exponent)

    @ignore_float_errors
    def chances(self, loads: Array) -> Array:
        # A strength that equals the demand holds, as it does against a load.
        demand = np.nextafter(np.nan_to_num(self.demand(loads), posinf=np.inf), -np.inf)
        return np.stack([self.strength.reliability(demand), self.strength.unreliability(demand)])

    @cached_property
    def _equivalent(self) -> float:
        return equivalent_stress(self.load, self.exponent)


@ignore_float_errors
def equivalent_stress(load: Law, exponent: float) -> float:
    """(E[load^exponent])^(1/exponent), loads below 0 doing no damage; infinite for too long a tail."""
    values, weights = DEEP.nodes(load, np.zeros(1))
    logs = np.log(weights) + exponent * np.log(np.maximum(values, 0.0))
    total = special.logsumexp(logs)
    if weights[-1] < 1e-250 and logs[-1] > total - 25:
        return np.inf
    return float(np.exp(total / exponent))


@dataclass(frozen=True)
class StressLaw(CostlyLaw):
    """The life of a part that meets `rate` loads in a unit of time."""

    interference: Interference
    rate: float

    @ignore_float_errors
    def computed(self, ages: Array) -> Array:
        return hazard_from(*self.interference.chances(np.minimum(self.rate * ages, 1e300)))
