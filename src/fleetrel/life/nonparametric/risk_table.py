"""One group's failures and units at risk, age by age: the ground of every estimate that assumes no law."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fleetrel.base.arrays import Array, Indices, Mask, tally
from fleetrel.life.groups import Lives


@dataclass(frozen=True)
class RiskTable:
    """`at_risk` counts the units watched up to each age; `exposure` is their time since the age before."""

    ages: Array
    failures: Array
    at_risk: Array

    @classmethod
    def of(cls, entry: Array, leaving: Array, failed: Mask, count: Array) -> "RiskTable":
        ages, place = np.unique(np.concatenate([entry, leaving]), return_inverse=True)
        arrivals = tally(place, np.concatenate([count, -count]))
        failures = tally(place[len(entry) :], count * failed, len(ages))
        return cls(ages, failures, np.cumsum(arrivals) - arrivals)

    @cached_property
    def exposure(self) -> Array:
        return self.at_risk * np.diff(self.ages, prepend=0.0)

    @cached_property
    def failing(self) -> Indices:
        return np.flatnonzero(self.failures)

    def between(self, edges: Array) -> tuple[Array, Array]:
        """The failures and the time at risk in each (edge, next edge]."""
        failures = np.append(0.0, np.cumsum(self.failures))[np.searchsorted(self.ages, edges, "right")]
        return np.diff(failures), np.diff(np.interp(edges, self.ages, np.cumsum(self.exposure)))


@dataclass(frozen=True)
class Sample:
    """The lives of one group."""

    lives: Lives

    @classmethod
    def each(cls, lives: Lives) -> list["Sample"]:
        return [cls(lives.one(group)) for group in range(len(lives.groups))]

    @cached_property
    def failed(self) -> Mask:
        return self.lives.upper < np.inf

    @cached_property
    def in_span(self) -> Mask:
        return self.failed & (self.lives.lower < self.lives.upper)

    @cached_property
    def has_spans(self) -> bool:
        return bool(self.in_span.any())

    @cached_property
    def is_grouped(self) -> bool:
        """Whether no failure has an exact age."""
        return self.has_spans and bool((self.in_span == self.failed).all())

    @cached_property
    def is_late(self) -> bool:
        return bool(self.lives.entry.any())

    @cached_property
    def size(self) -> int:
        return int(self.lives.count.sum())

    @cached_property
    def failures(self) -> int:
        return int(self.lives.count[self.failed].sum())

    @cached_property
    def ends(self) -> Array:
        """The last age at which each row was seen."""
        return np.where(self.failed, self.lives.upper, self.lives.lower)

    @cached_property
    def oldest(self) -> float:
        return float(self.ends.max())

    @cached_property
    def risk(self) -> RiskTable:
        """With a failure in an interval taken at its middle."""
        return RiskTable.of(
            self.lives.entry, (self.lives.lower + self.ends) / 2, self.failed, self.lives.count
        )

    def splits_a_span(self, ages: Array) -> Mask:
        """Which ages lie strictly inside some failure's interval."""
        starts, ends = (np.sort(column[self.in_span]) for column in (self.lives.lower, self.lives.upper))
        return np.searchsorted(starts, ages, "left") > np.searchsorted(ends, ages, "right")

    @cached_property
    def cuts(self) -> tuple[Array, Array]:
        """The failure ages at which classes can be divided, and the failures up to each."""
        if not self.has_spans:
            return self.risk.ages[self.risk.failing], np.cumsum(self.risk.failures[self.risk.failing])
        ages, place = np.unique(self.lives.upper[self.failed], return_inverse=True)
        clean = ~self.splits_a_span(ages)
        return ages[clean], np.cumsum(tally(place, self.lives.count[self.failed]))[clean]

    def class_edges(self, classes: int, least: int) -> Array:
        """The inner edges of up to so many classes with about equal failures, and `least` or more in each."""
        ages, failed = self.cuts
        edges, behind = [], 0.0
        for left in range(classes, 1, -1):
            wanted = behind + max(least, round((self.failures - behind) / left))
            place = np.searchsorted(failed, wanted)
            while place >= 0 and (place == len(ages) or self.failures - failed[place] < least):
                place -= 1
            if place < 0 or failed[place] - behind < least:
                break
            edges.append(ages[place])
            behind = failed[place]
        return np.array(edges)
