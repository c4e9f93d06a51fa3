"""A costly law worked out once over all its ages, so that a long chain of such laws costs only their sum."""

import numpy as np
from numpy.typing import ArrayLike

from fleetrel.base.arrays import Array, floats, ignore_float_errors
from fleetrel.life.laws.protocol import Law
from fleetrel.system.parts.age_integrals import FOREVER, ladder

_ERROR = 3e-8  # in log H, between the tails
_MAX_KNOTS = 1000


class SplineLaw(Law):
    """A spline of log H on log age, refined until it is right between its knots."""

    @ignore_float_errors
    def __init__(self, law: Law) -> None:
        from scipy.interpolate import CubicSpline

        self.start, self.limit = law.cumulative_hazard(floats([0.0, FOREVER]))
        x = np.log(ladder(law, 1.0, 1e-24))
        y = np.log(law.cumulative_hazard(np.exp(x)) - self.start)
        x, y = x[np.isfinite(y)], y[np.isfinite(y)]
        self.spline = None
        suspect = np.ones(max(len(x) - 1, 0), dtype=bool)
        while suspect.any():
            self.spline = CubicSpline(x, y)
            place = np.flatnonzero(suspect & (np.diff(x) > 1e-12) & (len(x) < _MAX_KNOTS))
            middles = (x[place] + x[place + 1]) / 2
            true = np.log(law.cumulative_hazard(np.exp(middles)) - self.start)
            # Digits matter less far out in either tail.
            allowed = _ERROR * (1 + np.exp(np.minimum(-true / 5, 9)) + np.exp(2 * true))
            wrong = np.isfinite(true) & (np.abs(self.spline(middles) - true) > allowed)
            split = np.zeros(len(suspect), dtype=bool)
            split[place[wrong]] = True
            suspect = np.repeat(split, 1 + split)
            x, y = np.insert(x, place[wrong] + 1, middles[wrong]), np.insert(y, place[wrong] + 1, true[wrong])

    @ignore_float_errors
    def cumulative_hazard(self, age: ArrayLike) -> Array:
        x = np.log(np.maximum(floats(age), 1e-300))
        risen = np.where(floats(age) > 0, np.exp(self._risen(x)), 0.0)
        return floats(np.minimum(self.start + risen, self.limit))

    @ignore_float_errors
    def log_hazard(self, age: ArrayLike) -> Array:
        x = np.log(np.maximum(floats(age), 1e-300))
        if self.spline is None:
            return self._risen(x)
        slope = self.spline(np.clip(x, *self.spline.x[[0, -1]]), 1)
        return floats(self._risen(x) + np.log(np.maximum(slope, 0.0)) - x)

    def _risen(self, x: Array) -> Array:
        """log(H - H(0)), straight beyond the knots."""
        if self.spline is None:
            return np.full(x.shape, -np.inf)
        ends = self.spline.x[[0, -1]]
        near, (before, after) = np.clip(x, *ends), np.maximum(self.spline(ends, 1), 0.0)
        return floats(self.spline(near) + np.where(x < near, before, after) * (x - near))
