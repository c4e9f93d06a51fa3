"""Wald and likelihood-ratio bounds on the quantities that a regression estimates.

The notation (θ, b) is that of `regression`.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from fleetrel.base.arrays import Array, Indices, Mask, floats, ignore_float_errors
from fleetrel.numerics.newton import Derivatives, Optimum
from fleetrel.physics.acceleration.regression import RegressionFit, RegressionLikelihood, maximise_with_fixed

_MAX_STANDARD_ERRORS = 200.0  # a bound not met this far from the estimate is not set by the data
_MAX_ITERATIONS, _TOLERANCE = 40, 5e-6  # of the search for a bound


@dataclass(frozen=True)
class Estimand:
    """The quantity weights·θ + offset, divided by b if `over_b`. `weights` has a row for each group."""

    weights: Array
    offset: float
    over_b: bool


@ignore_float_errors
def wald_bounds(fit: RegressionFit, estimand: Estimand, confidence: float) -> Array:
    """Return the estimate and its lower and upper bound by the delta method, of shape (groups, 3)."""
    theta, b = fit.optimum.point[:, :-1], fit.optimum.point[:, -1]
    divisor = b if estimand.over_b else 1.0
    value = ((estimand.weights * theta).sum(axis=1) + estimand.offset) / divisor
    slopes = np.column_stack([estimand.weights, -value * estimand.over_b])  # the gradient × the divisor
    standard_error = np.sqrt(np.einsum("gi,gij,gj->g", slopes, fit.covariance, slopes)) / divisor
    half_width = special.ndtri((1 + confidence) / 2) * standard_error
    return floats(value[:, None] + half_width[:, None] * np.array([0.0, -1.0, 1.0]))


@ignore_float_errors
def confidence_bounds(fit: RegressionFit, estimand: Estimand, confidence: float, profiled: Mask) -> Array:
    """Return `wald_bounds`, with likelihood-ratio bounds in their place for the `profiled` groups.

    Such a bound is where the likelihood root, √(2 × the drop in the profile log-likelihood), reaches its
    critical value. It is infinite if the root never does.
    """
    bounds = wald_bounds(fit, estimand, confidence)
    # There is one search for each group's lower bound (column 1), and one for its upper bound (column 2).
    groups = np.tile(np.flatnonzero(profiled & estimand.weights.any(axis=1)), 2)
    columns = np.repeat([1, 2], groups.size // 2)
    estimate = bounds[groups, 0]
    wald_step = bounds[groups, columns] - estimate
    critical_roots = _critical_roots(fit, confidence)[groups]
    starts = fit.optimum.point[groups]

    def relative_root(searches: Indices, distance: Array) -> Array:
        """Return the likelihood root over its critical value, at so many Wald steps from the estimate."""
        values = estimate[searches] + distance * wald_step[searches]
        profile = _maximise_at_values(fit, estimand, groups[searches], values, starts[searches])
        drop = np.nan_to_num(fit.optimum.value[groups[searches]] - profile.value, nan=np.inf, posinf=np.inf)
        ratio = np.sqrt(2 * np.maximum(drop, 0.0)) / critical_roots[searches]
        starts[searches[ratio < 1]] = profile.point[ratio < 1]  # a maximum inside the bound is a safe start
        return floats(ratio)

    distance = _distance_to_bound(relative_root, _MAX_STANDARD_ERRORS / critical_roots)
    bounds[groups, columns] = estimate + distance * wald_step
    return bounds


def _distance_to_bound(relative_root: Callable[[Indices, Array], Array], max_distance: Array) -> Array:
    """Return the distance at which each search's `relative_root` is 1, or ∞ if beyond `max_distance`.

    The root is 0 at distance 0 and nearly straight, so the search extrapolates until it has passed 1, and
    then interpolates (false position). Every value costs a whole fit, and `find_root` would need more.
    """
    size = max_distance.size
    inner, inner_root = np.zeros(size), np.zeros(size)
    outer, outer_root = np.full(size, np.inf), np.full(size, np.inf)
    distance, active = np.ones(size), np.arange(size)
    for iteration in range(_MAX_ITERATIONS):
        if not active.size:
            break
        root = relative_root(active, distance[active])
        inside = root < 1
        inner[active[inside]], inner_root[active[inside]] = distance[active[inside]], root[inside]
        outer[active[~inside]], outer_root[active[~inside]] = distance[active[~inside]], root[~inside]
        distance[inner > max_distance] = np.inf
        active = active[(np.abs(root - 1) > _TOLERANCE) & (distance[active] < np.inf)]
        # Every fourth step bisects, in case one end has stuck.
        can_interpolate = (outer_root < np.inf) & (iteration % 4 < 3)
        fraction = np.where(can_interpolate, (1 - inner_root) / (outer_root - inner_root), 0.5)
        # Aim just past the bound, and farther each time, in case the root is levelling off.
        extrapolated = inner * np.minimum(1.02 / inner_root, 4.0) * (1 + iteration / 4)
        distance[active] = np.where(outer < np.inf, inner + fraction * (outer - inner), extrapolated)[active]
    return distance


def _critical_roots(fit: RegressionFit, confidence: float) -> Array:
    """Return each group's likelihood root at a bound.

    The usual normal quantile is too low when b is fitted from few failures. With r failures, p coefficients
    and Student's quantile t, √(r log(1 + t² / (r - p))) is exact for a normal regression on r complete lives,
    and tends to the normal quantile as r grows.
    """
    level = (1 + confidence) / 2
    failures = fit.likelihood.conditions.sum(fit.likelihood.by_condition.batch.failures)
    theta_is_fixed, b_is_fixed = fit.fixed[:, :-1], fit.fixed[:, -1]
    freedom = failures - (~theta_is_fixed).sum(axis=1)
    small_sample = np.sqrt(failures * np.log1p(special.stdtrit(freedom, level) ** 2 / freedom))
    return floats(np.where(b_is_fixed, special.ndtri(level), small_sample))


def _maximise_at_values(
    fit: RegressionFit, estimand: Estimand, groups: Indices, values: Array, start: Array
) -> Optimum:
    """Maximise the likelihood of each of `groups` while its estimand is held at one of `values`.

    That constraint is linear, normal·point = constant, so one parameter (the pivot) follows from the others.
    """
    rows, size = np.arange(groups.size), start.shape[1]
    normal = np.column_stack([estimand.weights[groups], -values * estimand.over_b])
    constant = values * (not estimand.over_b) - estimand.offset
    pivot = (estimand.weights[groups] != 0).argmax(axis=1)
    basis, shift = np.tile(np.eye(size), (groups.size, 1, 1)), np.zeros_like(start)
    basis[rows, pivot] -= normal / normal[rows, pivot, None]
    shift[rows, pivot] = constant / normal[rows, pivot]
    constrained = _ConstrainedLikelihood(fit.likelihood.take(groups), basis, shift)

    # Start where the normal approximation puts the constrained maximum, but keep b well above 0.
    direction = np.einsum("gij,gj->gi", fit.covariance[groups], normal)
    length = (normal * (shift - start)).sum(axis=1) / (normal * direction).sum(axis=1)
    start = start + length[:, None] * direction
    start[:, -1] = np.maximum(start[:, -1], fit.optimum.point[groups, -1] / 50)
    optimum = maximise_with_fixed(constrained, start, fit.fixed[groups] | (np.arange(size) == pivot[:, None]))
    return replace(optimum, point=constrained.full_point(optimum.point))


@dataclass(frozen=True)
class _ConstrainedLikelihood:
    """The likelihood at basis @ point + shift, which meets a linear constraint whatever the point is."""

    likelihood: RegressionLikelihood
    basis: Array  # (groups, p, p)
    shift: Array  # (groups, p)

    def full_point(self, point: Array) -> Array:
        return floats(np.einsum("gij,gj->gi", self.basis, point) + self.shift)

    def take(self, groups: Indices) -> "_ConstrainedLikelihood":
        return _ConstrainedLikelihood(self.likelihood.take(groups), self.basis[groups], self.shift[groups])

    def __call__(self, point: Array) -> Derivatives:
        value, gradient, hessian = self.likelihood(self.full_point(point))
        return value, np.einsum("gi,gij->gj", gradient, self.basis), self.basis.mT @ hessian @ self.basis
