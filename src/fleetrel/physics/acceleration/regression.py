"""The likelihood of a regression of log life on the conditions, and its maximum.

The model is that z = b y - x·θ has a standard law, such as the normal. Here y is the log age less the group's
typical one, x is a row of the design matrix, and b is the Weibull shape or the lognormal 1 / σ.

The parameters of a batch are a `point` of shape (groups, p), whose rows are (θ, b) with the intercept first.
Each condition is one group of the plain location-scale likelihood, in which z = b y - a. That likelihood
handles censoring, late entry and counts.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from fleetrel.base.arrays import Array, Indices, Mask, ignore_float_errors
from fleetrel.life.fitting.batch import LifeBatch, WeightedAges
from fleetrel.life.fitting.location_scale import LocationScaleLikelihood
from fleetrel.life.fitting.standard_laws import StandardLaw
from fleetrel.numerics.newton import Derivatives, Objective, Optimum, maximise
from fleetrel.numerics.segments import Segments
from fleetrel.physics.acceleration.design_matrix import DesignMatrix


@dataclass(frozen=True)
class RegressionLikelihood:
    """The log-likelihood of each group's regression, as an objective for Newton's method."""

    conditions: Segments  # which conditions belong to each group
    x: Array  # a row for each condition
    by_condition: LocationScaleLikelihood

    @classmethod
    @ignore_float_errors
    def from_design(cls, design: DesignMatrix, typical_log_age: Array, kernel: StandardLaw) -> Self:
        """Build the likelihood in which z has the law `kernel`. Each group has its `typical_log_age`."""
        batch, conditions = LifeBatch.from_lives(design.lives), design.conditions
        centre = conditions.repeat(typical_log_age)

        def to_y(rows: WeightedAges) -> WeightedAges:
            row_centre = rows.groups.repeat(centre)
            return replace(rows, age=np.log(rows.age) - row_centre, end=np.log(rows.end) - row_centre)

        on_y_axis = LifeBatch(*map(to_y, batch.terms))
        ones = np.ones(len(batch))  # y is not scaled
        log_jacobian = -batch.exact.total(np.log(batch.exact.age))  # turns densities of y into those of age
        likelihood = LocationScaleLikelihood(kernel, True, on_y_axis, centre, ones, ones, log_jacobian)
        return cls(conditions, design.rows(design.values, conditions.group_of_row), likelihood)

    def take(self, groups: Indices) -> "RegressionLikelihood":
        conditions, rows = self.conditions.take(groups)
        return RegressionLikelihood(conditions, self.x[rows], self.by_condition.take(rows))

    def condition_parameters(self, point: Array) -> Array:
        """Return each condition's location-scale parameters (a, b), where a = x·θ."""
        parameters = point[self.conditions.group_of_row]
        theta, b = parameters[:, :-1], parameters[:, -1]
        return np.column_stack([(theta * self.x).sum(axis=1), b])

    def __call__(self, point: Array) -> Derivatives:
        """Return the log-likelihood with its gradient and Hessian, by the chain rule from those in (a, b)."""
        value, first, second = self.by_condition(self.condition_parameters(point))
        size, total = point.shape[1], self.conditions.sum
        # Parameter i moves only a (0) or only b (1), at the rate slopes[i].
        moves = [0] * (size - 1) + [1]
        slopes = [*self.x.T, np.ones(len(self.x))]
        gradient = np.column_stack([total(first[:, moves[i]] * slopes[i]) for i in range(size)])
        hessian = np.empty((len(point), size, size))
        for i, j in zip(*np.triu_indices(size), strict=True):
            hessian[:, i, j] = hessian[:, j, i] = total(second[:, moves[i], moves[j]] * slopes[i] * slopes[j])
        return total(value), gradient, hessian


@dataclass(frozen=True)
class RegressionFit:
    """A batch of regressions at their maxima."""

    likelihood: RegressionLikelihood
    fixed: Mask  # (groups, p): the parameters that were not fitted
    optimum: Optimum
    covariance: Array  # (groups, p, p)


def maximise_with_fixed(objective: Objective, start: Array, fixed: Mask) -> Optimum:
    """Maximise from `start`, while the parameters marked in `fixed` keep their starting values."""
    return maximise(objective, start, np.where(fixed, start, -np.inf), np.where(fixed, start, np.inf))
