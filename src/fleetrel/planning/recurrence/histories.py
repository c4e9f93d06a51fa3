"""One group's repairable units: when each was watched and when it failed, on its own cumulative age."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fleetrel.base.arrays import Array, Indices, Mask, floats, ignore_float_errors, tally
from fleetrel.life.groups import Lives

_ROUNDING = 1e-9
_FEW_UNITS = 10  # fewer cannot show how units scatter


@dataclass(frozen=True)
class Histories:
    """A row for each life, sorted by unit and age. It is watched over the unit's ages (start, end]."""

    unit: Indices
    start: Array
    end: Array
    failures: Array  # of one such unit, at `end`
    like: Array  # how many such units there are
    entry: Array  # the life's own ages at `start` and `end`
    gap: Array

    @classmethod
    def of(cls, lives: Lives, codes: Indices, unit_age: Array) -> "Histories":
        """`codes` number the units in the order of their names. A row with none, 0, is units of its own."""
        span, failed = lives.lower - lives.entry, lives.upper < np.inf
        order = np.lexsort((lives.count, failed, -span, unit_age, codes))
        end, span, count = (column[order] for column in (unit_age, span, lives.count))
        codes, failed = codes[order], failed[order]
        first = (np.diff(codes, prepend=-1) != 0) | (codes == 0)
        # A failure on delivery counts just after it, where the unit is at risk and a power law has a rate.
        end = np.where(end > 0, end, end[end > 0].min() / 2)
        before = np.where(first, 0.0, np.roll(end, 1))
        start = unit_age[order] - span
        # The subtraction rounds, and must not put a unit at risk at the very age at which it entered.
        start = np.where(start < before + _ROUNDING * end, before, start + 1e-13 * end)
        start = np.where((start >= end) & (start > before), np.nextafter(end, 0), start)
        twins = failed & (codes > 0)
        failures, like = np.where(twins, count, failed), np.where(twins, 1.0, count)
        return cls(
            np.cumsum(first, dtype=np.intp) - 1,
            start,
            end,
            failures,
            like,
            lives.entry[order],
            lives.lower[order],
        )

    @cached_property
    def first(self) -> Mask:
        return np.asarray(np.diff(self.unit, prepend=-1) != 0)

    @cached_property
    def units(self) -> int:
        return int(self.like[self.first].sum())

    def _so_far(self, by_row: Array) -> Array:
        """The sum over each unit's earlier rows."""
        earlier = np.cumsum(by_row) - by_row
        return floats(earlier - earlier[self.first][self.unit])

    def mean_cumulative(self) -> tuple[Array, Array, Array]:
        """Nelson's estimate at each failure age, and its variance by Lawless and Nadeau."""
        risk = _Risk.of(self.start, self.end, self.failures * self.like)
        at_risk = risk.active(self.like)
        steps = risk.failures / at_risk
        poisson = np.cumsum(steps / at_risk)
        # A unit's residual is level - poisson(age) while a life is watched, and then stands still.
        drift, share = np.append(0.0, poisson), np.append(0.0, 1 / at_risk)
        gained = self.failures * share[risk.leave] - (drift[risk.leave] - drift[risk.enter])
        opening = self._so_far(gained)
        level, closing = opening + drift[risk.enter], opening + gained
        enter, leave = risk.enter, np.where(self.failures > 0, risk.leave - 1, risk.leave)
        open_ = _Risk(risk.ages, risk.failures, np.minimum(enter, leave), leave)
        variance = (
            open_.active(self.like * (level**2 - opening**2))
            - 2 * poisson * open_.active(self.like * level)
            + poisson**2 * open_.active(self.like)
            + open_.passed(leave, self.like * (closing**2 - opening**2))
        )
        return risk.ages, np.cumsum(steps), np.maximum(variance, poisson * (self.units < _FEW_UNITS))

    @ignore_float_errors
    def laplace(self) -> tuple[float, int]:
        """The failures' ages against the middle of each unit's watching, in deviations; and their number."""
        last = np.roll(self.first, -1)
        # A failure that ends the watching is there by design, and tells nothing.
        counted = np.where(last, np.maximum(self.failures - 1, 0), self.failures) * self.like
        width, middle = self.end - self.start, (self.start + self.end) / 2
        watched = tally(self.unit, width)
        centre = (tally(self.unit, width * middle) / watched)[self.unit]
        scatter = tally(self.unit, width * ((middle - centre) ** 2 + width**2 / 12)) / watched
        used = counted > 0
        score = (counted * (self.end - centre))[used].sum()
        return float(score / np.sqrt((counted * scatter[self.unit])[used].sum())), int(counted.sum())

    @ignore_float_errors
    def burstiness(self) -> float:
        """The gaps' deviation over their mean: 1 for a Poisson process."""
        weights = self.failures * self.like
        mean = weights @ self.gap / weights.sum()
        return float(np.sqrt(weights @ (self.gap - mean) ** 2 / (weights.sum() - 1)) / mean)

    @ignore_float_errors
    def gap_score(self) -> float:
        """Cox's score, as a standard normal, for whether lives that begin on older units fail sooner."""
        born = np.where(self.first & (self.entry == 0), 0.0, self.start - self.entry)
        if np.ptp(born) <= _ROUNDING * self.end.max():
            return np.nan
        born = born - born.mean()
        like = np.where(self.failures > 0, self.failures * self.like, self.like)
        failures = like * (self.failures > 0)
        risk = _Risk.of(np.where(self.entry > 0, self.entry, -1.0), self.gap, failures)
        at_risk = risk.active(like)
        mean = risk.active(like * born) / at_risk
        scatter = risk.active(like * born**2) / at_risk - mean**2
        information = (risk.failures * (at_risk - risk.failures) / np.maximum(at_risk - 1, 1)) @ scatter
        if information <= _ROUNDING * born.var():
            return np.nan
        return float((failures @ born - risk.failures @ mean) / np.sqrt(information))


@dataclass(frozen=True)
class _Risk:
    """A row is at risk at the failure ages numbered from `enter` up to, but not with, `leave`."""

    ages: Array
    failures: Array
    enter: Indices
    leave: Indices

    @classmethod
    def of(cls, start: Array, end: Array, failures: Array) -> "_Risk":
        ages, place = np.unique(end[failures > 0], return_inverse=True)
        enter, leave = (np.searchsorted(ages, each, "right") for each in (start, end))
        return cls(ages, tally(place, failures[failures > 0]), enter, leave)

    def passed(self, place: Indices, by_row: Array) -> Array:
        return tally(place, by_row, len(self.ages) + 1).cumsum()[:-1]

    def active(self, by_row: Array) -> Array:
        return self.passed(self.enter, by_row) - self.passed(self.leave, by_row)
