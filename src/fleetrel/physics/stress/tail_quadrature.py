"""Quadrature for averages over a load or a strength that keep their digits in the far tails.

The variable of integration is y = log H, the logarithm of the quantity's cumulative hazard. Under every law
y has the same density, exp(y - exp(y)), so neither a spike nor a long tail needs special care.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from fleetrel.base.arrays import Array, ignore_float_errors
from fleetrel.life.laws.protocol import Law
from fleetrel.numerics.quadrature import gauss_legendre
from fleetrel.physics.stress.empirical import EmpiricalDistribution

# In a tail, panels end at the probabilities exp(-depth). Floats underflow soon after exp(-700).
_TAIL_DEPTHS = np.concatenate([np.arange(1.0, 44.0), np.arange(44.0, 701.0, 4.0)])


@dataclass(frozen=True)
class TailQuadrature:
    """Gauss-Legendre panels of `order` nodes each, whose edges are at these cumulative hazards."""

    edge_hazards: Array
    order: int

    @classmethod
    def to_depth(cls, lower: float, upper: float, order: int, central_panels: int = 8) -> Self:
        """Cover the lower tail down to a probability of exp(-lower), and the upper down to exp(-upper).

        Further edges cut the distribution into `central_panels` parts of equal probability.
        """
        lower_tail = np.exp(-_TAIL_DEPTHS[lower >= _TAIL_DEPTHS])
        centre = -np.log1p(-np.arange(1, central_panels) / central_panels)
        upper_tail = _TAIL_DEPTHS[upper >= _TAIL_DEPTHS]
        return cls(np.unique(np.concatenate([lower_tail, centre, upper_tail])), order)

    def breakpoints(self, quantity: Law) -> Array:
        """Return values of the quantity between which its tail probability is smooth."""
        if not isinstance(quantity, EmpiricalDistribution):
            return quantity.age_at(self.edge_hazards)
        inside_bins = np.empty(0) if quantity.is_discrete else quantity.age_at(self.edge_hazards)
        return np.unique(np.concatenate([quantity.lower, quantity.upper, inside_bins]))

    @ignore_float_errors
    def nodes_and_weights(self, quantity: Law, *breakpoints: Array) -> tuple[Array, Array]:
        """Return rising values of the quantity, and weights that add up to 1, as flat arrays.

        E[f(quantity)] is `f(values) @ weights` for any function f that is smooth between the `breakpoints`.
        """
        if isinstance(quantity, EmpiricalDistribution):
            if quantity.is_discrete:
                return quantity.lower, quantity.shares
            breakpoints = (*breakpoints, quantity.upper)
        hazards = np.concatenate([self.edge_hazards, *map(quantity.cumulative_hazard, breakpoints)])
        edges = np.unique(np.log(np.clip(hazards, self.edge_hazards[0], self.edge_hazards[-1])))
        y, panel_weights = gauss_legendre(edges[:-1], edges[1:], self.order)
        weights = (panel_weights * np.exp(y - np.exp(y))).ravel()
        return quantity.age_at(np.exp(y.ravel())), weights / weights.sum()


PRECISE_QUADRATURE = TailQuadrature.to_depth(lower=700, upper=700, order=10)  # for single figures
# For whole curves. The rarest strong parts can carry a mean life, so the upper tail is kept whole.
FAST_QUADRATURE = TailQuadrature.to_depth(lower=68, upper=700, order=6)
