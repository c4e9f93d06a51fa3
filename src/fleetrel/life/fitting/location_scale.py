"""The log-likelihood of a location-scale law, with its exact derivatives.

Under such a law z = b y - a has a standard law, where y is the age or its logarithm. On probability paper
that is a straight line of slope b. Without late entry the log-likelihood is concave in (a, b), so Newton's
method cannot miss the maximum. y is centred on the failures, which makes the fit free of the time unit.
"""

from dataclasses import dataclass, replace

import numpy as np

from fleetrel.base.arrays import Array, Indices, floats
from fleetrel.life.fitting.batch import LifeBatch, WeightedAges
from fleetrel.life.fitting.standard_laws import EXTREME_VALUE, StandardLaw, ZDerivatives
from fleetrel.numerics.newton import Derivatives

A, B = 0, 1  # the columns of a point

# "Packed" derivatives are one array (6, groups), so that terms add up in one operation. These are its rows.
_VALUE, _D_A, _D_B, _D_AA, _D_AB, _D_BB = range(6)

# The first guess at b is the smaller of these two over the failures' scatter and the largest y. The second
# keeps exp(b y) moderate for suspensions far beyond the failures.
_START_SCATTER_Z, _START_MAX_Z = 1.1, 4


@dataclass(frozen=True)
class LocationScaleLikelihood:
    """Each group's log-likelihood as a function of (a, b): an objective for `maximise`.

    y = (x - centre) / unit, where x is the age or its logarithm. The arrays have shape (groups,).
    """

    standard_law: StandardLaw
    logarithmic: bool  # whether x is the logarithm of age
    batch: LifeBatch  # with y in place of every age
    centre: Array  # the failures' mean x
    unit: Array  # the unit of y: 1 on a logarithmic axis, else the oldest age
    scatter: Array  # the standard deviation of the failures' y
    log_jacobian: Array  # Σ log(dy / d age) over exact failures, which turns densities of y into those of age

    @classmethod
    def from_batch(cls, batch: LifeBatch, law: StandardLaw, logarithmic: bool) -> "LocationScaleLikelihood":
        """Convert a batch's ages to y, which then stands in their `age` and `end`. Every group must have a
        failure.

        x is the age or its logarithm, and y is x less the failures' mean x, in the group's `unit`. An
        interval that starts at age 0 starts at y = -inf.
        """
        exact, intervals, survived = batch.terms
        if not survived.age.all():  # a shifted batch may hold age 0, which tells nothing and has no logarithm
            survived = survived.filter(survived.age > 0)
        to_x = np.log if logarithmic else floats
        exact_x, middle_x = to_x(exact.age), to_x((intervals.age + intervals.end) / 2)
        exact_x_sum = exact.total(exact_x)
        centre = (exact_x_sum + intervals.total(middle_x)) / batch.failures
        unit = np.ones(len(batch)) if logarithmic else batch.oldest

        def to_y(rows: WeightedAges, x: Array) -> Array:
            centred = x - rows.groups.repeat(centre)
            return centred if logarithmic else centred / rows.groups.repeat(unit)

        exact_y, survived_y = to_y(exact, exact_x), to_y(survived, to_x(survived.age))
        start_y = np.where(intervals.age > 0, to_y(intervals, to_x(intervals.age)), -np.inf)
        middle_y, end_y = to_y(intervals, middle_x), to_y(intervals, to_x(intervals.end))
        y_batch = LifeBatch(
            replace(exact, age=exact_y, end=exact_y),
            replace(intervals, age=start_y, end=end_y),
            replace(survived, age=survived_y, end=survived_y),
        )
        # For the scatter, a failure in an interval counts as spread evenly over it.
        squares = exact.total(exact_y * exact_y) + intervals.total(middle_y**2 + (end_y - middle_y) ** 2 / 3)
        log_jacobian = -exact_x_sum if logarithmic else -exact.total() * np.log(unit)
        return cls(law, logarithmic, y_batch, centre, unit, np.sqrt(squares / batch.failures), log_jacobian)

    def take(self, groups: Indices) -> "LocationScaleLikelihood":
        by_group = (array[groups] for array in (self.centre, self.unit, self.scatter, self.log_jacobian))
        return LocationScaleLikelihood(
            self.standard_law, self.logarithmic, self.batch.take(groups), *by_group
        )

    def age_to_y(self, age: Array) -> Array:
        """The y of ages whose last axis is the groups."""
        return floats(((np.log(age) if self.logarithmic else age) - self.centre) / self.unit)

    def starting_point(self, slope: Array | None = None) -> Array:
        """A first guess at (a, b), at which as many failures are expected as were seen.

        b follows the failures' scatter unless `slope` gives it. Given b, Weibull's best a has a closed form:
        exp(-a) = failures / Σ exp(b y). Another law is matched to that Weibull's H and hazard at y = 0.
        """
        exact, intervals, survived = self.batch.terms
        if slope is None:
            slope = 1 / np.maximum(self.scatter / _START_SCATTER_Z, self.batch.oldest / _START_MAX_Z)
        b = floats(slope)

        def sum_exp(rows: WeightedAges, y: Array) -> Array:
            return rows.total(np.exp(rows.groups.repeat(b) * y))

        in_intervals = (sum_exp(intervals, intervals.age) + sum_exp(intervals, intervals.end)) / 2
        exposure = sum_exp(exact, exact.age) + sum_exp(survived, survived.age) + in_intervals
        cumulative_at_centre = self.batch.failures / exposure
        z = self.standard_law.inverse(cumulative_at_centre)
        if self.standard_law is not EXTREME_VALUE:
            _, hazard, _ = self.standard_law.cumulative_hazard(z)
            b = b * cumulative_at_centre / hazard
        return np.column_stack([-z, b])

    def __call__(self, point: Array) -> Derivatives:
        survived = self.batch.survived
        hazard = sum_derivatives(
            survived, self.standard_law.cumulative_hazard(z_at(survived, point, survived.age))
        )
        return unpack_derivatives(self.failure_terms(point) - hazard)

    def failure_terms(self, point: Array) -> Array:
        """The failures' part of the log-likelihood, as packed derivatives."""
        exact, b = self.batch.exact, point[:, B]
        packed = sum_derivatives(exact, self.standard_law.log_density(z_at(exact, point, exact.age)))
        # The density of y is b times that of z, so each exact failure adds log b.
        count = exact.total()
        packed[_VALUE] += count * np.log(b) + self.log_jacobian
        packed[_D_B] += count / b
        packed[_D_BB] -= count / b**2
        return packed + self._interval_terms(point) if len(self.batch.intervals) else packed

    def _interval_terms(self, point: Array) -> Array:
        """Σ log(1 - exp(-ΔH)) - H₀ over the intervals, where ΔH = H₁ - H₀, as packed derivatives.

        0 marks an interval's start and 1 its end. `h` is H, and `dh` and `ddh` are its derivatives in z.
        """
        intervals = self.batch.intervals
        has_start = intervals.age > -np.inf
        y0, y1 = np.where(has_start, intervals.age, intervals.end), intervals.end
        at_start = self.standard_law.cumulative_hazard(z_at(intervals, point, y0))
        h0, dh0, ddh0 = (np.where(has_start, values, 0.0) for values in at_start)
        h1, dh1, ddh1 = self.standard_law.cumulative_hazard(z_at(intervals, point, y1))
        # The odds of outliving the interval are the first derivative of log(1 - exp(-ΔH)) in ΔH.
        odds = 1 / np.expm1(h1 - h0)
        odds_slope = -odds * (1 + odds)
        # Where no unit can outlive the interval, its end has no effect, and its terms may have overflowed.
        dh1, ddh1 = np.where(odds > 0, dh1, 0.0), np.where(odds > 0, ddh1, 0.0)
        delta_a, delta_b = dh0 - dh1, dh1 * y1 - dh0 * y0  # the derivatives of ΔH
        by_row = (
            np.log(-np.expm1(h0 - h1)) - h0,
            odds * delta_a + dh0,
            odds * delta_b - dh0 * y0,
            odds_slope * delta_a**2 + odds * (ddh1 - ddh0) - ddh0,
            odds_slope * delta_a * delta_b - odds * (ddh1 * y1 - ddh0 * y0) + ddh0 * y0,
            odds_slope * delta_b**2 + odds * (ddh1 * y1**2 - ddh0 * y0**2) - ddh0 * y0**2,
        )
        return np.array([intervals.total(values) for values in by_row])


