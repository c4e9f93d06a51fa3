"""The law of units that run one after another.

A spare that waited until u has the age dormancy × u, so if the units before it are spent at u, the
chance that it too is spent by t is F(t - (1 - dormancy) u). That is integrated over the law of u.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from fleetrel.arrays import Array, floats
from fleetrel.life.law import Law, quiet
from fleetrel.physics.derived_laws import FixedChance, NumericalLaw, hazard_from
from fleetrel.system.quadrature import gauss, ladder

MAX_UNITS = 50

_STEP = 1.0  # of the ladders that place the panels
_TOWARDS_AN_END = np.r_[0.0, 8.0 ** np.arange(-8, 0), 0.25, 0.375]
_SHARES = np.r_[_TOWARDS_AN_END, 0.5, 1 - _TOWARDS_AN_END]
_BATCH = 128  # ages at once
_TABLE_ERROR, _TABLE_SIZE = 1e-8, 2000


def standby_law(units: Sequence[Law], switch: float = 1.0, dormancy: float = 0.0) -> Law:
    """`switch` is the chance that each changeover succeeds; one that does not ends the block."""
    batch = np.broadcast_shapes(*(unit.cumulative_hazard(np.ones(1)).shape for unit in units))[:-1]
    if batch:
        rows = ([_Row(unit, row) for unit in units] for row in range(batch[0]))
        return _Stack(tuple(standby_law(row, switch, dormancy) for row in rows))
    spent = [units[0]]
    for unit in units[1:]:
        dead = isinstance(unit, FixedChance) and unit.working == 0
        if isinstance(spent[-1], Relay) and not dead:
            spent[-1] = _table(_Same(spent[-1].first), _Same(spent[-1].spare), dormancy)
        spent.append(spent[-1] if dead else Relay(spent[-1], unit, dormancy))
    if switch == 1:
        return spent[-1]
    reached = switch ** np.arange(len(spent))
    return _Mixture(tuple(spent), reached - np.r_[reached[1:], 0.0])


@dataclass(frozen=True, eq=False)
class Relay(NumericalLaw):
    """When `first` and then `spare` are both spent."""

    first: Law
    spare: Law
    dormancy: float

    @cached_property
    def _ladders(self) -> tuple[Array, Array]:
        first = ladder(self.first, _STEP, 1e-8)
        return first, first if self.spare is self.first else ladder(self.spare, _STEP, 1e-8)

    def cumulative_hazard(self, age: ArrayLike) -> Array:
        ages = np.maximum(floats(age), 0.0).ravel()
        found = [self._hazard(ages[start : start + _BATCH]) for start in range(0, len(ages), _BATCH)]
        return np.concatenate([np.empty(0), *found]).reshape(np.shape(age))

    @quiet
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
        shaped = weights * self.first.density(nodes)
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
def _table(first: _Same, spare: _Same, dormancy: float) -> Law:
    """Remembered: a block is solved again for each of its parts, and its first units seldom change."""
    return _Table(Relay(first.law, spare.law, dormancy))


class _Table(Law):
    """A costly law as a spline of log H on log age, refined until it is right between its knots."""

    @quiet
    def __init__(self, law: Law) -> None:
        from scipy.interpolate import CubicSpline

        self.start, self.limit = law.cumulative_hazard(floats([0.0, 1e300]))
        x = np.log(ladder(law, 0.5, 1e-30))
        y = np.log(law.cumulative_hazard(np.exp(x)) - self.start)
        x, y = x[np.isfinite(y)], y[np.isfinite(y)]
        self.spline = None
        suspect = np.ones(max(len(x) - 1, 0), dtype=bool)
        while suspect.any():
            self.spline = CubicSpline(x, y)
            place = np.flatnonzero(suspect & (np.diff(x) > 1e-12) & (len(x) < _TABLE_SIZE))
            middles = (x[place] + x[place + 1]) / 2
            true = np.log(law.cumulative_hazard(np.exp(middles)) - self.start)
            # Digits matter less far out in either tail.
            allowed = _TABLE_ERROR * (1 + np.exp(np.minimum(-true / 5, 9)) + np.exp(2 * true))
            wrong = np.isfinite(true) & (np.abs(self.spline(middles) - true) > allowed)
            split = np.zeros(len(suspect), dtype=bool)
            split[place[wrong]] = True
            suspect = np.repeat(split, 1 + split)
            x, y = np.insert(x, place[wrong] + 1, middles[wrong]), np.insert(y, place[wrong] + 1, true[wrong])

    @quiet
    def _risen(self, age: ArrayLike) -> tuple[Array, Array]:
        """log(H - H(0)) and its slope in log age; straight beyond the knots."""
        x = np.log(np.maximum(floats(age), 1e-300))
        if self.spline is None:
            return np.full(x.shape, -np.inf), np.zeros(x.shape)
        near = np.clip(x, self.spline.x[0], self.spline.x[-1])
        slope = np.maximum(self.spline(near, 1), 0.0)
        return np.where(floats(age) > 0, self.spline(near) + slope * (x - near), -np.inf), slope

    @quiet
    def cumulative_hazard(self, age: ArrayLike) -> Array:
        return floats(np.minimum(self.start + np.exp(self._risen(age)[0]), self.limit))

    @quiet
    def log_hazard(self, age: ArrayLike) -> Array:
        risen, slope = self._risen(age)
        return floats(risen + np.log(slope) - np.log(np.maximum(floats(age), 1e-300)))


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
