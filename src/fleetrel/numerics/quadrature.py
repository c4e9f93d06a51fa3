"""Gauss-Legendre quadrature on panels."""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from fleetrel.base.arrays import Array, floats


def gauss_legendre(start: ArrayLike, end: ArrayLike, order: int) -> tuple[Array, Array]:
    """Nodes and weights for the integral over each panel from `start` to `end`.

    Both have the panels' shape with a new last axis of length `order`. The integral of f over each panel is
    `(f(nodes) * weights).sum(axis=-1)`, which is exact for polynomials of a degree below 2 × order.
    """
    nodes, weights = _standard_rule(order)
    half_width = (floats(end) - floats(start))[..., None] / 2
    return floats(start)[..., None] + half_width * (1 + nodes), half_width * weights


@cache
def _standard_rule(order: int) -> tuple[Array, Array]:
    return np.polynomial.legendre.leggauss(order)