def z_at(rows: WeightedAges, point: Array, y: Array) -> Array:
    """z = b y - a for each row, with the (a, b) of its group. It works in place, for speed."""
    z = rows.groups.repeat(point[:, B])
    z *= y
    z -= rows.groups.repeat(point[:, A])
    return z


def sum_derivatives(rows: WeightedAges, function_of_z: ZDerivatives) -> Array:
    """Each group's weighted sum of a function of z, as packed derivatives in (a, b).

    This is the chain rule with dz/da = -1 and dz/db = y.
    """
    value, first, second = function_of_z
    group_sum, y = rows.groups.sum, rows.age
    weighted = first * rows.weight
    d_z, d_b = group_sum(weighted), group_sum(weighted * y)
    if value is first is second:  # exp(z) is its own derivative, which saves half the sums
        return np.array([d_z, -d_z, d_b, d_z, -d_b, group_sum(weighted * y * y)])
    weighted = second * rows.weight
    d_aa, d_ab, d_bb = group_sum(weighted), -group_sum(weighted * y), group_sum(weighted * y * y)
    return np.array([rows.total(value), -d_z, d_b, d_aa, d_ab, d_bb])


def unpack_derivatives(packed: Array) -> Derivatives:
    """Turn packed derivatives into the value, the gradient (groups, 2) and the Hessian (groups, 2, 2)."""
    hessian = packed[[_D_AA, _D_AB, _D_AB, _D_BB]].T.reshape(-1, 2, 2)
    return packed[_VALUE], packed[_D_A : _D_B + 1].T, hessian
