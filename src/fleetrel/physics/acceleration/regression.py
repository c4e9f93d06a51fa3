"""Lives whose logarithm moves along a line with their conditions: z = b × log(age) - x·θ has a standard law.

A point is (θ, b), with θ's first entry the intercept. Each distinct x of a group is one group of the plain
location-scale likelihood, so censoring, late entry and counts are handled there.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from fleetrel.base.arrays import Array, Indices, Mask, floats, ignore_float_errors
from fleetrel.life.fitting.batch import Batch
from fleetrel.life.fitting.kernels import Kernel
from fleetrel.life.fitting.location_scale import Likelihood
from fleetrel.numerics.newton import Derivatives, Optimum, maximise
from fleetrel.numerics.segments import Segments

_FARTHEST = 200.0  # standard errors: a bound not met by then is not set by the data


@dataclass(frozen=True)
class Regression:
    conditions: Segments  # of each group
    x: Array  # a row a condition
    likelihood: Likelihood

    @classmethod
    @ignore_float_errors
    def of(cls, batch: Batch, conditions: Segments, x: Array, centre: Array, kernel: Kernel) -> "Regression":
        """`batch` has a group for each condition, and `centre` a log age for each group of conditions."""
        origin = conditions.spread(centre)
        rows = Batch(
            *(
                replace(
                    kind,
                    age=np.log(kind.age) - kind.groups.spread(origin),
                    end=np.log(kind.end) - kind.groups.spread(origin),
                )
                for kind in batch.kinds
            )
        )
        ones, constant = np.ones(len(batch)), -batch.exact.total(np.log(batch.exact.age))
        return cls(conditions, x, Likelihood(kernel, True, rows, origin, ones, ones, constant))

    def take(self, groups: Indices) -> "Regression":
        conditions, rows = self.conditions.take(groups)
        return Regression(conditions, self.x[rows], self.likelihood.take(rows))

    def by_condition(self, point: Array) -> Array:
        """Each condition's own (a, b)."""
        own = point[self.conditions.owner]
        return np.column_stack([(own[:, :-1] * self.x).sum(axis=1), own[:, -1]])

    def __call__(self, point: Array) -> Derivatives:
        value, first, second = self.likelihood(self.by_condition(point))
        size, total = point.shape[1], self.conditions.sum
        slopes = [*self.x.T, np.ones(len(self.x))]
        own = [0] * (size - 1) + [1]
        gradient = np.column_stack([total(first[:, own[i]] * slopes[i]) for i in range(size)])
        hessian = np.empty((len(point), size, size))
        for i, j in zip(*np.triu_indices(size), strict=True):
            hessian[:, i, j] = hessian[:, j, i] = total(second[:, own[i], own[j]] * slopes[i] * slopes[j])
        return total(value), gradient, hessian


@dataclass(frozen=True)
class Figure:
    """weights·θ + offset, divided by b when it is a `ratio`. Each has a row a group."""

    weights: Array
    offset: float
    ratio: bool

    def value(self, point: Array) -> Array:
        return floats(((self.weights * point[:, :-1]).sum(axis=1) + self.offset) / self._divisor(point))

    @ignore_float_errors
    def standard_error(self, point: Array, covariance: Array) -> Array:
        slopes = np.column_stack([self.weights, -self.value(point) * self.ratio])
        return floats(np.sqrt(np.einsum("gi,gij,gj->g", slopes, covariance, slopes)) / self._divisor(point))

    def _divisor(self, point: Array) -> Array:
        return point[:, -1] if self.ratio else np.ones(len(point))


