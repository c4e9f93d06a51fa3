"""The life law of a unit and the spare that takes over from it.

A spare that is called at the time u has the age d u, where d is the dormancy. If the unit before it fails
with the law G, and the spare's own law is F, then the chance that both have failed by t is

    ∫ F(t - (1 - d) u) dG(u), for u from 0 to t.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.polynomial import chebyshev

from fleetrel.base.arrays import Array, floats, ignore_float_errors
from fleetrel.life.laws.protocol import Law
from fleetrel.numerics.quadrature import gauss_legendre
from fleetrel.physics.cached_law import CachedLaw
from fleetrel.physics.numerical_laws import cumulative_hazard_from, map_in_chunks
from fleetrel.system.parts.age_grid import age_grid, panel_chances

_ORDER = 8  # Gauss nodes on a panel
_GRID_STEP, _GRID_FIRST_SHARE = 1.0, 1e-8  # of the `age_grid`s that place the panels
_NEAR_AN_END = np.r_[0.0, 8.0 ** np.arange(-8, 0), 0.25, 0.375]
_SHARES_OF_AGE = np.r_[_NEAR_AN_END, 0.5, 1 - _NEAR_AN_END]  # more edges, crowded towards u = 0 and u = t


def _differentiation_matrix() -> Array:
    """Return the matrix that turns a function's values into its slopes at the Gauss nodes on [-1, 1].

    The values are those at -1, at the nodes and at 1. The slopes are those of the polynomial through them.
    """
    nodes, _ = gauss_legendre(-1.0, 1.0, _ORDER)
    to_coefficients = np.linalg.inv(chebyshev.chebvander(np.r_[-1.0, nodes, 1.0], _ORDER + 1))
    return floats(chebyshev.chebval(nodes, chebyshev.chebder(to_coefficients)))


_TO_SLOPES = _differentiation_matrix()


@dataclass(frozen=True, eq=False)
class LawKey:
    """Wraps a law as the key of a cache, by identity. Laws that hold arrays have no hash of their own."""

    law: Law

    def __hash__(self) -> int:
        return id(self.law)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, LawKey) and other.law is self.law


@dataclass(frozen=True, eq=False)
class SpareConvolution(CachedLaw):
    """The law of the time by which `first` and then `spare` have both failed, with a perfect switch."""

    first: Law
    spare: Law
    dormancy: float  # how fast the waiting spare ages: 0 is cold, 1 is hot

    @cached_property
    def _grids(self) -> tuple[Array, Array]:
        return _cached_grid(LawKey(self.first)), _cached_grid(LawKey(self.spare))

    def exact_cumulative_hazard(self, ages: Array) -> Array:
        nodes_per_age = _ORDER * (len(_SHARES_OF_AGE) + sum(map(len, self._grids)))
        return map_in_chunks(self._integrate, ages, nodes_per_age)

    @ignore_float_errors
    def _integrate(self, ages: Array) -> Array:
        """Return the cumulative hazard at a flat array of ages. Failure and survival are summed apart."""
        edges = self._panel_edges(ages[:, None])
        hazards = self.first.cumulative_hazard(edges)
        chances = panel_chances(hazards)
        # The panels in which the first unit can fail, of all the ages together: a row for each.
        age_index, panel = np.nonzero(chances > 0)
        start, end = (age_index, panel), (age_index, panel + 1)
        changeovers, weights = self._nodes_and_shares(edges[start], edges[end], hazards[start], hazards[end])
        weights *= chances[age_index, panel, None]
        spare_hazards = self.spare.cumulative_hazard(
            ages[age_index, None] - (1 - self.dormancy) * changeovers
        )
        failed = np.bincount(age_index, (weights * -np.expm1(-spare_hazards)).sum(axis=1), len(ages))
        working = np.bincount(age_index, (weights * np.exp(-spare_hazards)).sum(axis=1), len(ages))

        # Outside the panels, the first unit has failed from the start, or still works.
        failed_at_start, still_works = -np.expm1(-hazards[:, 0]), np.exp(-hazards[:, -1])
        spare_alone = self.spare.cumulative_hazard(ages)
        working = working + failed_at_start * np.exp(-spare_alone) + still_works
        return cumulative_hazard_from(working, failed - failed_at_start * np.expm1(-spare_alone))

    def _panel_edges(self, age: Array) -> Array:
        """Return, for a column of ages, sorted rows of times from 0 to the age that follow both laws."""
        first_grid, spare_grid = self._grids
        edges = [age * _SHARES_OF_AGE, np.minimum(first_grid, age)]
        if self.dormancy < 1:
            edges.append(np.clip((age - spare_grid) / (1 - self.dormancy), 0.0, age))
        return np.sort(np.concatenate(edges, axis=1), axis=1)

    def _nodes_and_shares(
        self, start: Array, end: Array, start_hazard: Array, end_hazard: Array
    ) -> tuple[Array, Array]:
        """Return each panel's Gauss nodes, and their shares of the first unit's chance of failing in it.

        The density only divides a panel's chance among its nodes, so the sum is exact even where the density
        is unbounded. It is taken from the slope of the cumulative hazard, because asking a law that is itself
        an integral for its density would cost two more integrals.
        """
        nodes, weights = gauss_legendre(start, end, _ORDER)
        rises = self.first.cumulative_hazard(nodes) - start_hazard[:, None]
        slopes = rises @ _TO_SLOPES[1:-1] + (end_hazard - start_hazard)[:, None] * _TO_SLOPES[-1]
        weighted = weights * np.maximum(slopes, 0.0) * np.exp(-rises)
        sums = weighted.sum(axis=1, keepdims=True)
        return nodes, np.where((sums > 0) & (sums < np.inf), weighted / sums, 1 / _ORDER)


@lru_cache(maxsize=256)
def _cached_grid(unit: LawKey) -> Array:
    return age_grid(unit.law, _GRID_STEP, _GRID_FIRST_SHARE)
