"""The likelihood of the laws in which z = b y - a has a standard law, y being the age or its logarithm.

Without late entry it is concave in (a, b), so Newton's method cannot miss the maximum. Centring y on
the failures makes it free of the time unit.
"""

from dataclasses import dataclass, replace

import numpy as np

from fleetrel.base.arrays import Array, Indices, floats
from fleetrel.life.fitting.batch import Batch, Rows
from fleetrel.life.fitting.kernels import EXTREME, Kernel, Terms
from fleetrel.numerics.newton import Derivatives


@dataclass(frozen=True)
class Likelihood:
    """`rows` holds y in place of ages: y = log(age) - centre, or (age - centre) / spread."""

    kernel: Kernel
    logarithmic: bool
    rows: Batch
    centre: Array
    spread: Array
    scatter: Array  # of the failures' y
    constant: Array  # turns densities of y into densities of age

    @classmethod
    def of(cls, batch: Batch, kernel: Kernel, *, logarithmic: bool = True) -> "Likelihood":
        exact, spans, survived = batch.kinds
        axis = np.log if logarithmic else floats
        on_axis, middles = axis(exact.age), axis((spans.age + spans.end) / 2)
        exact_sum = exact.total(on_axis)
        centre = (exact_sum + spans.total(middles)) / batch.failures
        spread = np.ones(len(batch)) if logarithmic else batch.oldest

        def centred(rows: Rows, values: Array) -> Array:
            moved = values - rows.groups.spread(centre)
            return moved if logarithmic else moved / rows.groups.spread(spread)

        if not survived.age.all():
            survived = survived.keep(survived.age > 0)
        y, survived_y = centred(exact, on_axis), centred(survived, axis(survived.age))
        start, end = (centred(spans, axis(ages)) for ages in (spans.age, spans.end))
        middles = centred(spans, middles)
        squares = exact.total(y * y) + spans.total(middles**2 + (end - middles) ** 2 / 3)
        rows = Batch(
            replace(exact, age=y, end=y),
            replace(spans, age=np.where(spans.age > 0, start, -np.inf), end=end),
            replace(survived, age=survived_y, end=survived_y),
        )
        constant = -exact_sum if logarithmic else -exact.total() * np.log(spread)
        return cls(kernel, logarithmic, rows, centre, spread, np.sqrt(squares / batch.failures), constant)

    def take(self, groups: Indices) -> "Likelihood":
        by_group = (self.centre, self.spread, self.scatter, self.constant)
        return Likelihood(
            self.kernel, self.logarithmic, self.rows.take(groups), *(x[groups] for x in by_group)
        )

    def y(self, age: Array) -> Array:
        return floats(((np.log(age) if self.logarithmic else age) - self.centre) / self.spread)

    def start(self, slope: Array | None = None) -> Array:
        """A point with the failures' scatter, at which as many failures are expected as were seen."""
        b = 1 / np.maximum(self.scatter / 1.1, self.rows.oldest / 4) if slope is None else slope
        exact, spans, survived = self.rows.kinds

        def power(rows: Rows, y: Array) -> Array:
            return rows.total(np.exp(rows.groups.spread(b) * y))

        midway = (power(spans, spans.age) + power(spans, spans.end)) / 2
        total = self.rows.failures / (power(exact, exact.age) + power(survived, survived.age) + midway)
        z = self.kernel.inverse(total)
        if self.kernel is not EXTREME:
            b = b * total / self.kernel.cumulative_hazard(z)[1]
        return np.column_stack([-z, b])

    def __call__(self, point: Array) -> Derivatives:
        survived = self.rows.survived
        hazard = chain(survived, self.kernel.cumulative_hazard(standardised(survived, point, survived.age)))
        return unpack(self.failure_terms(point) - hazard)

    def failure_terms(self, point: Array) -> Array:
        """What the failures add to the value and its derivatives, in the order of `chain`."""
        exact, b = self.rows.exact, point[:, 1]
        sums = chain(exact, self.kernel.log_density(standardised(exact, point, exact.age)))
        count = exact.total()
        sums[0] += count * np.log(b) + self.constant
        sums[2] += count / b
        sums[5] -= count / b**2
        return sums + self._span_terms(point) if len(self.rows.spans) else sums

    def _span_terms(self, point: Array) -> Array:
        spans = self.rows.spans
        known = spans.age > -np.inf
        y0, y1 = np.where(known, spans.age, spans.end), spans.end
        h0, d0, dd0 = (
            np.where(known, x, 0.0) for x in self.kernel.cumulative_hazard(standardised(spans, point, y0))
        )
        h1, d1, dd1 = self.kernel.cumulative_hazard(standardised(spans, point, y1))
        odds = 1 / np.expm1(h1 - h0)
        # Where no unit can outlive the span, its end has no say, and its terms may have overflowed.
        d1, dd1 = np.where(odds > 0, d1, 0.0), np.where(odds > 0, dd1, 0.0)
        bend = -odds * (1 + odds)
        by_a, by_b = d0 - d1, d1 * y1 - d0 * y0
        terms = (
            np.log(-np.expm1(h0 - h1)) - h0,
            odds * by_a + d0,
            odds * by_b - d0 * y0,
            bend * by_a**2 + odds * (dd1 - dd0) - dd0,
            bend * by_a * by_b - odds * (dd1 * y1 - dd0 * y0) + dd0 * y0,
            bend * by_b**2 + odds * (dd1 * y1**2 - dd0 * y0**2) - dd0 * y0**2,
        )
        return np.array([spans.total(term) for term in terms])


def standardised(rows: Rows, point: Array, y: Array) -> Array:
    z = rows.groups.spread(point[:, 1])
    z *= y
    z -= rows.groups.spread(point[:, 0])
    return z


def chain(rows: Rows, terms: Terms) -> Array:
    """Sums of a function of z over rows: its value, then its derivatives in a, b, aa, ab and bb."""
    value, first, second = terms
    sums, y = rows.groups.sum, rows.age
    weighted = first * rows.weight
    by_z, by_b = sums(weighted), sums(weighted * y)
    if value is first is second:
        return np.array([by_z, -by_z, by_b, by_z, -by_b, sums(weighted * y * y)])
    weighted = second * rows.weight
    return np.array(
        [rows.total(value), -by_z, by_b, sums(weighted), -sums(weighted * y), sums(weighted * y * y)]
    )


def unpack(sums: Array) -> Derivatives:
    return sums[0], sums[1:3].T, sums[[3, 4, 4, 5]].T.reshape(-1, 2, 2)
