"""Averages over a load or a strength that keep their digits in the far tails.

The variable of integration is the logarithm of the cumulative hazard, in which every law has the same
density, so neither a spike nor a long tail needs special care.
"""

from dataclasses import dataclass

import numpy as np

from fleetrel.base.arrays import Array, ignore_float_errors
from fleetrel.life.laws.protocol import Law
from fleetrel.physics.stress.quantities import Tally


@dataclass(frozen=True)
class Rule:
    """Gauss-Legendre panels of `order` nodes between these cumulative hazards."""

    hazards: Array
    order: int

    @classmethod
    def to_depth(cls, lower: float, upper: float, order: int, body: int = 8) -> "Rule":
        """For tails down to exp(-lower) and exp(-upper), with `body` panels of equal chance between."""
        steps = np.concatenate([np.arange(1.0, 44.0), np.arange(44.0, 701.0, 4.0)])
        middle = -np.log1p(-np.arange(1, body) / body)
        return cls(
            np.unique(np.concatenate([np.exp(-steps[steps <= lower]), middle, steps[steps <= upper]])), order
        )

    def knots(self, quantity: Law) -> Array:
        """Values between which the quantity's tail chance is smooth."""
        if not isinstance(quantity, Tally):
            return quantity.age_at(self.hazards)
        inner = () if quantity.discrete else (quantity.age_at(self.hazards),)
        return np.unique(np.concatenate([quantity.lower, quantity.upper, *inner]))

    @ignore_float_errors
    def nodes(self, quantity: Law, *breaks: Array) -> tuple[Array, Array]:
        """Values and weights that average a function which is smooth between `breaks`."""
        if isinstance(quantity, Tally):
            if quantity.discrete:
                return quantity.lower, quantity.shares
            breaks = (*breaks, quantity.upper)
        hazards = np.concatenate([self.hazards, *(quantity.cumulative_hazard(values) for values in breaks)])
        edges = np.unique(np.log(np.clip(hazards, self.hazards[0], self.hazards[-1])))
        points, weights = np.polynomial.legendre.leggauss(self.order)
        half = np.diff(edges)[:, None] / 2
        logs = edges[:-1, None] + half * (1 + points)
        chances = (half * weights * np.exp(logs - np.exp(logs))).ravel()
        return quantity.age_at(np.exp(logs.ravel())), chances / chances.sum()


DEEP = Rule.to_depth(700, 700, 10)  # for single figures
# For curves. The rarest strong parts can carry a mean life, so the upper tail is kept whole.
SHALLOW = Rule.to_depth(68, 700, 6)
