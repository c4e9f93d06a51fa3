"""The law of units that run one after another.

A spare that waited until u has the age dormancy × u, so if the units before it are spent at u, the
chance that it too is spent by t is F(t - (1 - dormancy) u). That is integrated over the law of u.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from fleetrel.base.arrays import Array, floats, ignore_float_errors
from fleetrel.life.laws.protocol import Law
from fleetrel.physics.derived_laws import FixedChance, NumericalLaw, hazard_from, in_chunks
from fleetrel.physics.stress.cached_law import CostlyLaw
from fleetrel.system.parts.age_integrals import gauss, gauss_slopes, ladder
from fleetrel.system.parts.spline_law import SplineLaw

MAX_UNITS = 50

_SHORT = 3  # units, up to which it is quicker to work out each law only at the ages asked for
_STEP = 1.0  # of the ladders that place the panels
_TOWARDS_AN_END = np.r_[0.0, 8.0 ** np.arange(-8, 0), 0.25, 0.375]
_SHARES = np.r_[_TOWARDS_AN_END, 0.5, 1 - _TOWARDS_AN_END]


def standby_law(units: Sequence[Law], switch: float = 1.0, dormancy: float = 0.0) -> Law:
    """`switch` is the chance that each changeover succeeds; one that does not ends the block."""
    batch = np.broadcast_shapes(*(unit.cumulative_hazard(np.ones(1)).shape for unit in units))[:-1]
    if batch:
        rows = ([_Row(unit, row) for unit in units] for row in range(batch[0]))
        return _Stack(tuple(standby_law(row, switch, dormancy) for row in rows))
    spent = [units[0]]
    for place, unit in enumerate(units[1:], 2):
        dead = isinstance(unit, FixedChance) and unit.working == 0
        tabled = _SHORT < len(units) != place
        spent.append(spent[-1] if dead else _relay(_Same(spent[-1]), _Same(unit), dormancy, tabled))
    if switch == 1:
        return spent[-1]
    reached = switch ** np.arange(len(spent))
    return _Mixture(tuple(spent), reached - np.r_[reached[1:], 0.0])


@dataclass(frozen=True, eq=False)
class Relay(CostlyLaw):
    """When `first` and then `spare` are both spent."""

    first: Law
    spare: Law
    dormancy: float

    @cached_property
    def _ladders(self) -> tuple[Array, Array]:
        return _ladder(_Same(self.first)), _ladder(_Same(self.spare))

    def computed(self, ages: Array) -> Array:
        return in_chunks(self._hazard, ages, 8 * (len(_SHARES) + sum(map(len, self._ladders))))

    @ignore_float_errors
    def _hazard(self, ages: Array) -> Array:
        until, lag = ages[:, None], 1 - self.dormancy
        own, spares = self._ladders
        edges = [until * _SHARES, np.minimum(own, until)]
        if lag > 0:
            edges.append(np.clip((until - spares) / lag, 0.0, until))
        bounds = np.sort(np.concatenate(edges, axis=1), axis=1)
        hazards = self.first.cumulative_hazard(bounds)
        masses = np.exp(-hazards[:, :-1]) * -np.expm1(-np.diff(hazards))
        row, panel = np.nonzero(masses > 0)
        nodes, weights = (x[:, 0] for x in gauss(np.stack([bounds[row, panel], bounds[row, panel + 1]], 1)))
        # The density only shapes a panel's weights. Their sum is exact, even where the density is unbounded.
        # Taking it from the cumulative hazard spares a law that is itself an integral two more of them.
        start = hazards[row, panel]
        rises = self.first.cumulative_hazard(nodes) - start[:, None]
        slopes = gauss_slopes(rises, hazards[row, panel + 1] - start)
        shaped = weights * np.maximum(slopes, 0.0) * np.exp(-rises)
        sums = shaped.sum(axis=1, keepdims=True)
        shaped = np.where((sums > 0) & (sums < np.inf), shaped / sums, 1 / nodes.shape[1])
        shaped *= masses[row, panel, None]
        later = self.spare.cumulative_hazard(until[row] - lag * nodes)
        at_once, alone = -np.expm1(-hazards[:, 0]), self.spare.cumulative_hazard(ages)
        failed = np.bincount(row, (shaped * -np.expm1(-later)).sum(axis=1), len(ages))
        working = np.bincount(row, (shaped * np.exp(-later)).sum(axis=1), len(ages))
        working = working + at_once * np.exp(-alone) + np.exp(-hazards[:, -1])
        return hazard_from(working, failed - at_once * np.expm1(-alone))


@dataclass(frozen=True, eq=False)
class _Same:
    """A law as a key, by identity: laws that hold arrays have no hash."""

    law: Law

    def __hash__(self) -> int:
        return id(self.law)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Same) and other.law is self.law


@lru_cache(maxsize=256)
def _ladder(unit: _Same) -> Array:
    return ladder(unit.law, _STEP, 1e-8)


@lru_cache(maxsize=256)
def _relay(first: _Same, spare: _Same, dormancy: float, tabled: bool) -> Law:
    """Remembered: a block is solved again for each of its parts, and its first units seldom change."""
    relay = Relay(first.law, spare.law, dormancy)
    return SplineLaw(relay) if tabled else relay


@dataclass(frozen=True, eq=False)
class _Mixture(NumericalLaw):
    laws: tuple[Law, ...]
    weights: Array

    def cumulative_hazard(self, age: ArrayLike) -> Array:
        hazards = np.stack([law.cumulative_hazard(age) for law in self.laws], axis=-1)
        return hazard_from(np.exp(-hazards) @ self.weights, -np.expm1(-hazards) @ self.weights)


@dataclass(frozen=True)
class _Row(NumericalLaw):
    """One of the many laws on the first axis of a law's figures, if it has one."""

    law: Law
    row: int

    def cumulative_hazard(self, age: ArrayLike) -> Array:
        hazards = self.law.cumulative_hazard(floats(age).ravel())
        return floats(hazards[self.row] if hazards.ndim > 1 else hazards).reshape(np.shape(age))


@dataclass(frozen=True)
class _Stack(NumericalLaw):
    laws: tuple[Law, ...]

    def cumulative_hazard(self, age: ArrayLike) -> Array:
        return np.stack([law.cumulative_hazard(age) for law in self.laws])
