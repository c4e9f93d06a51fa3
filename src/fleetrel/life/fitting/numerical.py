"""A fit by finite differences, for any law that brings only its hazards and well-scaled coordinates."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from fleetrel.base.arrays import Array, Indices
from fleetrel.life.fitting.batch import Batch
from fleetrel.life.fitting.estimates import Estimates, Verdict
from fleetrel.life.laws.protocol import ParametricLaw
from fleetrel.numerics.newton import Derivatives, maximise

# The law at a point (groups, p), given each group's reference age.
LawAt = Callable[[Array, Array], ParametricLaw]

_STEP = 1e-3


@dataclass(frozen=True)
class _Differences:
    law_at: LawAt
    batch: Batch
    reference: Array

    def take(self, groups: Indices) -> "_Differences":
        return _Differences(self.law_at, self.batch.take(groups), self.reference[groups])

    def __call__(self, point: Array) -> Derivatives:
        def at(move: Array | float) -> Array:
            return self.batch.log_likelihood(self.law_at(point + move, self.reference))

        moves = _STEP * np.eye(point.shape[1])
        value = at(0.0)
        up, down = (np.column_stack([at(side * move) for move in moves]) for side in (1, -1))
        bends = up + down - 2 * value[:, None]
        hessian = bends[:, :, None] * np.eye(len(moves))
        for i, j in combinations(range(len(moves)), 2):
            both = at(moves[i] + moves[j]) + at(-moves[i] - moves[j]) - 2 * value
            hessian[:, i, j] = hessian[:, j, i] = (both - bends[:, i] - bends[:, j]) / 2
        return value, (up - down) / (2 * _STEP), hessian / _STEP**2


def fit_numerically(
    law_at: LawAt, batch: Batch, reference: Array, start: Array, lower: ArrayLike, upper: ArrayLike
) -> Estimates:
    """The coordinates should be logarithms or the like, in which 0.001 is a small step."""

    def parameters(point: Array) -> Array:
        return np.array(list(law_at(point, reference).parameters.values()))

    optimum = maximise(_Differences(law_at, batch, reference), start, lower, upper, iterations=60)
    moves = 1e-5 * np.eye(start.shape[1])
    slopes = [(parameters(optimum.point + move) - parameters(optimum.point - move)) / 2e-5 for move in moves]
    jacobian = list(zip(*slopes, strict=True))
    covariance = optimum.covariance()
    estimates = Estimates.of(list(parameters(optimum.point)), jacobian, covariance, optimum.value)
    peaked = np.trace(covariance, axis1=1, axis2=2) < 1e5
    return estimates.judged(optimum.held.any(axis=1) | ~peaked, Verdict.RUNAWAY)
