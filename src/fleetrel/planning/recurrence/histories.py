"""The histories of one group's repairable units: when each was watched and when it failed.

There are two clocks. A unit's age is cumulative and runs on through repairs. A life's age starts from 0 at
each repair, so a life that ends in a failure is the gap between two failures.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fleetrel.base.arrays import Array, Indices, Mask, floats, sum_by_bin
from fleetrel.life.groups import Lives

ROUNDING = 1e-9  # ages that differ by a smaller share are the same
_ENTRY_NUDGE = 1e-13  # as a share of the age; it outweighs the rounding of a subtraction


@dataclass(frozen=True)
class UnitHistories:
    """A row for each life, sorted by unit and age. It is watched over the unit's ages (start, end]."""

    unit: Indices  # numbered from 0
    start: Array
    end: Array
    failures: Array  # of one unit, at `end`
    copies: Array  # how many identical units the row stands for
    life_start: Array  # the life's own ages at `start` and `end`
    life_end: Array

    @classmethod
    def from_lives(cls, lives: Lives, unit_codes: Indices, unit_age: Array) -> "UnitHistories":
        """Arrange one group's lives, given each row's unit and the unit's age when that life ended.

        `unit_codes` number the named units from 1. A row with the code 0 has no name, and stands for `count`
        units of its own. On a named unit's failure, `count` is instead the number of failures at that age.
        """
        duration, failed = lives.lower - lives.entry, lives.upper < np.inf
        order = np.lexsort((lives.count, failed, -duration, unit_age, unit_codes))
        unit_codes, unit_age = unit_codes[order], unit_age[order]
        failed, count = failed[order], lives.count[order]
        starts_unit = (np.diff(unit_codes, prepend=-1) != 0) | (unit_codes == 0)
        start, end = _watched_ages(unit_age, duration[order], starts_unit)
        is_named_failure = failed & (unit_codes > 0)
        return cls(
            unit=np.cumsum(starts_unit, dtype=np.intp) - 1,
            start=start,
            end=end,
            failures=np.where(is_named_failure, count, failed),
            copies=np.where(is_named_failure, 1.0, count),
            life_start=lives.entry[order],
            life_end=lives.lower[order],
        )

    @cached_property
    def is_first_life(self) -> Mask:
        """Whether each row is the first of its unit."""
        return np.asarray(np.diff(self.unit, prepend=-1) != 0)

    @cached_property
    def unit_count(self) -> int:
        return int(self.copies[self.is_first_life].sum())

    @cached_property
    def failure_count(self) -> int:
        return int(self.failures @ self.copies)

    def sum_over_earlier_lives(self, by_row: Array) -> Array:
        """Return, for each row, the sum of `by_row` over the earlier rows of the same unit."""
        earlier = np.cumsum(by_row) - by_row
        return floats(earlier - earlier[self.is_first_life][self.unit])


def _watched_ages(unit_age: Array, duration: Array, starts_unit: Mask) -> tuple[Array, Array]:
    """Return the unit's ages at the start and end of each sorted life, with no overlap between lives.

    `unit_age` is its cumulative age at each life's end, `duration` the time that the life was watched, and
    `starts_unit` marks each unit's first life.
    """
    # A failure on delivery counts just after it, where the unit is at risk and a power law has a rate.
    end = np.where(unit_age > 0, unit_age, unit_age[unit_age > 0].min() / 2)
    previous_end = np.where(starts_unit, 0.0, np.roll(end, 1))
    start = unit_age - duration
    # The subtraction rounds, and must not put a unit at risk at the very age at which it entered.
    start = np.where(start < previous_end + ROUNDING * end, previous_end, start + _ENTRY_NUDGE * end)
    # A life of no length that follows an unwatched stretch is still at risk at its own end.
    return np.where((start >= end) & (start > previous_end), np.nextafter(end, 0), start), end


@dataclass(frozen=True)
class RiskSets:
    """Which rows are at risk at each distinct failure age: a row is at `ages[enter:leave]`."""

    ages: Array
    failures: Array  # at each of `ages`
    enter: Indices
    leave: Indices

    @classmethod
    def from_intervals(cls, start: Array, end: Array, failures: Array) -> "RiskSets":
        """Build the sets for rows that are at risk over (start, end], and have `failures` at `end`."""
        ages, age_index = np.unique(end[failures > 0], return_inverse=True)
        enter, leave = np.searchsorted(ages, start, "right"), np.searchsorted(ages, end, "right")
        return cls(ages, sum_by_bin(age_index, failures[failures > 0]), enter, leave)

    def sum_at_risk(self, by_row: Array) -> Array:
        """Sum `by_row`, at each failure age, over the rows then at risk."""
        entered = sum_by_bin(self.enter, by_row, len(self.ages) + 1).cumsum()[:-1]
        return floats(entered - self.sum_departed(by_row))

    def sum_departed(self, by_row: Array) -> Array:
        """Sum `by_row`, at each failure age, over the rows that have already left."""
        return sum_by_bin(self.leave, by_row, len(self.ages) + 1).cumsum()[:-1]
