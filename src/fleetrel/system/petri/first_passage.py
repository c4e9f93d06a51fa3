"""The time that a continuous-time Markov chain takes to fail, as a life law.

Both methods rest on uniformisation. The chain is taken to move at the ticks of a Poisson clock of rate Λ, by
the matrix P = I + Q / Λ, where Q is its generator. Then the chances of its states at the age t are

    p(t) = Σ Poisson(n; Λ t) × p(0) Pⁿ, over n = 0, 1, 2, ...

Only positive numbers are added, so stiff rates and tiny chances keep their digits.
"""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse, special

from fleetrel.base.arrays import Array, floats, ignore_float_errors
from fleetrel.physics.cached_law import CachedLaw
from fleetrel.physics.numerical_laws import cumulative_hazard_from, map_in_chunks
from fleetrel.physics.stress.random_counts import RandomCount

LIVE, SAFE, FAILED = slice(None, -2), -2, -1  # where each kind of state lies in an `AbsorbingChain`

_RATE_MARGIN = 1.1  # Λ over the greatest rate of leaving a state; above 1, it keeps P from being periodic
_ALWAYS_SQUARED, _MAX_SQUARED = 250, 1100  # states; dense matrices cost the cube of their number
_MAX_AGE = 1e250
_MAX_DIRECT_AGES = 2000  # for more at once, the slope of the interpolated cumulative hazard is quicker
_NEGLIGIBLE = 1e-150  # a chance taken as 0; its square is still a normal float, which keeps products quick

_TICKS_PER_STEP = 0.5  # the most that are expected in the shortest step of the squaring...
_SERIES_TERMS = 24  # ...so that the sum's later terms are below 1e-30
_MAX_DENSE_JUMPS = 50  # states, up to which a dense P multiplies faster than a sparse one
_SQUARING_OVERHEAD, _WORK_PER_ENTRY = 4e6, 2e3  # rough nanoseconds: for any chain, and for each entry of P

_MAX_TICK_WORK = 2e9  # for all the ticks, counted in stored entries of P
_TICK_OVERHEAD = 20_000  # what a tick costs besides those entries
_CHECK_EVERY = 16  # ticks, between tests for convergence
_ALL_ABSORBED = 1e-30  # the chance of being live below which nothing is left to follow
_RELATIVE_DRIFT, _ABSOLUTE_DRIFT = 1e-12, 1e-100  # how much a converged share may still grow between tests
_WINDOW_DEVIATIONS = 10  # how far above its mean a Poisson count is still weighed
_VALUES_PER_AGE = 2048  # about how many numbers the weighing takes, which sizes its chunks


@dataclass(frozen=True)
class AbsorbingChain:
    """A chain whose states are the live ones, which can still fail, then safe for ever, and then failed."""

    rates: sparse.csr_array  # (states, states), from each to every other
    start: Array  # the chance of each state at age 0

    @cached_property
    def tick_rate(self) -> float:
        """Λ, a rate above that of leaving any state."""
        return _RATE_MARGIN * float(self.rates.sum(axis=1).max()) or 1.0

    @cached_property
    def jumps(self) -> sparse.csr_array:
        """P, the chances of where one tick takes each state."""
        staying = 1 - self.rates.sum(axis=1) / self.tick_rate
        return sparse.csr_array(self.rates / self.tick_rate + sparse.diags_array(staying))

    @cached_property
    def failure_rates(self) -> Array:
        """The rate from each state straight to the failed one."""
        return floats(self.rates[:, [FAILED]].toarray().ravel())


class FirstPassageLaw(CachedLaw):
    """The law of the time at which a chain first enters its failed state."""

    work: float  # what building and using the law costs, in about nanoseconds
    exact_until: float = np.inf  # the age beyond which it is extrapolated
    _values_per_age: int  # how many numbers `_evaluate_chunk` holds for each age

    @abstractmethod
    def _evaluate_chunk(self, ages: Array) -> Array:
        """Return the reliability, unreliability and density at a flat array of ages, as three rows."""

    def _evaluate(self, age: ArrayLike) -> Array:
        ages = np.nan_to_num(np.clip(floats(age), 0.0, _MAX_AGE))
        return map_in_chunks(self._evaluate_chunk, ages, self._values_per_age)

    def exact_cumulative_hazard(self, ages: Array) -> Array:
        working, failed, _ = self._evaluate(ages)
        return cumulative_hazard_from(working, failed)

    @ignore_float_errors
    def log_hazard(self, age: ArrayLike) -> Array:
        if np.size(age) > _MAX_DIRECT_AGES:
            return super().log_hazard(age)
        working, _, density = self._evaluate(age)
        return np.where((floats(age) < 0) | (working == 0), -np.inf, np.log(density / working))


def first_passage_law(chain: AbsorbingChain) -> FirstPassageLaw:
    """Solve a chain by squaring if it is small, and tick by tick if it is large.

    One of middling size falls back on squaring if the ticks reach their work limit.
    """
    if chain.start.size > _ALWAYS_SQUARED:
        law = UniformisationLaw(chain)
        if law.exact_until == np.inf or chain.start.size > _MAX_SQUARED:
            return law
    return MatrixSquaringLaw(chain)


