"""Likelihood-ratio bounds for the location-scale laws.

Every such law passes through a point (y, z) with slope b. A bound on a life moves y, one on a
reliability moves z, and one on the shape moves b, until the best fit left is worse by half the χ² quantile.
"""

from dataclasses import dataclass, replace

import numpy as np

from fleetrel.base.arrays import Array, Indices, ignore_float_errors
from fleetrel.life.fitting.families import SLOPES
from fleetrel.life.fitting.location_scale import Likelihood
from fleetrel.numerics.newton import Derivatives, Objective, Optimum, maximise
from fleetrel.numerics.segments import slices

Y, Z, LOG_B = range(3)

_REACH = np.array([60.0, 700.0, 25.0])  # a bound farther off than this does not exist
_LOG_SLOPES = np.log(SLOPES[0]) - 20, np.log(SLOPES[1])
_CERTAIN = 38.0  # the z beyond which every law has a reliability of 0
_ROWS = 120_000
_LOOSE = 0.15  # a standard error of log b past which late entry can give a profile a second peak
_RESTARTS = (0.0, -3.0, 2.0)  # in log b, from the fit's own


@dataclass(frozen=True)
class _Through:
    """log L at (y, z, log b). One coordinate is free at a time, so the Hessian's diagonal is enough."""

    likelihood: Likelihood

    def take(self, groups: Indices) -> "_Through":
        return _Through(self.likelihood.take(groups))

    def __call__(self, point: Array) -> Derivatives:
        plane = _plane(point)
        value, gradient, hessian = self.likelihood(plane)
        tangents = _tangents(point)
        slopes = np.einsum("gki,gi->gk", tangents, gradient)
        bends = np.einsum("gki,gij,gkj->gk", tangents, hessian, tangents)
        bends[:, LOG_B] += slopes[:, LOG_B]
        return value, slopes, bends[:, :, None] * np.eye(3)


def _plane(point: Array) -> Array:
    b = np.exp(point[:, LOG_B])
    return np.column_stack([b * point[:, Y] - point[:, Z], b])


def _tangents(point: Array) -> Array:
    """How (a, b) change with y, z and log b."""
    b, zero = np.exp(point[:, LOG_B]), np.zeros(len(point))
    return np.column_stack([b, zero, zero - 1, zero, b * point[:, Y], b]).reshape(-1, 3, 2)


@ignore_float_errors
def ratio_bounds(likelihood: Likelihood, optimum: Optimum, y: Array, moving: Indices, root: float) -> Array:
    """The low and high value, (2, figures, groups), of the coordinate `moving` of each figure.

    A figure starts from the fitted law's point at `y` (figures, groups). `root` is the normal quantile.
    """
    side, figure, group = (index.ravel() for index in np.indices((2, *y.shape)))
    a, b = optimum.point[group].T
    start = np.column_stack([y[figure, group], b * y[figure, group] - a, np.log(b)])
    covariance, target = optimum.covariance()[group], optimum.value[group]
    ends = [
        _Search(likelihood.take(group[part]), covariance[part], target[part], root).run(
            start[part], moving[figure[part]], 2.0 * side[part] - 1
        )
        for part in slices(likelihood.rows.sizes[group], _ROWS)
    ]
    return np.concatenate(ends).reshape(2, *y.shape)


