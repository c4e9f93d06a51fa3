"""Adaptive Clenshaw-Curtis quadrature over many orders of magnitude, for several functions at once."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from fleetrel.base.arrays import Array, floats

_NODES = -np.cos(np.linspace(0, np.pi, 17))  # on [-1, 1]; every other one makes the rule of half the order
_NEGLIGIBLE_ERROR = 1e-300  # lets an integral of 0 converge


def _clenshaw_curtis_weights(nodes: Array) -> Array:
    """Solve for the weights that integrate the first Chebyshev polynomials over [-1, 1] exactly."""
    integrals = [2 / (1 - degree**2) if degree % 2 == 0 else 0.0 for degree in range(len(nodes))]
    return floats(np.linalg.solve(chebyshev.chebvander(nodes, len(nodes) - 1).T, integrals))


_FINE_WEIGHTS, _COARSE_WEIGHTS = _clenshaw_curtis_weights(_NODES), _clenshaw_curtis_weights(_NODES[::2])


def integrate_adaptively(
    functions: Callable[[Array], Array], edges: Array, tolerance: float, max_points: int
) -> Array:
    """Integrate bounded functions from 0 to the last of `edges`, and return an integral for each.

    `functions` maps a flat array of points to values of shape (functions, points). `edges` are positive and
    rising, and bound the first panels. Below the first edge, each function is taken as constant.

    Panels are integrated in log x, as ∫ f(x) x d(log x). Each is halved until the rules of 17 and 9 points
    agree on it to within `tolerance` of every whole integral, or more than `max_points` would be used. The
    result is that of the finer rule, and so is far better than the tolerance.
    """
    low, high = np.log(edges[:-1]), np.log(edges[1:])
    total = functions(edges[:1])[:, 0] * edges[0]
    points_left = max_points
    while len(low):
        half_width = (high - low)[:, None] / 2
        points = np.exp(low[:, None] + half_width * (1 + _NODES))
        values = functions(points.ravel()).reshape(-1, *points.shape) * (points * half_width)
        fine, coarse = values @ _FINE_WEIGHTS, values[..., ::2] @ _COARSE_WEIGHTS
        allowed = tolerance * np.abs(total + fine.sum(axis=1))[:, None] + _NEGLIGIBLE_ERROR
        to_halve = (np.abs(fine - coarse) > allowed).any(axis=0)
        points_left -= points.size
        if 2 * to_halve.sum() * len(_NODES) > points_left:
            to_halve[:] = False
        total = total + fine[:, ~to_halve].sum(axis=1)
        middle = (low + high)[to_halve] / 2
        low, high = np.r_[low[to_halve], middle], np.r_[middle, high[to_halve]]
    return floats(total)
