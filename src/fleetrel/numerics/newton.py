"""One guarded Newton iteration for many likelihoods at once, within limits on the parameters."""

from dataclasses import dataclass
from typing import Protocol, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fleetrel.base.arrays import Array, Indices, Mask, floats, ignore_float_errors

T = TypeVar("T", bound=np.generic)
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
        held = _across(self.held if held is None else held)
        inverse, concave = _solve(-_across(self.hessian), np.eye(len(held))[..., None], held)
        return np.where(concave & self.converged, inverse, np.nan).T


@ignore_float_errors
def maximise(
    objective: Objective,
    start: Array,
    lower: ArrayLike = -np.inf,
    upper: ArrayLike = np.inf,
    tolerance: float = 1e-9,
    iterations: int = 200,
) -> Optimum:
    """Climbs from `start` (groups, p) until a step would gain less than `tolerance`, and takes that step.

    Equal limits fix a parameter. Each group's path is its own, whatever else is in the batch.
    """
    low, high = (_across(np.broadcast_to(floats(limit), start.shape)) for limit in (lower, upper))

    def state_at(point: Array, low: Array, high: Array) -> list[Array]:
        """The point, the value, the gradient, the Hessian, the next step and its gain."""
        value, gradient, hessian = map(_across, objective(point.T))
        return [point, value, gradient, hessian, *_step(point, gradient, hessian, low, high)]

    everyone = state = state_at(np.clip(_across(start), low, high), low, high)
    live, limits, length = np.arange(len(start)), [low, high], np.ones(len(start))
    for remaining in range(iterations, -1, -1):
        climbing = np.isfinite(state[1]) & (state[-1] > tolerance) & (length > 1e-14) & (remaining > 0)
        if 2 * np.count_nonzero(climbing) <= len(live):
            for whole, part in zip(everyone, state, strict=True):
                whole[..., live] = part
            if not (left := np.flatnonzero(climbing)).size:
                break
            objective, live, length, climbing = objective.take(left), live[left], length[left], climbing[left]
            state, limits = ([part.take(left, axis=-1) for part in parts] for parts in (state, limits))
        point, value, _, _, step, _ = state
        trial = state_at(np.clip(point + length * step, *limits), *limits)
        rounding = 1e-13 * (1 + np.abs(value))
        better = climbing & np.isfinite(trial[1] + trial[-1]) & (trial[1] >= value - rounding)
        state = [np.where(better, new, old) for new, old in zip(trial, state, strict=True)]
        length = np.where(better, 1.0, length / 4)

    point, value, gradient, hessian, step, gain = everyone
    # A climb that only rounding stopped has arrived too.
    converged = np.isfinite(value) & (gain <= np.maximum(tolerance, 1e-7 + 1e-12 * np.abs(value)))
    last = gain <= tolerance
    point = np.clip(point + np.where(last, step, 0.0), low, high)
    held = (point <= low) | (point >= high)
    return Optimum(point.T, value + np.where(last, gain, 0.0), gradient.T, hessian.T, converged, held.T)


def _across(by_group: NDArray[T]) -> NDArray[T]:
    """With the groups on the last axis, along which NumPy is quick."""
    return by_group.T.copy()


def _step(point: Array, gradient: Array, hessian: Array, low: Array, high: Array) -> tuple[Array, Array]:
    """Newton's step in the parameters that are free to move, cut at the first limit, and its gain."""
    at_low, at_high = point <= low, point >= high

    def blocked(direction: Array) -> Mask:
        return (at_low & (direction <= 0)) | (at_high & (direction >= 0))

    held = blocked(gradient)
    while True:
        step = _solve(-hessian, gradient[:, None], held)[0][:, 0]
        if not (more := blocked(step) & ~held).any():
            break
        held |= more
    gain = np.where(held, 0.0, gradient * step).sum(axis=0) / 2
    room = np.where(step == 0, np.inf, (np.where(step > 0, high, low) - point) / step).min(axis=0)
    return step * np.minimum(1.0, room * (1 + 1e-9)), np.where(np.isfinite(hessian.sum((0, 1))), gain, np.nan)


@ignore_float_errors
def _solve(matrix: Array, right: Array, held: Mask) -> tuple[Array, Mask]:
    """Elimination with every pivot made positive, so that the step climbs even where L is not concave."""
    size = len(held)
    matrix = np.where(held[:, None] | held, np.eye(size)[..., None], matrix)
    right = np.where(held[:, None], 0.0, right)
    floors = [1e-13 * np.abs(matrix[k, k]) + 1e-150 for k in range(size)]
    concave = np.ones(held.shape[1], dtype=bool)
    for k, floor in enumerate(floors):
        concave &= matrix[k, k] > floor
        matrix[k, k] = np.maximum(np.abs(matrix[k, k]), floor)
        for row in range(k + 1, size):
            factor = matrix[row, k] / matrix[k, k]
            matrix[row] -= factor * matrix[k]
            right[row] -= factor * right[k]
    for k in reversed(range(size)):
        right[k] /= matrix[k, k]
        for row in range(k):
            right[row] -= matrix[row, k] * right[k]
    return right, concave
