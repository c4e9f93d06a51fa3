"""Likelihood-ratio bounds for the location-scale laws.

A coordinate of `point_slope` moves away from its estimate, with the rest of the law refitted at each value,
until √(2 × the drop in log-likelihood) equals the normal quantile of the confidence level.

The search does not use `find_root`, because every value costs a fit over all of a group's rows. It has no
bracket to start from, and a bound may not exist. Each fit starts from the last one and yields the slope for
nothing, so Newton's method needs only a few fits. And finished searches drop out of the batch.
"""

from dataclasses import dataclass, replace

import numpy as np

from fleetrel.base.arrays import Array, Indices, Mask, ignore_float_errors
from fleetrel.life.bounds.point_slope import LOG_B, PointSlopeLikelihood, Z, coordinate_error, nearest_point
from fleetrel.life.fitting.location_scale import B, LocationScaleLikelihood
from fleetrel.numerics.newton import Optimum
from fleetrel.numerics.segments import chunk_groups

_CHUNK_ROWS = 120_000
_MAX_DISTANCE = np.array([60.0, 700.0, 25.0])  # in y, z and log b; a bound farther off does not exist
_MAX_Z = 38.0  # beyond this z every law has a reliability of 0
_MAX_GROWTH = 4  # the factor by which the distance may grow in one step
_WARM_START_WITHIN = 1.5  # times the quantile; a fit farther out is a poor start for the next
_ROOT_TOLERANCE, _BRACKET_TOLERANCE = 1e-3, 1e-9  # one more Newton step follows the first of these
_LOOSE_SLOPE = 0.15  # a standard error of log b past which late entry can give the refit a second peak
_RESTART_OFFSETS = (0.0, -3.0, 2.0)  # in log b, from the fitted slope


@dataclass(frozen=True)
class _BoundSearches:
    """Many searches, each for one bound on one quantity of one group. They are the arrays' first axis."""

    objective: PointSlopeLikelihood
    estimate: Array  # the point (y, z, log b) on the fitted line
    covariance: Array  # of the fitted (a, b)
    maximum: Array  # the log-likelihood of the fit
    coordinate: Indices  # the one that is bounded
    side: Array  # -1 for a lower bound, 1 for an upper
    may_have_two_peaks: Mask

    def take(self, searches: Indices) -> "_BoundSearches":
        objective, *arrays = vars(self).values()
        return _BoundSearches(objective.take(searches), *(array[searches] for array in arrays))

    def bounded_column(self, by_coordinate: Array) -> Array:
        """From an array (searches, 3), each search's entry for the coordinate that it bounds."""
        return by_coordinate[np.arange(len(by_coordinate)), self.coordinate]

    def value_at(self, distance: Array) -> Array:
        """The bounded coordinate at this distance from its estimate."""
        return self.bounded_column(self.estimate) + self.side * distance

    def max_distance(self) -> Array:
        """How far to search before concluding that there is no bound."""
        to_certain_failure = np.maximum(_MAX_Z - self.estimate[:, Z], 1.0)
        is_upper_z = (self.coordinate == Z) & (self.side > 0)
        return np.where(is_upper_z, to_certain_failure, _MAX_DISTANCE[self.coordinate])

    def refit(self, distance: Array, previous: Array, quantile: float) -> Optimum:
        """The best law with the bounded coordinate at `distance`, starting near the `previous` points."""
        start = nearest_point(previous, self.coordinate, self.value_at(distance), self.covariance)
        bounds_slope, slope_was_fitted = self.coordinate == LOG_B, self.covariance[:, B, B] > 0
        best = self.objective.maximise_over(start, bounds_slope, ~bounds_slope & slope_was_fitted)
        # The bound is at a drop of quantile² / 2. A higher peak cannot matter to a point well inside that.
        well_inside = self.maximum - best.value < 0.49 * quantile**2
        doubtful = np.flatnonzero(self.may_have_two_peaks & ~well_inside)
        return self._try_other_slopes(best, doubtful) if len(doubtful) else best

    def _try_other_slopes(self, best: Optimum, searches: Indices) -> Optimum:
        """Refit these searches from other slopes, and keep any higher peak. Late entry undoes concavity."""
        point, value, gradient = best.point.copy(), best.value.copy(), best.gradient.copy()
        objective, start = self.objective.take(searches), point[searches]
        always = np.ones(len(searches), dtype=bool)
        for offset in _RESTART_OFFSETS:
            start[:, LOG_B] = self.estimate[searches, LOG_B] + offset
            other = objective.maximise_over(start, free_z=~always, free_slope=always)
            higher = np.isfinite(other.value) & ~(other.value <= value[searches])
            point[searches[higher]] = other.point[higher]
            value[searches[higher]] = other.value[higher]
            gradient[searches[higher]] = other.gradient[higher]
        return replace(best, point=point, value=value, gradient=gradient)


