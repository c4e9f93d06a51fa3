"""Integrals over age, on panels that follow a law wherever its failures lie."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from fleetrel.base.arrays import Array, floats, ignore_float_errors
from fleetrel.life.laws.protocol import Law

FOREVER = 1e300

_DECADES = 10.0 ** np.array([-300, -100, -30, -10, -3, 0, 2, 4, 6, 10, 30, 100, 300])
_SPENT = 690.0  # the cumulative hazard at which a reliability is about to underflow
_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(8)
_GAUSS_AND_ENDS = np.r_[-1.0, _GAUSS_NODES, 1.0]
_CURTIS_NODES = -np.cos(np.linspace(0, np.pi, 17))


def _curtis_weights(nodes: Array) -> Array:
    moments = [2 / (1 - degree**2) if degree % 2 == 0 else 0.0 for degree in range(len(nodes))]
    return floats(np.linalg.solve(chebyshev.chebvander(nodes, len(nodes) - 1).T, moments))


_FINE, _COARSE = _curtis_weights(_CURTIS_NODES), _curtis_weights(_CURTIS_NODES[::2])
_SLOPES = chebyshev.chebval(
    _GAUSS_NODES, chebyshev.chebder(np.linalg.inv(chebyshev.chebvander(_GAUSS_AND_ENDS, 9)))
)


@ignore_float_errors
def ladder(law: Law, step: float, least: float = 1e-12) -> Array:
    """Ages between which the log of the cumulative hazard rises by at most `step`.

    They run from where the share `least` of the law's failures has come to where all have. They are
    found by halving, so a law need have no quantiles; one that does not change with age has none.
    """
    ages = _DECADES
    start, *rest = law.cumulative_hazard(np.r_[0.0, ages])
    span = rest[-1] - start
    if not span > 0:
        return np.empty(0)

    def level(hazards: Array) -> Array:
        risen = np.clip(hazards - start, 0.0, min(span, _SPENT))
        if span > _SPENT:
            return floats(np.log(np.maximum(risen, least)))
        # Some never fail: follow the share of the others that is left.
        return floats(np.log(np.clip(-np.log1p(-risen / span), least, 30.0)))

    levels = level(floats(rest))
    for _ in range(64):
        wide = ages[1:] / ages[:-1]
        rise = np.diff(levels)
        split = np.flatnonzero(((rise > step) & (wide > 1 + 1e-15)) | ((rise > 0) & (wide > 1e3)))
        if not len(split) or len(ages) > 2000:
            break
        middles = np.sqrt(ages[split]) * np.sqrt(ages[split + 1])
        ages = np.insert(ages, split + 1, middles)
        levels = np.insert(levels, split + 1, level(law.cumulative_hazard(middles)))
    rising = np.diff(levels) > 0
    return np.unique(ages[np.r_[rising, False] | np.r_[False, rising]])


def gauss(edges: Array) -> tuple[Array, Array]:
    """Nodes and weights for the panels between edges on the last axis, on a new last axis."""
    half = np.diff(edges)[..., None] / 2
    return edges[..., :-1, None] + half * (1 + _GAUSS_NODES), half * _GAUSS_WEIGHTS


def gauss_slopes(rises: Array, whole: Array) -> Array:
    """A smooth figure's slopes at `gauss` nodes, in half panels, from its rise to them and to the end."""
    return floats(rises @ _SLOPES[1:-1] + whole[..., None] * _SLOPES[-1])


def integrate(figures: Callable[[Array], Array], edges: Array, tolerance: float, most_ages: int) -> Array:
    """The integrals from 0 to the last edge of bounded figures, given as (figures, ages).

    Panels are halved in the log of age until each figure has settled, or `most_ages` have been tried.
    The tolerance is on a rule of half the order, so the result is far better than it. Up to the first edge
    a figure is taken as constant.
    """
    low, high = np.log(edges[:-1]), np.log(edges[1:])
    total = figures(edges[:1])[:, 0] * edges[0]
    while len(low):
        half = (high - low)[:, None] / 2
        ages = np.exp(low[:, None] + half * (1 + _CURTIS_NODES))
        values = figures(ages.ravel()).reshape(-1, *ages.shape) * (ages * half)
        fine = values @ _FINE
        errors = np.abs(fine - values[..., ::2] @ _COARSE)
        sizes = np.abs(total + fine.sum(axis=1))
        rough = (errors > tolerance * sizes[:, None] + 1e-300).any(axis=0)
        most_ages -= ages.size
        if 2 * rough.sum() * ages.shape[1] > most_ages:
            rough[:] = False
        total = total + fine[:, ~rough].sum(axis=1)
        middle = (low + high)[rough] / 2
        low, high = np.r_[low[rough], middle], np.r_[middle, high[rough]]
    return floats(total)
