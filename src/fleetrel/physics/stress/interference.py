"""Models of the probability that a part survives a number of loads.

A part draws its strength once, and that one strength meets all its loads. It fails when a load is above its
strength, and survives a tie.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from fleetrel.base.arrays import Array, floats, ignore_float_errors
from fleetrel.life.laws.protocol import Law
from fleetrel.physics.cached_law import CachedLaw
from fleetrel.physics.numerical_laws import cumulative_hazard_from, map_in_chunks
from fleetrel.physics.stress.tail_quadrature import PRECISE_QUADRATURE, TailQuadrature


@dataclass(frozen=True)
class Interference(ABC):
    """A load against a strength. If `poisson`, loads arrive at random, and a number of loads is a mean."""

    load: Law
    strength: Law
    poisson: bool

    @abstractmethod
    def probabilities(self, loads: Array) -> Array:
        """Return the probabilities of working and of having failed after each number of loads.

        The shape is (2, *loads.shape). The two are summed separately, so that each keeps its small digits.
        """

    def failure_probability(self, loads: float) -> float:
        _, failed = self.probabilities(floats(loads))
        return min(float(failed), 1.0)

    @ignore_float_errors
    def _hazard_per_load(self, strengths: Array) -> Array:
        """Return the cumulative hazard that one load adds to a part of each strength."""
        above = self.load.reliability(strengths)
        return above if self.poisson else cumulative_hazard_from(self.load.unreliability(strengths), above)


@dataclass(frozen=True)
class Overload(Interference):
    """The part keeps its strength, and fails at the first load above it.

    With G(s) the probability that a load is above the strength s, the reliability after n loads is
    E[(1 - G(s))ⁿ], or E[exp(-n G(s))] for Poisson loads.
    """

    quadrature: TailQuadrature

    def probabilities(self, loads: Array) -> Array:
        hazards, weights = self._hazards_and_weights
        return map_in_chunks(lambda chunk: average_survival(chunk, hazards, weights), loads, hazards.size)

    @cached_property
    def _hazards_and_weights(self) -> tuple[Array, Array]:
        breakpoints = self.quadrature.breakpoints(self.load)
        strengths, weights = self.quadrature.nodes_and_weights(self.strength, breakpoints)
        return self._hazard_per_load(strengths), weights


@ignore_float_errors
def average_survival(loads: Array, hazard_per_load: Array, weights: Array) -> Array:
    """Return the probabilities of working and of having failed, of shape (2, len(loads)).

    `hazard_per_load` and `weights` have one entry for each strength.
    """
    hazards = np.nan_to_num(loads[:, None] * hazard_per_load, nan=0.0)  # no loads do no harm, even at ∞ each
    return np.stack([np.exp(-hazards) @ weights, -np.expm1(-hazards) @ weights])


@dataclass(frozen=True)
class Fatigue(Interference):
    """Miner's rule on a Basquin line. The strength is the amplitude that the part stands `cycles` times.

    The part survives n loads if its strength is at least S_eq × (n / cycles)^(1 / exponent), where S_eq is
    the `equivalent_stress` of the load.
    """

    exponent: float
    cycles: float

    @ignore_float_errors
    def strength_needed(self, loads: Array) -> Array:
        """Return the strength that just lasts each number of loads."""
        return self._equivalent_stress * (loads / self.cycles) ** (1 / self.exponent)

    @ignore_float_errors
    def probabilities(self, loads: Array) -> Array:
        # One float lower, so that a strength equal to the one needed survives, as it does against a load.
        too_weak = np.nextafter(np.nan_to_num(self.strength_needed(loads), posinf=np.inf), -np.inf)
        return np.stack([self.strength.reliability(too_weak), self.strength.unreliability(too_weak)])

    @cached_property
    def _equivalent_stress(self) -> float:
        return equivalent_stress(self.load, self.exponent)


@ignore_float_errors
def equivalent_stress(load: Law, exponent: float) -> float:
    """Return E[load^exponent]^(1 / exponent), the constant load that does the same fatigue damage.

    Loads below 0 do no damage. The result is infinite if the load's tail is too long for that moment.
    """
    values, weights = PRECISE_QUADRATURE.nodes_and_weights(load, np.zeros(1))
    log_terms = np.log(weights) + exponent * np.log(np.maximum(values, 0.0))
    log_moment = special.logsumexp(log_terms)
    # The sum diverges if its last term, at the far end of an unbounded tail, is still not negligible.
    has_unbounded_tail = weights[-1] < 1e-250
    last_term_matters = log_terms[-1] > log_moment - 25
    return np.inf if has_unbounded_tail and last_term_matters else float(np.exp(log_moment / exponent))


@dataclass(frozen=True)
class StressStrengthLife(CachedLaw):
    """The life law of a part that meets `rate` loads, on average, in a unit of time."""

    interference: Interference
    rate: float

    @ignore_float_errors
    def exact_cumulative_hazard(self, ages: Array) -> Array:
        return cumulative_hazard_from(*self.interference.probabilities(np.minimum(self.rate * ages, 1e300)))
