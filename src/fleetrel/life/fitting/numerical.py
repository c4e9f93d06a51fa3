"""Fit a law with derivatives from finite differences, so that it need only define its hazards."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from fleetrel.base.arrays import Array, Indices
from fleetrel.life.fitting.batch import LifeBatch
from fleetrel.life.fitting.estimates import Estimates, Verdict
from fleetrel.life.laws.protocol import ParametricLaw
from fleetrel.numerics.newton import Derivatives, maximise

# Builds the law at a point (groups, p), given each group's reference age (groups,).
LawBuilder = Callable[[Array, Array], ParametricLaw]

_HESSIAN_STEP, _JACOBIAN_STEP = 1e-3, 1e-5  # a second difference needs the longer step to outweigh rounding
_FLAT_VARIANCE = 1e5  # coordinates whose variances add up to more than this are not on a peak


@dataclass(frozen=True)
class _FiniteDifferenceLikelihood:
    """The log-likelihood, with its gradient and Hessian by central differences."""

    law_at: LawBuilder
    batch: LifeBatch
    reference_age: Array

    def take(self, groups: Indices) -> "_FiniteDifferenceLikelihood":
        return _FiniteDifferenceLikelihood(self.law_at, self.batch.take(groups), self.reference_age[groups])

    def __call__(self, point: Array) -> Derivatives:
        def value_after(move: Array | float) -> Array:
            return self.batch.log_likelihood(self.law_at(point + move, self.reference_age))

        moves = _HESSIAN_STEP * np.eye(point.shape[1])
        value = value_after(0.0)
        up = np.column_stack([value_after(move) for move in moves])
        down = np.column_stack([value_after(-move) for move in moves])
        second = up + down - 2 * value[:, None]
        hessian = second[:, :, None] * np.eye(len(moves))
        for i, j in combinations(range(len(moves)), 2):
            along_both = value_after(moves[i] + moves[j]) + value_after(-moves[i] - moves[j]) - 2 * value
            hessian[:, i, j] = hessian[:, j, i] = (along_both - second[:, i] - second[:, j]) / 2
        return value, (up - down) / (2 * _HESSIAN_STEP), hessian / _HESSIAN_STEP**2


def fit_numerically(
    law_at: LawBuilder, batch: LifeBatch, reference_age: Array, start: Array, limits: ArrayLike
) -> Estimates:
    """Maximise the likelihood from `start` (groups, p), within `limits` (p, 2), a (low, high) a coordinate.

    The coordinates should be logarithms or the like, in which 0.001 is a small step. A fit that ends on a
    limit has no estimate.
    """
    lower, upper = np.transpose(limits)
    objective = _FiniteDifferenceLikelihood(law_at, batch, reference_age)
    optimum = maximise(objective, start, lower, upper, iterations=60)

    def parameters_after(move: Array | float) -> Array:
        return np.array(list(law_at(optimum.point + move, reference_age).parameters.values()))

    moves = _JACOBIAN_STEP * np.eye(start.shape[1])
    columns = [(parameters_after(move) - parameters_after(-move)) / (2 * _JACOBIAN_STEP) for move in moves]
    jacobian, covariance = list(zip(*columns, strict=True)), optimum.covariance()
    estimates = Estimates.by_delta_method(list(parameters_after(0.0)), jacobian, covariance, optimum.value)
    on_peak = np.trace(covariance, axis1=1, axis2=2) < _FLAT_VARIANCE
    return estimates.with_verdict(optimum.at_limit.any(axis=1) | ~on_peak, Verdict.NO_MAXIMUM)