@dataclass(frozen=True)
class _Search:
    """Newton's method, kept inside a bracket, on the distance at which √(2 × drop in log L) is `root`."""

    likelihood: Likelihood
    covariance: Array
    top: Array
    root: float

    def run(self, start: Array, moving: Indices, side: Array) -> Array:
        each = np.arange(len(start))
        origin, anchor = start[each, moving], start.copy()
        reach = np.where((moving == Z) & (side > 0), np.maximum(_CERTAIN - origin, 1.0), _REACH[moving])
        distance = np.minimum(self.root * np.sqrt(self._spread(start, moving, each)[1]), reach / 2)
        near, far = np.zeros(len(start)), np.full(len(start), np.inf)
        objective, live, searching = _Through(self.likelihood), each, np.ones(len(start), dtype=bool)
        survived = self.likelihood.rows.survived
        loose = self.covariance[:, 1, 1] > (_LOOSE * np.exp(start[:, LOG_B])) ** 2
        doubtful = loose & (survived.groups.min(survived.weight) < 0) & (moving != LOG_B)
        for _ in range(80):
            if not (left := np.flatnonzero(searching[live])).size:
                break
            if len(left) < len(live):
                objective, live = objective.take(left), live[left]
            at = distance[live]
            best = self._fit(objective, anchor[live], moving[live], origin[live] + side[live] * at, live)
            # A higher peak cannot change the verdict on a point that is well inside already.
            well_inside = self.top[live] - best.value < 0.49 * self.root**2
            if (again := np.flatnonzero(doubtful[live] & ~well_inside)).size:
                best = _restarted(objective, best, again, start[live[again], LOG_B])
            drop = np.sqrt(2 * np.maximum(self.top[live] - best.value, 0.0))
            inside = drop < self.root
            close = inside | (drop < 1.5 * self.root)
            anchor[live[close]] = best.point[close]
            near[live], far[live] = np.where(inside, at, near[live]), np.where(inside, far[live], at)
            steepness = -side[live] * best.gradient[np.arange(len(live)), moving[live]] / drop
            step = at + (self.root - drop) / steepness
            sound = (step >= near[live]) & (step <= np.minimum(far[live], 4 * at))
            step = np.where(sound, step, np.minimum((near[live] + far[live]) / 2, 4 * at))
            distance[live] = np.minimum(step, reach[live])
            endless = inside & (at >= reach[live])
            distance[live[endless]] = np.inf
            done = (sound & (np.abs(drop - self.root) < 1e-3)) | (far[live] - near[live] < 1e-9 * at)
            searching[live] = ~(done | endless)
        return np.asarray(origin + side * distance)

    def _spread(self, point: Array, moving: Indices, live: Indices) -> tuple[Array, Array]:
        """How (a, b) vary with the moving coordinate, and its variance, by the fit's covariance."""
        y, b = point[:, Y], np.exp(point[:, LOG_B])
        zero = np.zeros(len(b))
        gradients = np.column_stack([1 / b, -y / b, zero - 1, y, zero, 1 / b]).reshape(-1, 3, 2)
        gradient = gradients[np.arange(len(b)), moving]
        together = np.einsum("gij,gj->gi", self.covariance[live], gradient)
        return together, (together * gradient).sum(axis=1)

    def _fit(
        self, objective: _Through, anchor: Array, moving: Indices, value: Array, live: Indices
    ) -> Optimum:
        """The best law with the moving coordinate at `value`, from a guess near the last good one."""
        each, shaping = np.arange(len(anchor)), moving == LOG_B
        point = anchor.copy()
        point[each, moving] = value
        (var_a, cov), (_, var_b) = self.covariance[live].transpose(1, 2, 0)
        (a, b), y = _plane(anchor).T, point[:, Y]
        # The point of the line a = b y - z that is nearest to the anchor, as the covariance measures it.
        miss = a - (b * y - point[:, Z])
        guess = b + miss * (y * var_b - cov) / (var_a - 2 * y * cov + y * y * var_b)
        point[:, LOG_B] = np.where(shaping, value, np.log(np.clip(guess, b / 4, b * 4)))
        moved = np.exp(value) - b
        point[:, Z] = np.where(shaping, np.exp(value) * y - a - moved * cov / var_b, point[:, Z])

        low, high = point.copy(), point.copy()
        low[shaping, Z], high[shaping, Z] = -np.inf, np.inf
        turning = ~shaping & (var_b > 0)
        low[turning, LOG_B], high[turning, LOG_B] = _LOG_SLOPES
        return _climb(objective, point, low, high)


def _climb(objective: Objective, point: Array, low: Array, high: Array) -> Optimum:
    return maximise(objective, point, low, high, tolerance=1e-6, iterations=100)


def _restarted(objective: _Through, best: Optimum, groups: Indices, log_slope: Array) -> Optimum:
    """With higher peaks for these groups, where other slopes lead to them: late entry undoes concavity."""
    point, value, gradient = best.point.copy(), best.value.copy(), best.gradient.copy()
    own, (start, low, high) = objective.take(groups), (point[groups] for _ in range(3))
    low[:, LOG_B], high[:, LOG_B] = _LOG_SLOPES
    for change in _RESTARTS:
        start[:, LOG_B] = log_slope + change
        found = _climb(own, start, low, high)
        higher = np.isfinite(found.value) & ~(found.value <= value[groups])
        won = groups[higher]
        point[won], value[won], gradient[won] = (
            found.point[higher],
            found.value[higher],
            found.gradient[higher],
        )
    return replace(best, point=point, value=value, gradient=gradient)