class MatrixSquaringLaw(FirstPassageLaw):
    """The law of a small chain, by repeated squaring of its transition matrix over one short step.

    An age is a whole number of steps and a remainder. The Poisson sum covers the remainder, and each binary
    digit of the number of steps has its own power of the matrix.
    """

    def __init__(self, chain: AbsorbingChain) -> None:
        size = chain.start.size
        self.work = _SQUARING_OVERHEAD + _WORK_PER_ENTRY * size**2 + size**3
        self._values_per_age = size + _SERIES_TERMS
        self._tick_rate = chain.tick_rate
        # A power of two divides an age without rounding.
        self._step = 2.0 ** np.floor(np.log2(_TICKS_PER_STEP / chain.tick_rate))
        is_working = np.arange(size) < size - 1
        self._states_to_figures = np.stack([is_working, ~is_working, chain.failure_rates], axis=1)

        jumps = chain.jumps if size > _MAX_DENSE_JUMPS else chain.jumps.toarray()
        jumps_power, step_matrix, after_ticks = np.eye(size), np.zeros((size, size)), []
        for weight in self._poisson_weights(floats([self._step])).ravel():
            after_ticks.append(chain.start @ jumps_power)
            step_matrix += weight * jumps_power
            jumps_power = jumps @ jumps_power
        self._after_ticks = np.array(after_ticks)  # row n is p(0) Pⁿ
        self._powers = [_renormalise(step_matrix)]  # item k covers 2ᵏ steps; more are added when needed

    def _evaluate_chunk(self, ages: Array) -> Array:
        steps, remainder = np.divmod(ages, self._step)
        states = self._poisson_weights(remainder) @ self._after_ticks
        doublings = 0
        while steps.any():
            if doublings == len(self._powers):
                self._powers.append(_renormalise(self._powers[-1] @ self._powers[-1]))
            power = self._powers[doublings]
            if not power[:, LIVE].any():  # it absorbs everything, so all higher powers are the same
                states[steps > 0] = states[steps > 0] @ power
                break
            steps, digit = np.divmod(steps, 2.0)
            states[digit > 0] = states[digit > 0] @ power
            doublings += 1
        return floats((states @ self._states_to_figures).T)

    def _poisson_weights(self, times: Array) -> Array:
        """Return the chances of 0, 1, 2, ... ticks within each time, as (times, terms)."""
        mean, ticks = self._tick_rate * times[:, None], np.arange(_SERIES_TERMS)
        return floats(np.exp(special.xlogy(ticks, mean) - mean - special.gammaln(ticks + 1)))


def _renormalise(matrix: Array) -> Array:
    """Make each row add up to 1 again. Any drift from 1 would double with every squaring."""
    return floats(np.where(matrix < _NEGLIGIBLE, 0.0, matrix / matrix.sum(axis=1, keepdims=True)))


class UniformisationLaw(FirstPassageLaw):
    """The law of a large chain, by following its sparse matrix one tick at a time.

    Once the live states keep their proportions, every later tick absorbs the same share of them, which makes
    a geometric tail. If the work limit comes first, the same tail is an extrapolation beyond `exact_until`.
    """

    _values_per_age = _VALUES_PER_AGE

    def __init__(self, chain: AbsorbingChain) -> None:
        self._tick_rate = chain.tick_rate
        forward = chain.jumps.T.tocsr()
        tick_work = forward.nnz + _TICK_OVERHEAD
        states, earlier_shares, by_tick = chain.start, np.zeros_like(chain.start[LIVE]), []
        for tick in range(int(_MAX_TICK_WORK / tick_work)):
            live = states[LIVE].sum()
            by_tick.append((live, states[SAFE], states[FAILED], states @ chain.failure_rates))
            if tick % _CHECK_EVERY == 0:
                states = np.where(states < _NEGLIGIBLE, 0.0, states)
                if live < _ALL_ABSORBED:
                    break
                shares = states[LIVE] / live
                if (shares <= earlier_shares * (1 + _RELATIVE_DRIFT) + _ABSOLUTE_DRIFT).all():
                    break
                earlier_shares = shares
            states = forward @ states
        else:
            covered_ticks = len(by_tick) - _WINDOW_DEVIATIONS * np.sqrt(len(by_tick))
            self.exact_until = max(covered_ticks, 0.0) / chain.tick_rate
        self.work = len(by_tick) * tick_work
        self._by_tick = np.array(by_tick).T
        # The shares of the live states that each tick of the tail absorbs.
        next_states = forward @ np.append(states[LIVE], [0.0, 0.0])
        self._to_safe, self._to_failed = next_states[[SAFE, FAILED]] / (states[LIVE].sum() or 1.0)

    @ignore_float_errors
    def _evaluate_chunk(self, ages: Array) -> Array:
        ticks, weights = RandomCount(self._tick_rate * ages[:, None]).likely_counts()
        last_tick, absorbed_per_tick = self._by_tick.shape[1] - 1, self._to_safe + self._to_failed
        live, safe, failed, density = self._by_tick[:, np.minimum(ticks, last_tick).astype(int)]
        log_decay = np.maximum(ticks - last_tick, 0.0) * np.log1p(-absorbed_per_tick)
        live_summed_over_tail = -live * np.expm1(log_decay) / (absorbed_per_tick or 1.0)
        working = live * np.exp(log_decay) + safe + live_summed_over_tail * self._to_safe
        failed = failed + live_summed_over_tail * self._to_failed
        return floats((np.stack([working, failed, density * np.exp(log_decay)]) * weights).sum(axis=-1))