@ignore_float_errors
def likelihood_ratio_bounds(
    likelihood: LocationScaleLikelihood, optimum: Optimum, coordinates: Indices, y: Array, quantile: float
) -> Array:
    """The lower and upper bound on each quantity, (quantities, 2, groups); infinite where there is none.

    Quantity k is the coordinate `coordinates[k]` of the point at `y[k]` (groups,) on each group's fitted
    line. `quantile` is the normal quantile of the confidence level.
    """
    shape = len(coordinates), 2, len(optimum.value)
    quantity, is_upper, group = (index.ravel() for index in np.indices(shape))
    coordinate, start_y, (a, b) = coordinates[quantity], y[quantity, group], optimum.point[group].T
    estimate, covariance = np.column_stack([start_y, b * start_y - a, np.log(b)]), optimum.covariance()[group]
    survived = likelihood.batch.survived
    has_late_entry = survived.groups.min(survived.weight)[group] < 0
    slope_is_loose = covariance[:, B, B] > (_LOOSE_SLOPE * b) ** 2
    may_have_two_peaks = has_late_entry & slope_is_loose & (coordinate != LOG_B)
    by_search = estimate, covariance, optimum.value[group], coordinate, 2.0 * is_upper - 1, may_have_two_peaks
    bounds = []
    for chunk in chunk_groups(likelihood.batch.sizes[group], _CHUNK_ROWS):
        objective = PointSlopeLikelihood(likelihood.take(group[chunk]))
        searches = _BoundSearches(objective, *(array[chunk] for array in by_search))
        bounds.append(searches.value_at(_distances_to_bounds(searches, quantile)))
    return np.concatenate(bounds).reshape(shape)


def _distances_to_bounds(searches: _BoundSearches, quantile: float) -> Array:
    """Solve √(2 × drop) = `quantile` for the distance, by Newton's method from the Wald bound.

    `near` and `far` are the closest distances yet seen inside and outside the bound. A step that would leave
    them is replaced by bisection.
    """
    previous, max_distance = searches.estimate, searches.max_distance()
    wald_distance = quantile * coordinate_error(previous, searches.coordinate, searches.covariance)
    distance = np.minimum(wald_distance, max_distance / 2)
    near, far = np.zeros_like(distance), np.full_like(distance, np.inf)
    results, active = np.empty_like(distance), np.arange(len(distance))
    for _ in range(80):
        best = searches.refit(distance, previous, quantile)
        root = np.sqrt(2 * np.maximum(searches.maximum - best.value, 0.0))
        previous = np.where((root < _WARM_START_WITHIN * quantile)[:, None], best.point, previous)
        inside = root < quantile
        near, far = np.where(inside, distance, near), np.where(inside, far, distance)

        root_slope = -searches.side * searches.bounded_column(best.gradient) / root
        newton, farthest = distance + (quantile - root) / root_slope, _MAX_GROWTH * distance
        usable = (newton >= near) & (newton <= np.minimum(far, farthest))
        next_distance = np.where(usable, newton, np.minimum((near + far) / 2, farthest))

        unbounded = inside & (distance >= max_distance)
        converged = usable & (np.abs(root - quantile) < _ROOT_TOLERANCE)
        finished = unbounded | converged | (far - near < _BRACKET_TOLERANCE * distance)
        results[active] = distance = np.where(unbounded, np.inf, np.minimum(next_distance, max_distance))
        if finished.all():
            break
        if finished.any():
            rest = np.flatnonzero(~finished)
            searches, active, previous = searches.take(rest), active[rest], previous[rest]
            distance, max_distance, near, far = distance[rest], max_distance[rest], near[rest], far[rest]
    return results
