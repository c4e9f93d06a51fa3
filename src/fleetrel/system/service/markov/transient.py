"""The chances of a Markov chain's states over time, by uniformisation, which keeps the digits of rare ones.

The chain moves at the ticks of a Poisson clock of rate Λ, by the matrix P = I + Q / Λ.
"""

from collections.abc import Iterator, Mapping
from functools import cache
from itertools import cycle, islice

import numpy as np
from scipy import sparse, special

from fleetrel.base.arrays import Array, floats
from fleetrel.physics.stress.random_counts import RandomCount
from fleetrel.system.petri.first_passage import AbsorbingChain
from fleetrel.system.service.inspections import Calendar
from fleetrel.system.service.markov.states import ChainTooLargeError

_TICKS_PER_STEP, _SERIES_TERMS = 0.25, 18  # later terms of the Poisson sum are below 1e-26
_NEGLIGIBLE = 1e-150  # a chance taken as 0, since its square would slow every product
_MAX_DENSE_WORK = 1e9  # rows × states², each of which takes a few nanoseconds
_MAX_TICK_WORK, _TICK_OVERHEAD = 1e9, 10_000  # in stored entries of P
_CHECK_EVERY, _SETTLED = 32, 1e-9  # ticks between tests, and the relative change at which a chain has settled
_TAIL_DEVIATIONS = 10  # how far above its mean a Poisson count is still followed


class DenseTransient:
    """Moves a small chain on by any times, with the squares of its matrix over one short step."""

    def __init__(self, rates: sparse.csr_array) -> None:
        chain = AbsorbingChain(rates, np.empty(0))
        self._jumps, self._step = chain.jumps.toarray(), _TICKS_PER_STEP / chain.tick_rate
        size = len(self._jumps)
        self._powers = [self._within_step(np.eye(size), np.ones(size))]  # item k covers 2ᵏ steps

    def advance(self, chances: Array, times: Array) -> Array:
        """Move each row of `chances`, which is (rows, states), on by its own time."""
        steps, rest = np.divmod(times / self._step, 1.0)
        moved, doublings = self._within_step(chances, rest), 0
        while steps.any():
            if doublings == len(self._powers):
                squared = self._powers[-1] @ self._powers[-1]
                squared[squared < _NEGLIGIBLE] = 0.0
                self._powers.append(squared / squared.sum(axis=1, keepdims=True))
            steps, digit = np.divmod(steps, 2.0)
            moved[digit > 0] = moved[digit > 0] @ self._powers[doublings]
            doublings += 1
        return moved

    def _within_step(self, chances: Array, shares: Array) -> Array:
        ticks = _TICKS_PER_STEP * shares[:, None]
        total = np.zeros_like(chances)
        for count in range(_SERIES_TERMS):
            total += np.exp(special.xlogy(count, ticks) - ticks - special.gammaln(count + 1)) * chances
            chances = chances @ self._jumps
        return total


class InspectionCycle:
    """A small chain that runs freely between inspections, and jumps at each by its matrix in `jumps`."""

    def __init__(
        self, rates: sparse.csr_array, jumps: Mapping[frozenset[float], Array], calendar: Calendar
    ) -> None:
        self._transient, self._jumps, self._calendar = DenseTransient(rates), jumps, calendar
        self.period = calendar.period
        self._size = size = rates.shape[0]
        self._gaps = np.diff(calendar.starts, append=calendar.period)
        _check_dense_work(len(self._gaps) * size, size)
        self._over_gap = cache(lambda gap: self._transient.advance(np.eye(size), np.full(size, gap)))
        self.matrix = np.eye(size)  # takes the chain once round the cycle
        for gap, due in zip(self._gaps, calendar.due, strict=True):
            self.matrix = self.matrix @ self._over_gap(gap) @ jumps[due]

    def chances_at(self, start: Array, times: Array) -> Array:
        """Return the chances of the states at each time, as (times, states), from those at time 0."""
        _check_dense_work(len(times), self._size)
        cycles, phases = np.divmod(times, self._calendar.period)
        gap_of = np.searchsorted(self._calendar.starts, phases, side="right") - 1
        gap_number = cycles.astype(int) * len(self._gaps) + gap_of
        after = [start, *(after for _, _, after in islice(self._inspections(start), int(gap_number.max())))]
        return self._transient.advance(floats(after)[gap_number], phases - self._calendar.starts[gap_of])

    def inspection_flows(self, start: Array) -> sparse.csr_array:
        """Return how often, in a unit of time, an inspection takes each state to each other."""
        inspections = islice(self._inspections(start), len(self._gaps))
        flows = sum(before[:, None] * self._jumps[due] for before, due, _ in inspections)
        return sparse.csr_array(flows / self._calendar.period)

    def _inspections(self, chances: Array) -> Iterator[tuple[Array, frozenset[float], Array]]:
        """Yield, without end, the chances before each inspection, what is due, and the chances after."""
        for gap, due in cycle(zip(self._gaps, self._calendar.due, strict=True)):
            before = chances @ self._over_gap(gap)
            chances = before @ self._jumps[due]
            yield before, due, chances


def _check_dense_work(rows: int, size: int) -> None:
    if rows * size**2 > _MAX_DENSE_WORK:
        raise ChainTooLargeError


def follow_ticks(rates: sparse.csr_array, start: Array, figure: Array, times: Array) -> Array:
    """Return the mean of a figure of the states at each time, for a large chain.

    Raises `ChainTooLargeError` if the work runs out before the last time, and before the chain has settled.
    """
    chain = AbsorbingChain(rates, start)
    forward, means = chain.jumps.T.tocsr(), chain.tick_rate * times
    needed = int(means.max() + _TAIL_DEVIATIONS * (np.sqrt(means.max()) + 1))
    chances, earlier, by_tick = start, np.zeros_like(start), []
    for tick in range(needed):
        by_tick.append(chances @ figure)
        if tick % _CHECK_EVERY == 0:
            chances = np.where(chances < _NEGLIGIBLE, 0.0, chances)
            if np.allclose(chances, earlier, rtol=_SETTLED, atol=_NEGLIGIBLE):
                break
            if tick * (forward.nnz + _TICK_OVERHEAD) > _MAX_TICK_WORK:
                raise ChainTooLargeError
            earlier = chances
        chances = forward @ chances
    ticks, weights = RandomCount(means[:, None]).likely_counts()
    return floats((floats(by_tick)[np.minimum(ticks, len(by_tick) - 1).astype(int)] * weights).sum(axis=-1))
