"""One guarded Newton iteration for many likelihoods at once, within limits on the parameters."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from fleetrel.arrays import Array, Indices, Mask, floats
from fleetrel.life.law import quiet

Derivatives = tuple[Array, Array, Array]  # value (groups,), gradient (groups, p), Hessian (groups, p, p)


class Objective(Protocol):
    def __call__(self, point: Array) -> Derivatives: ...

    def take(self, groups: Indices) -> "Objective":
        """The same objective for these groups only, so that those already done cost nothing."""


@dataclass(frozen=True)
class Optimum:
    point: Array
    value: Array
    gradient: Array
    hessian: Array
    converged: Mask
    held: Mask  # (groups, p): resting on a limit

    def covariance(self, held: Mask | None = None) -> Array:
        """The inverse information, zero for held parameters; NaN where the point is no strict maximum."""
        held = self.held if held is None else held
        units = np.broadcast_to(np.eye(held.shape[1]), self.hessian.shape)
        inverse, concave = _solve(-self.hessian, units, held)
        return np.where((concave & self.converged)[:, None, None], inverse, np.nan)


@quiet
def maximise(
    objective: Objective,
    start: Array,
    lower: ArrayLike = -np.inf,
    upper: ArrayLike = np.inf,
    tolerance: float = 1e-11,
    iterations: int = 200,
) -> Optimum:
    """Climbs from `start` (groups, p) until a step would gain less than `tolerance`.

    Equal limits fix a parameter. Each group's path is its own, whatever else is in the batch.
    """
    low, high = np.broadcast_to(floats(lower), start.shape), np.broadcast_to(floats(upper), start.shape)
    point = np.clip(start, low, high)
    value, gradient, hessian = objective(point)
    step, gain = _step(point, gradient, hessian, low, high)
    length = np.ones(len(point))
    climbing = np.isfinite(value) & (gain > tolerance)
    live = np.arange(len(point))
    for _ in range(iterations):
        if not (left := np.flatnonzero(climbing[live])).size:
            break
        if 2 * len(left) <= len(live):
            objective, live = objective.take(left), live[left]
        trial = np.clip(point[live] + length[live, None] * step[live], low[live], high[live])
        found = objective(trial)
        rounding = 1e-13 * (1 + np.abs(value[live]))
        sound = np.isfinite(found[0] + found[1].sum(axis=1) + found[2].sum(axis=(1, 2)))
        better = climbing[live] & sound & (found[0] >= value[live] - rounding)
        length[live] = np.where(better, 1.0, length[live] / 4)
        moved = live[better]
        point[moved] = trial[better]
        value[moved], gradient[moved], hessian[moved] = (part[better] for part in found)
        step[moved], gain[moved] = _step(*(part[moved] for part in (point, gradient, hessian, low, high)))
        climbing &= (gain > tolerance) & (length > 1e-14)
    # A climb that only rounding stopped has arrived too.
    converged = np.isfinite(value) & (gain <= np.maximum(tolerance, 1e-7 + 1e-12 * np.abs(value)))
    last = gain <= tolerance
    point = np.clip(point + np.where(last[:, None], step, 0.0), low, high)
    value = value + np.where(last, gain, 0.0)
    return Optimum(point, value, gradient, hessian, converged, (point <= low) | (point >= high))


def _step(point: Array, gradient: Array, hessian: Array, low: Array, high: Array) -> tuple[Array, Array]:
    """Newton's step in the parameters that are free to move, cut at the first limit, and its gain."""

    def blocked(direction: Array) -> Mask:
        return ((point <= low) & (direction <= 0)) | ((point >= high) & (direction >= 0))

    held = blocked(gradient)
    while True:
        step = _solve(-hessian, gradient[..., None], held)[0][..., 0]
        if not (blocked(step) & ~held).any():
            break
        held |= blocked(step)
    gain = np.where(held, 0.0, gradient * step).sum(axis=1) / 2
    room = np.where(step == 0, np.inf, (np.where(step > 0, high, low) - point) / step).min(axis=1)
    return step * np.minimum(1.0, room * (1 + 1e-9))[:, None], gain


@quiet
def _solve(matrix: Array, right: Array, held: Mask) -> tuple[Array, Mask]:
    """Elimination with every pivot made positive, so that the step climbs even where L is not concave."""
    size = held.shape[1]
    matrix = np.where(held[:, :, None] | held[:, None, :], np.eye(size), matrix)
    right = np.where(held[:, :, None], 0.0, right)
    floor = 1e-13 * np.abs(np.diagonal(matrix, axis1=1, axis2=2)) + 1e-150
    concave = np.ones(len(held), dtype=bool)
    for k in range(size):
        concave &= matrix[:, k, k] > floor[:, k]
        matrix[:, k, k] = np.maximum(np.abs(matrix[:, k, k]), floor[:, k])
        factors = (matrix[:, k + 1 :, k] / matrix[:, k, k, None])[..., None]
        matrix[:, k + 1 :] -= factors * matrix[:, None, k]
        right[:, k + 1 :] -= factors * right[:, None, k]
    for k in reversed(range(size)):
        right[:, k] /= matrix[:, k, k, None]
        right[:, :k] -= matrix[:, :k, k, None] * right[:, None, k]
    return right, concave
