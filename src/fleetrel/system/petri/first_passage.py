"""The time that a Markov chain takes to fail, as a law. Only positive numbers are added, so stiff rates
and tiny chances keep their digits.

A chain has live states, which can still fail, and two ends: failed, and safe for ever.
"""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse, special

from fleetrel.base.arrays import Array, floats, ignore_float_errors
from fleetrel.physics.derived_laws import hazard_from, in_chunks
from fleetrel.physics.stress.cached_law import CostlyLaw
from fleetrel.physics.stress.random_counts import Count

_TERMS = 24
_MANY = 2000  # ages
_NEGLIGIBLE = 1e-150  # its square is still a normal float, which keeps matrix products quick
_STEP_WORK = 2e9
_STEP_OVERHEAD = 20_000
_CHECK_EVERY = 16


@dataclass(frozen=True)
class Chain:
    """`rates` and `start` cover the live states, then safe, then failed."""

    rates: sparse.csr_array
    start: Array

    @cached_property
    def pace(self) -> float:
        """A rate above that of leaving any state."""
        return 1.1 * float(self.rates.sum(axis=1).max()) or 1.0

    @cached_property
    def jumps(self) -> sparse.csr_array:
        """Where one tick of a Poisson clock at `pace` takes each state."""
        return sparse.csr_array(
            self.rates / self.pace + sparse.diags_array(1 - self.rates.sum(axis=1) / self.pace)
        )

    @cached_property
    def readout(self) -> Array:
        """Turns the states' chances into those of working and of having failed, and the density."""
        working = np.arange(self.start.size) < self.start.size - 1
        return np.stack([working, ~working, self.rates[:, [-1]].toarray().ravel()], axis=1)


class Passage(CostlyLaw):
    @abstractmethod
    def _figures(self, age: ArrayLike) -> Array:
        """Reliability, unreliability and density, as three rows."""

    def computed(self, ages: Array) -> Array:
        return hazard_from(*self._figures(ages)[:2])

    @ignore_float_errors
    def log_hazard(self, age: ArrayLike) -> Array:
        if np.size(age) > _MANY:
            return super().log_hazard(age)
        working, _, density = self._figures(age)
        return np.where((floats(age) < 0) | (working == 0), -np.inf, np.log(density / working))


class SquaredPassage(Passage):
    """For a small chain: a time is a sum of powers of two, and each power has its transition matrix."""

    def __init__(self, chain: Chain) -> None:
        self._readout, self._pace = chain.readout, chain.pace
        self._step = 2.0 ** np.floor(np.log2(0.5 / chain.pace))
        power, total, firsts = np.eye(chain.start.size), 0.0, []
        jumps = chain.jumps if chain.start.size > 50 else chain.jumps.toarray()
        for weight in self._poisson(floats([self._step]))[0]:
            firsts.append(chain.start @ power)
            total, power = total + weight * power, jumps @ power
        self._firsts = np.array(firsts)
        self._powers = [self._tidied(floats(total))]

    def _figures(self, age: ArrayLike) -> Array:
        return in_chunks(self._at, np.clip(floats(age), 0.0, 1e250), len(self._readout) + _TERMS)

    def _at(self, ages: Array) -> Array:
        steps, rest = np.divmod(np.nan_to_num(ages), self._step)
        states = self._poisson(rest) @ self._firsts
        level = 0
        while steps.any():
            if level == len(self._powers):
                self._powers.append(self._tidied(self._powers[-1] @ self._powers[-1]))
            power = self._powers[level]
            steps, odd = np.divmod(steps, 2.0) if power[:, :-2].any() else (0 * steps, steps)
            states[odd > 0] = states[odd > 0] @ power
            level += 1
        return floats((states @ self._readout).T)

    def _poisson(self, times: Array) -> Array:
        mean, ticks = self._pace * times[:, None], np.arange(_TERMS)
        return floats(np.exp(special.xlogy(ticks, mean) - mean - special.gammaln(ticks + 1)))

    @staticmethod
    def _tidied(power: Array) -> Array:
        # Rows that drift from 1 would double their error with every squaring.
        return floats(np.where(power < _NEGLIGIBLE, 0.0, power / power.sum(axis=1, keepdims=True)))


class SteppedPassage(Passage):
    """For a large chain, by uniformisation. Once the live states keep their proportions, the rest is a
    geometric tail. If the work limit comes first, the same tail is an extrapolation beyond `reach`.
    """

    def __init__(self, chain: Chain) -> None:
        self._pace = chain.pace
        forward, failing = chain.jumps.T.tocsr(), chain.readout[:, 2]
        states, earlier, rows = chain.start, np.zeros(chain.start.size - 2), []
        self.reach, cost = np.inf, forward.nnz + _STEP_OVERHEAD
        for step in range(int(_STEP_WORK / cost)):
            live = states[:-2].sum()
            rows.append((live, states[-2], states[-1], states @ failing))
            if step % _CHECK_EVERY == 0:
                states = np.where(states < _NEGLIGIBLE, 0.0, states)
                if live < 1e-30 or (states[:-2] / live <= earlier * (1 + 1e-12) + 1e-100).all():
                    break
                earlier = states[:-2] / live
            states = forward @ states
        else:
            self.reach = max(len(rows) - 10 * np.sqrt(len(rows)), 0.0) / chain.pace
        self.work = len(rows) * cost
        self._rows = np.array(rows).T
        self._leaks = (forward @ np.append(states[:-2], [0.0, 0.0]))[-2:] / (states[:-2].sum() or 1.0)

    def _figures(self, age: ArrayLike) -> Array:
        return in_chunks(self._at, np.clip(floats(age), 0.0, 1e250), 2048)

    @ignore_float_errors
    def _at(self, ages: Array) -> Array:
        ticks, weights = Count(self._pace * np.nan_to_num(ages)[:, None]).window()
        last, leak = self._rows.shape[1] - 1, self._leaks.sum()
        live, safe, failed, density = self._rows[:, np.minimum(ticks, last).astype(int)]
        fading = np.maximum(ticks - last, 0.0) * np.log1p(-leak)
        gone = -live * np.expm1(fading) / (leak or 1.0)
        working = live * np.exp(fading) + safe + gone * self._leaks[0]
        figures = np.stack([working, failed + gone * self._leaks[1], density * np.exp(fading)])
        return floats((figures * weights).sum(axis=-1))
