"""Many groups' lives, sorted into the three kinds of term that a likelihood has."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fleetrel.base.arrays import Array, Indices, Mask, ignore_float_errors, tally
from fleetrel.life.groups import Lives
from fleetrel.life.laws.protocol import ParametricLaw
from fleetrel.numerics.segments import Segments


@dataclass(frozen=True)
class Rows:
    """Weighted ages by group. `end` is `age` itself unless the rows are intervals."""

    groups: Segments
    age: Array
    end: Array
    weight: Array

    def __len__(self) -> int:
        return len(self.age)

    def total(self, by_row: Array | float = 1.0) -> Array:
        return self.groups.sum(self.weight * by_row)

    def take(self, groups: Indices) -> "Rows":
        return self._pick(*self.groups.take(groups))

    def keep(self, rows: Mask) -> "Rows":
        return self._pick(self.groups.keep(rows), np.flatnonzero(rows))

    def shifted(self, by: Array) -> "Rows":
        shift = self.groups.spread(by)
        age = np.maximum(self.age - shift, 0.0)
        return replace(self, age=age, end=age if self.end is self.age else self.end - shift)

    def collapsed(self) -> "Rows":
        """Sorted, with ties as one row: row order and counts then cannot change a single digit."""
        ends = () if self.end is self.age else (self.end,)
        rows = self._pick(self.groups, np.lexsort((*ends, self.age, self.groups.owner)))
        first = np.diff(self.groups.owner, prepend=-1) != 0
        first[1:] |= (np.diff(rows.age) != 0) | (np.diff(rows.end) != 0)
        merged = replace(rows.keep(first), weight=tally(np.cumsum(first) - 1, rows.weight))
        return merged.keep(merged.weight != 0)

    def _pick(self, groups: Segments, rows: Indices) -> "Rows":
        age = self.age[rows]
        return Rows(groups, age, age if self.end is self.age else self.end[rows], self.weight[rows])


@dataclass(frozen=True)
class Batch:
    """log L = Σ exact log f(age) + Σ spans log[R(age) - R(end)] + Σ survived log R(age).

    A late entry is a `survived` row of negative weight. A span from age 0 is left-censored.
    """

    exact: Rows
    spans: Rows
    survived: Rows

    @classmethod
    def of(cls, lives: Lives, *, collapse: bool = True) -> "Batch":
        ages = Rows(lives.groups, lives.lower, lives.lower, lives.count)
        exact, running = lives.lower == lives.upper, lives.upper == np.inf
        survived = ages.keep(running & (lives.lower > 0))
        if (late := lives.entry > 0).any():
            entries = Rows(lives.groups, lives.entry, lives.entry, -lives.count).keep(late)
            survived = _joined(survived, entries)
        kinds = ages.keep(exact), replace(ages, end=lives.upper).keep(~(exact | running)), survived
        return cls(*(rows.collapsed() if collapse and len(rows) else rows for rows in kinds))

    def __len__(self) -> int:
        return len(self.exact.groups)

    @property
    def kinds(self) -> tuple[Rows, Rows, Rows]:
        return self.exact, self.spans, self.survived

    def take(self, groups: Indices) -> "Batch":
        return Batch(*(rows.take(groups) for rows in self.kinds))

    def shifted(self, by: Array) -> "Batch":
        """The same lives counted from the age `by`, which no failure lies wholly before."""
        return Batch(*(rows.shifted(by) for rows in self.kinds))

    @cached_property
    def sizes(self) -> Indices:
        return self.exact.groups.sizes + self.spans.groups.sizes + self.survived.groups.sizes

    @cached_property
    def failures(self) -> Array:
        return self.exact.total() + self.spans.total()

    @cached_property
    def first_failure(self) -> Array:
        """The earliest age by which some unit had surely failed."""
        return np.minimum(self.exact.groups.min(self.exact.age), self.spans.groups.min(self.spans.end))

    @cached_property
    def last_alive(self) -> Array:
        """The greatest age that some unit surely reached."""
        return np.asarray(np.max([rows.groups.max(rows.age) for rows in self.kinds], axis=0, initial=0.0))

    @cached_property
    def oldest(self) -> Array:
        return np.maximum(self.last_alive, self.spans.groups.max(self.spans.end))

    @ignore_float_errors
    def log_likelihood(self, law: ParametricLaw) -> Array:
        """Of a law with one set of parameters a group."""
        exact, spans, survived = self.kinds
        start, end = self.span_hazards(law)
        return (
            exact.total(law.take(exact.groups.owner).log_density(exact.age))
            + spans.total(np.log(-np.expm1(start - end)) - start)
            - survived.total(law.take(survived.groups.owner).cumulative_hazard(survived.age))
        )

    def span_hazards(self, law: ParametricLaw) -> tuple[Array, Array]:
        """The cumulative hazard at both ends of each span."""
        spans, by_row = self.spans, law.take(self.spans.groups.owner)
        start = np.where(spans.age > 0, by_row.cumulative_hazard(spans.age), 0.0)
        return start, by_row.cumulative_hazard(spans.end)


def _joined(first: Rows, second: Rows) -> Rows:
    order = np.argsort(np.concatenate([first.groups.owner, second.groups.owner]), kind="stable")
    age = np.concatenate([first.age, second.age])[order]
    weight = np.concatenate([first.weight, second.weight])[order]
    return Rows(Segments(first.groups.sizes + second.groups.sizes), age, age, weight)
