"""The root finder: many roots at once, each inside its own bracket.

SciPy's `elementwise.find_root` uses the same method. It does not serve here, because it stops at an
infinite value, which a hazard may well have, and because importing it takes longer than a small fit.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from fleetrel.base.arrays import Array, floats, ignore_float_errors

_MAX_STEPS = 200  # halving alone narrows a bracket by 1e60 in so many
_ROUNDING = np.finfo(np.float64).eps


@ignore_float_errors
def find_root(
    function: Callable[[Array], ArrayLike],
    low: ArrayLike,
    high: ArrayLike,
    tolerance: ArrayLike,
    end_values: tuple[ArrayLike, ArrayLike] | None = None,
) -> Array:
    """Where `function` changes sign between `low` and `high`, element by element.

    `function` maps an array of points to an array of values, and may rise or fall. The ends, the values and
    the absolute `tolerance` broadcast to the shape of the result. Pass `end_values` if the values at `low`
    and `high` are known already.

    The result is the end of the final bracket at which the function is not negative, so for a rising step
    function it is the first point that reaches zero. A NaN value counts as not negative. Where both ends
    have the same sign, the result is the end whose value is nearer to zero.

    The method is Chandrupatla's (Advances in Engineering Software 28, 1997): inverse quadratic interpolation
    where the last three points show it to be safe, and bisection elsewhere.
    """
    at_low, at_high = end_values or (function(floats(low)), function(floats(high)))
    newest, opposite, at_newest, at_opposite = np.broadcast_arrays(*map(floats, (low, high, at_low, at_high)))
    bracketed = (at_newest < 0) != (at_opposite < 0)
    nearer_end = np.where(np.abs(at_newest) <= np.abs(at_opposite), newest, opposite)
    fraction = floats(0.5)  # of the way from the newest point to the opposite end
    for _ in range(_MAX_STEPS):
        least_fraction = (floats(tolerance) / 2 + _ROUNDING * np.abs(newest)) / np.abs(opposite - newest)
        searching = bracketed & (least_fraction < 0.5)
        if not searching.any():
            break
        fraction = np.minimum(np.maximum(fraction, least_fraction), 1 - least_fraction)
        # A finished element stands still, so that it does not depend on the others in its batch.
        trial = np.where(searching, newest + fraction * (opposite - newest), newest)
        at_trial = np.where(searching, function(trial), at_newest)
        crossed = (at_trial < 0) != (at_newest < 0)
        dropped, at_dropped = np.where(crossed, opposite, newest), np.where(crossed, at_opposite, at_newest)
        opposite, at_opposite = np.where(crossed, newest, opposite), np.where(crossed, at_newest, at_opposite)
        newest, at_newest = trial, at_trial
        fraction = _next_fraction((newest, opposite, dropped), (at_newest, at_opposite, at_dropped))
    return np.where(bracketed, np.where(at_newest < 0, opposite, newest), nearer_end)


def _next_fraction(points: tuple[Array, Array, Array], values: tuple[Array, Array, Array]) -> Array:
    """How far from the newest point towards the opposite end to try next, as a fraction of the bracket."""
    # The paper's notation: 1 is the newest point, 2 the opposite end, and 3 the point just dropped.
    (x1, x2, x3), (f1, f2, f3) = points, values
    xi, phi = (x1 - x2) / (x3 - x2), (f1 - f2) / (f3 - f2)
    is_monotone = (phi**2 < xi) & ((1 - phi) ** 2 < 1 - xi)
    weight2 = f1 / (f2 - f1) * f3 / (f2 - f3)
    weight3 = f1 / (f3 - f1) * f2 / (f3 - f2)
    return np.where(is_monotone, weight2 + weight3 * (x3 - x1) / (x2 - x1), 0.5)