@dataclass(frozen=True)
class Fitted:
    """Regressions at their maxima. `fixed` marks the parameters that were not fitted."""

    regression: Regression
    fixed: Mask
    optimum: Optimum
    covariance: Array

    @classmethod
    def of(cls, regression: Regression, start: Array, fixed: Mask) -> "Fitted":
        optimum = maximise(regression, start, *_limits(start, fixed))
        return cls(regression, fixed, optimum, optimum.covariance())

    def wald(self, figure: Figure, confidence: float) -> Array:
        """Value, lower and upper bound, as three columns."""
        point = self.optimum.point
        reach = special.ndtri((1 + confidence) / 2) * figure.standard_error(point, self.covariance)
        return floats(figure.value(point)[:, None] + reach[:, None] * np.array([0.0, -1.0, 1.0]))

    @ignore_float_errors
    def bounds(self, figure: Figure, confidence: float, profiled: Mask) -> Array:
        """As `wald`, but by the likelihood ratio for the `profiled` groups; infinite where it sets none."""
        found = self.wald(figure, confidence)
        groups = np.tile(np.flatnonzero(profiled & figure.weights.any(axis=1)), 2)
        roots = self._critical_roots(confidence)[groups]
        sides = np.repeat([1, 2], groups.size // 2)
        estimate, step = found[groups, 0], found[groups, sides] - found[groups, 0]
        # The root of twice the drop in log-likelihood is nearly straight in the distance: false position.
        near, far = np.zeros((2, groups.size)), np.full((2, groups.size), np.inf)
        distance, starts, live = np.ones(groups.size), self.optimum.point[groups], np.arange(groups.size)
        for turn in range(40):
            if not live.size:
                break
            held = estimate[live] + distance[live] * step[live]
            best = self._with_figure_held(groups[live], figure, held, starts[live])
            drop = np.nan_to_num(self.optimum.value[groups[live]] - best.value, nan=np.inf, posinf=np.inf)
            root = np.sqrt(2 * np.maximum(drop, 0.0)) / roots[live]
            inside = root < 1
            starts[live[inside]] = best.point[inside]
            near[:, live[inside]] = distance[live[inside]], root[inside]
            far[:, live[~inside]] = distance[live[~inside]], root[~inside]
            distance[near[0] * roots > _FARTHEST] = np.inf
            live = live[(np.abs(root - 1) > 5e-6) & (distance[live] < np.inf)]
            (x0, r0), (x1, r1) = near[:, live], far[:, live]
            between = np.where((r1 < np.inf) & (turn % 4 < 3), (1 - r0) / (r1 - r0), 0.5)
            beyond = x0 * np.minimum(1.02 / r0, 4.0) * (1 + turn / 4)
            distance[live] = np.where(x1 < np.inf, x0 + between * (x1 - x0), beyond)
        found[groups, sides] = estimate + distance * step
        return found

    def _critical_roots(self, confidence: float) -> Array:
        """The root of twice the drop in log-likelihood at a bound.

        The χ² point is too low when the scatter is fitted from few failures. This one is exact for a normal
        regression on as many complete lives, and tends to it.
        """
        level, failures = (
            (1 + confidence) / 2,
            self.regression.conditions.sum(self.regression.likelihood.rows.failures),
        )
        freedom = failures - (~self.fixed[:, :-1]).sum(axis=1)
        small_sample = np.sqrt(failures * np.log1p(special.stdtrit(freedom, level) ** 2 / freedom))
        return floats(np.where(self.fixed[:, -1], special.ndtri(level), small_sample))

    def _with_figure_held(self, groups: Indices, figure: Figure, values: Array, start: Array) -> Optimum:
        """The condition is linear in the point, so one parameter follows from the others."""
        rows, size = np.arange(groups.size), start.shape[1]
        normal = np.column_stack([figure.weights[groups], -values * figure.ratio])
        pivot = (figure.weights[groups] != 0).argmax(axis=1)
        basis, shift = np.tile(np.eye(size), (groups.size, 1, 1)), np.zeros_like(start)
        basis[rows, pivot] -= normal / normal[rows, pivot, None]
        shift[rows, pivot] = (values * (not figure.ratio) - figure.offset) / normal[rows, pivot]
        # Start where the normal approximation puts the constrained maximum.
        pull = np.einsum("gij,gj->gi", self.covariance[groups], normal)
        gap = (normal * (shift - start)).sum(axis=1) / (normal * pull).sum(axis=1)
        start = start + gap[:, None] * pull
        start[:, -1] = np.maximum(start[:, -1], self.optimum.point[groups, -1] / 50)
        fixed = self.fixed[groups] | (np.arange(size) == pivot[:, None])
        best = maximise(
            _Held(self.regression.take(groups), basis, shift), start, *_limits(start, fixed), 1e-9
        )
        return replace(best, point=np.einsum("gij,gj->gi", basis, best.point) + shift)


@dataclass(frozen=True)
class _Held:
    """The likelihood at basis × point + shift."""

    regression: Regression
    basis: Array
    shift: Array

    def take(self, groups: Indices) -> "_Held":
        return _Held(self.regression.take(groups), self.basis[groups], self.shift[groups])

    def __call__(self, point: Array) -> Derivatives:
        value, gradient, hessian = self.regression(np.einsum("gij,gj->gi", self.basis, point) + self.shift)
        return value, np.einsum("gi,gij->gj", gradient, self.basis), self.basis.mT @ hessian @ self.basis


def _limits(start: Array, fixed: Mask) -> tuple[Array, Array]:
    return np.where(fixed, start, -np.inf), np.where(fixed, start, np.inf)
