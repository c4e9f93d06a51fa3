"""A location-scale law as the line through a point (y, z) with slope b, so that a = b y - z.

In the coordinates (y, z, log b) each quantity to be bounded is one coordinate. A life such as B10 is y at a
fixed z, a reliability is z at a fixed y, and the shape is b.
"""

from dataclasses import dataclass

import numpy as np

from fleetrel.base.arrays import Array, Indices, Mask, floats
from fleetrel.life.fitting.families import MAX_SLOPE, MIN_SLOPE
from fleetrel.life.fitting.location_scale import A, B, LocationScaleLikelihood
from fleetrel.numerics.newton import Derivatives, Optimum, maximise

Y, Z, LOG_B = range(3)  # the columns of a point

_LOG_B_LIMITS = np.log(MIN_SLOPE) - 20, np.log(MAX_SLOPE)  # a line at a bound may be far flatter than a fit
_MAX_SLOPE_CHANGE = 4  # the factor by which a guessed slope may differ from the last one


@dataclass(frozen=True)
class PointSlopeLikelihood:
    """The log-likelihood at (y, z, log b). One coordinate is free at a time, so the Hessian is diagonal."""

    likelihood: LocationScaleLikelihood

    def take(self, groups: Indices) -> "PointSlopeLikelihood":
        return PointSlopeLikelihood(self.likelihood.take(groups))

    def __call__(self, point: Array) -> Derivatives:
        a, b = _line_through(point)
        value, ab_gradient, ab_hessian = self.likelihood(np.column_stack([a, b]))
        # How (a, b) change with y, with z and with log b.
        zero = np.zeros(len(point))
        jacobian = np.column_stack([b, zero, zero - 1, zero, b * point[:, Y], b]).reshape(-1, 3, 2)
        gradient = np.einsum("gki,gi->gk", jacobian, ab_gradient)
        diagonal = np.einsum("gki,gij,gkj->gk", jacobian, ab_hessian, jacobian)
        diagonal[:, LOG_B] += gradient[:, LOG_B]  # (a, b) are not linear in log b
        return value, gradient, diagonal[:, :, None] * np.eye(3)

    def maximise_over(self, start: Array, free_z: Mask, free_slope: Mask) -> Optimum:
        """Maximise from `start` (groups, 3) over z or over the slope, as the masks say for each group."""
        low, high = start.copy(), start.copy()
        low[free_z, Z], high[free_z, Z] = -np.inf, np.inf
        low[free_slope, LOG_B], high[free_slope, LOG_B] = _LOG_B_LIMITS
        return maximise(self, start, low, high, tolerance=1e-6, iterations=100)


def coordinate_error(point: Array, coordinate: Indices, covariance: Array) -> Array:
    """The standard error of one `coordinate` of each point, from the `covariance` of (a, b)."""
    y, b, zero = point[:, Y], np.exp(point[:, LOG_B]), np.zeros(len(point))
    # How y, z and log b change with (a, b).
    jacobian = np.column_stack([1 / b, -y / b, zero - 1, y, zero, 1 / b]).reshape(-1, 3, 2)
    gradient = jacobian[np.arange(len(point)), coordinate]
    return floats(np.sqrt((np.einsum("gij,gj->gi", covariance, gradient) * gradient).sum(axis=1)))


def nearest_point(previous: Array, coordinate: Indices, value: Array, covariance: Array) -> Array:
    """The point with `coordinate` at `value` whose line is nearest to that of the `previous` point.

    Distance is measured by the `covariance` of (a, b), so this predicts the best fit with that value.
    """
    point = previous.copy()
    point[np.arange(len(point)), coordinate] = value
    (a, b), y = _line_through(previous), point[:, Y]
    var_a, cov_ab, var_b = covariance[:, A, A], covariance[:, A, B], covariance[:, B, B]
    # With a new y or z, the line turns to pass through the new point.
    miss = a - (b * y - point[:, Z])
    turned = b + miss * (y * var_b - cov_ab) / (var_a - 2 * y * cov_ab + y * y * var_b)
    turned = np.clip(turned, b / _MAX_SLOPE_CHANGE, b * _MAX_SLOPE_CHANGE)
    # With a new slope, a follows its regression on b.
    is_slope, new_b = coordinate == LOG_B, np.exp(value)
    point[:, LOG_B] = np.where(is_slope, value, np.log(turned))
    point[:, Z] = np.where(is_slope, new_b * y - a - (new_b - b) * cov_ab / var_b, point[:, Z])
    return point


def _line_through(point: Array) -> tuple[Array, Array]:
    """The (a, b) of each point."""
    b = np.exp(point[:, LOG_B])
    return b * point[:, Y] - point[:, Z], b
