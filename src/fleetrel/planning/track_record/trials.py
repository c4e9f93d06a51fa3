"""The trials: what followed each origin, how far a forecast missed it, and what like groups lend."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fleetrel.base.arrays import Array, Indices, Mask, floats
from fleetrel.numerics.segments import Segments
from fleetrel.planning.track_record.steps import LEADS, faded_sums

_OFFSET = 3 / 8  # Anscombe's, which steadies the square root of a small count
_WARM_UP_STEPS = 4  # a forecast from fewer steps says nothing of how one does with more
_MIN_KNOWN_FAILURES = 3
# A group with so many failures, or so many steps, leans on like groups as much as on itself.
_FEW_FAILURES, _FEW_STEPS = 20, 12


def miss(observed: Array, expected: Array) -> Array:
    """Return the size of a miss on the square-root scale, where chance alone gives a variance of 1."""
    return floats(2 * (np.sqrt(observed + _OFFSET) - np.sqrt(expected + _OFFSET)))


def deviance(observed: Array, expected: Array) -> Array:
    """Return Poisson's deviance. It is near the squared `miss`, but does not favour low forecasts."""
    observed, expected = observed + _OFFSET, expected + _OFFSET
    return floats(2 * (observed * np.log(observed / expected) - observed + expected))


class RowSums:
    """Some sums of groups, each given by the rows that it adds. None is empty."""

    def __init__(self, rows_by_sum: Sequence[Sequence[int]]) -> None:
        self._rows = np.concatenate(rows_by_sum)
        self._starts = Segments(np.array([len(rows) for rows in rows_by_sum])).starts

    def add(self, by_row: Array) -> Array:
        """Sum along the first axis, which is the groups and comes back as the sums."""
        return floats(np.add.reduceat(by_row[self._rows], self._starts, axis=0))


@dataclass(frozen=True)
class Trials:
    """The counts against which forecasts are tried, for some groups or sums of groups."""

    counts: Array  # (groups, steps)
    watched: Array  # (groups, steps): the share of each
    earlier: Array  # (groups,): the events before the first step
    kinship: Indices  # (groups,): like groups have the same number

    def summed(self, sums: RowSums) -> "Trials":
        """Return the trials of each sum, which borrows from no other."""
        earlier, watched = sums.add(self.earlier), np.minimum(sums.add(self.watched), 1.0)
        return Trials(sums.add(self.counts), watched, earlier, np.arange(len(earlier)))

    @cached_property
    def observed(self) -> Array:
        """The events from each origin to the end of each lead, as (groups, origins, LEADS)."""
        origins = self.counts.shape[1] + 1
        so_far = np.pad(self.counts, ((0, 0), (1, LEADS))).cumsum(axis=1)
        by_lead = [so_far[:, lead : lead + origins] - so_far[:, :origins] for lead in range(1, LEADS + 1)]
        return floats(np.maximum(np.stack(by_lead, axis=-1), 0.0))

    @cached_property
    def known_steps(self) -> Array:
        """The steps watched before each origin, as (groups, origins)."""
        return faded_sums(self.watched, np.inf)

    @cached_property
    def known_events(self) -> Array:
        return floats(self.earlier[:, None] + faded_sums(self.counts, np.inf))

    @cached_property
    def is_fair(self) -> Mask:
        """Mark, as (groups, origins), the origins at which enough was known for a trial to count."""
        return (self.known_steps >= _WARM_UP_STEPS) & (self.known_events >= _MIN_KNOWN_FAILURES)

    def ended_by_origin(self, by_trial: Array | float, lead: int, half_life: float) -> Array:
        """Sum a figure of each trial of one lead over the fair ones that had ended by each origin.

        `by_trial` and the result are (groups, origins). A lead of 1 is one step.
        """
        counted = floats(by_trial * self.is_fair)
        by_last_step = np.pad(counted, ((0, 0), (lead - 1, 0)))[:, :-lead]
        return faded_sums(by_last_step, half_life)

    @cached_property
    def borrowed_share(self) -> Array:
        """How far each group leans on its like at each origin, from 0 to 1; 0 if it has none."""
        own_past = np.minimum(self.known_events / _FEW_FAILURES, self.known_steps / _FEW_STEPS)
        return floats(self.has_kin[:, None] / (1 + own_past**2))

    @cached_property
    def has_kin(self) -> Mask:
        return np.asarray(np.bincount(self.kinship)[self.kinship] > 1)

    def sum_over_kin(self, by_group: Array) -> Array:
        """Sum an array with a row for each group over each group's like, leaving the group itself out."""
        sums = np.zeros((self.kinship.max() + 1, by_group.shape[1]))
        np.add.at(sums, self.kinship, by_group)
        return floats(sums[self.kinship] - by_group)
