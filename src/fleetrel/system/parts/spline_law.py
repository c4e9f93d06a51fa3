"""A costly law tabulated once over all its ages.

Where each law in a chain is an integral over the one before, their costs multiply. Tabulated, they only add.
"""

import numpy as np
from numpy.typing import ArrayLike

from fleetrel.base.arrays import Array, floats, ignore_float_errors
from fleetrel.life.laws.protocol import Law
from fleetrel.system.parts.age_grid import FOREVER, age_grid

_FIRST_STEP, _FIRST_SHARE = 1.0, 1e-24  # of the `age_grid` that gives the first knots
_TOLERANCE = 3e-8  # in log H, between the tails
_EARLY_TAIL_ROOT, _MAX_EARLY_LOG = 5, 9  # for a small H the tolerance widens as H^(-1/5), by at most e⁹
_MIN_WIDTH = 1e-12  # between knots, in log age
_MAX_KNOTS = 1000
_SMALLEST_AGE = 1e-300  # stands for 0, which has no log


class SplineLaw(Law):
    """A cubic spline of y = log(H - H(0)) on x = log age, refined until it is right between its knots."""

    @ignore_float_errors
    def __init__(self, law: Law) -> None:
        from scipy.interpolate import CubicSpline

        self._at_zero, self._at_infinity = law.cumulative_hazard(floats([0.0, FOREVER]))

        def true_y(x: Array) -> Array:
            return floats(np.log(law.cumulative_hazard(np.exp(x)) - self._at_zero))

        x = np.log(age_grid(law, _FIRST_STEP, _FIRST_SHARE))
        y = true_y(x)
        x, y = x[np.isfinite(y)], y[np.isfinite(y)]
        self._spline = None  # stays so for a law that does not change with age
        unchecked = np.ones(max(len(x) - 1, 0), dtype=bool)  # for each span between knots
        while unchecked.any():
            self._spline = CubicSpline(x, y)
            spans = np.flatnonzero(unchecked & (np.diff(x) > _MIN_WIDTH) & (len(x) < _MAX_KNOTS))
            middle_x = (x[spans] + x[spans + 1]) / 2
            middle_y = true_y(middle_x)
            wrong = np.isfinite(middle_y) & (np.abs(self._spline(middle_x) - middle_y) > _tolerance(middle_y))
            halved = np.isin(np.arange(len(unchecked)), spans[wrong])
            unchecked = np.repeat(halved, np.where(halved, 2, 1))
            x = np.insert(x, spans[wrong] + 1, middle_x[wrong])
            y = np.insert(y, spans[wrong] + 1, middle_y[wrong])

    @ignore_float_errors
    def cumulative_hazard(self, age: ArrayLike) -> Array:
        x = np.log(np.maximum(floats(age), _SMALLEST_AGE))
        risen = np.where(floats(age) > 0, np.exp(self._y_at(x)), 0.0)
        return floats(np.minimum(self._at_zero + risen, self._at_infinity))

    @ignore_float_errors
    def log_hazard(self, age: ArrayLike) -> Array:
        """Return log h, where h = dH/dt = exp(y) × dy/dx / t."""
        x = np.log(np.maximum(floats(age), _SMALLEST_AGE))
        if self._spline is None:
            return self._y_at(x)
        slope = self._spline(np.clip(x, *self._spline.x[[0, -1]]), nu=1)
        return floats(self._y_at(x) + np.log(np.maximum(slope, 0.0)) - x)

    def _y_at(self, x: Array) -> Array:
        """Evaluate the spline, which goes on in a straight line beyond its first and last knots."""
        if self._spline is None:
            return np.full(x.shape, -np.inf)
        ends = self._spline.x[[0, -1]]
        first_slope, last_slope = np.maximum(self._spline(ends, nu=1), 0.0)
        nearest = np.clip(x, *ends)
        return floats(self._spline(nearest) + np.where(x < nearest, first_slope, last_slope) * (x - nearest))


def _tolerance(y: Array) -> Array:
    """Return the error allowed in y = log H. Digits matter less far out in either tail."""
    early_tail, late_tail = np.exp(np.minimum(-y / _EARLY_TAIL_ROOT, _MAX_EARLY_LOG)), np.exp(2 * y)
    return floats(_TOLERANCE * (1 + early_tail + late_tail))
