"""The failures that each fleet would have had at each age, if all the fleets of a component failed alike.

A life is expected to fail as often as the pooled Nelson-Aalen cumulative hazard rises while it is at risk.
The log-rank test and the hazard ratios are both built on these expectations.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from fleetrel.base.arrays import Array, Indices, Mask, floats, sum_by_bin
from fleetrel.life.groups import GroupedLives, Lives
from fleetrel.numerics.segments import chunk_groups

AGE_BINS = 128  # with no more distinct failure ages than this, each has a bin of its own
_ROWS_PER_CHUNK = 500_000  # bounds the temporary arrays
_MANTISSA_STEPS = 2.0**40  # ages that differ only by the rounding of a change of unit become ties


@dataclass(frozen=True)
class ExpectedFailures:
    """The observed and expected failures of the fleets that have one component."""

    observed: Array  # (fleets,)
    expected: Array  # (fleets, AGE_BINS)
    sum_of_squares: Array  # (fleets,): over each fleet's lives, of the failures expected of one life
    tie_correction: Array  # (AGE_BINS,): the share of the variance that is left after ties
    has_intervals: bool  # whether some failure is known only to lie between two inspections
    dispersion: Array  # (fleets,): the variance of each one's excess of failures, over that of chance alone


@dataclass(frozen=True)
class _AgeChunk:
    """The lives of some fleets, with ages in the common unit. A failure in an interval ends at its middle."""

    rows_per_fleet: Indices
    entry: Array
    end: Array
    failed: Mask
    count: Array
    has_intervals: bool

    @classmethod
    def from_lives(cls, lives: Lives, unit_factors: Array) -> "_AgeChunk":
        failed, factor = lives.upper < np.inf, lives.groups.repeat(unit_factors)
        end = np.where(failed, (lives.lower + lives.upper) / 2, lives.lower)
        entry, end = _round_mantissa(lives.entry * factor), _round_mantissa(end * factor)
        has_intervals = bool((failed & (lives.upper > lives.lower) & (lives.lower > 0)).any())
        return cls(lives.groups.sizes, entry, end, failed, lives.count, has_intervals)


class _RankedChunk:
    """The same lives, each at risk at `failure_ages[enter:leave]`. One that fails does so at the last."""

    def __init__(self, chunk: _AgeChunk, failure_ages: Array) -> None:
        self.rows_per_fleet, self.failed, self.count = chunk.rows_per_fleet, chunk.failed, chunk.count
        self.leave = _count_at_or_below(failure_ages, chunk.end)
        # A life is at risk at its own failure, even if that is at the age at which it entered.
        self.enter = np.minimum(_count_at_or_below(failure_ages, chunk.entry), self.leave - chunk.failed)

    def fleet_of_row(self) -> Indices:
        return np.repeat(np.arange(len(self.rows_per_fleet)), self.rows_per_fleet)

    def sum_by_fleet(self, per_life: Array | Mask) -> Array:
        """Sum a figure over each fleet's lives, counting each row as often as it has lives."""
        return sum_by_bin(self.fleet_of_row(), self.count * per_life, len(self.rows_per_fleet))


class _PooledHazard:
    """The Nelson-Aalen cumulative hazard of all the fleets together, with the failure ages put in bins."""

    def __init__(self, chunks: list[_RankedChunk], ages: int) -> None:
        """Pool the chunks, which were ranked among this many distinct failure ages."""
        net_entries, failures = np.zeros(ages + 1), np.zeros(ages + 1)
        for chunk in chunks:
            net_entries += sum_by_bin(chunk.enter, chunk.count, ages + 1) - sum_by_bin(
                chunk.leave, chunk.count, ages + 1
            )
            failures += sum_by_bin(chunk.leave, chunk.count * chunk.failed, ages + 1)
        self.at_risk, self.failures = net_entries.cumsum()[:-1], failures[1:]
        # These two have an entry for just before each failure age, and one more for after the last.
        self.cumulative = np.append(0.0, np.cumsum(self.failures / self.at_risk))
        self.bin_of_age = np.append(np.arange(ages) * min(ages, AGE_BINS) // max(ages, 1), AGE_BINS)
        self.at_bin_start = self.cumulative[np.searchsorted(self.bin_of_age, np.arange(AGE_BINS + 1))]

    def expected_by_bin(self, chunk: _RankedChunk) -> Array:
        """Return the hazard that each fleet's lives met within each bin, as (fleets, AGE_BINS).

        Lives at risk at the end of a bin are credited with all of its hazard. Those that leave in it add the
        part before they leave, and those that enter in it take off the part before they enter.
        """
        net_exits, partial = np.zeros((2, len(chunk.rows_per_fleet), AGE_BINS + 1))
        fleet = chunk.fleet_of_row()
        for rank, signed_count in ((chunk.leave, chunk.count), (chunk.enter, -chunk.count)):
            age_bin = self.bin_of_age[rank]
            cell = fleet * (AGE_BINS + 1) + age_bin
            hazard_into_bin = self.cumulative[rank] - self.at_bin_start[age_bin]
            net_exits += sum_by_bin(cell, signed_count, net_exits.size).reshape(net_exits.shape)
            partial += sum_by_bin(cell, signed_count * hazard_into_bin, partial.size).reshape(partial.shape)
        at_risk_at_end = -net_exits.cumsum(axis=1)[:, :AGE_BINS]
        return floats(np.maximum(partial[:, :AGE_BINS] + at_risk_at_end * np.diff(self.at_bin_start), 0.0))

    def sum_of_squares(self, chunk: _RankedChunk) -> Array:
        """Sum, over each fleet's lives, the square of the hazard that the life met."""
        return chunk.sum_by_fleet((self.cumulative[chunk.leave] - self.cumulative[chunk.enter]) ** 2)

    def tie_correction(self) -> Array:
        """Return each bin's mean, over its failures, of (n - d) / (n - 1), for d failures among n at risk."""
        weighted = self.failures * (self.at_risk - self.failures) / np.maximum(self.at_risk - 1, 1)
        bins = self.bin_of_age[:-1]
        return sum_by_bin(bins, weighted, AGE_BINS) / np.maximum(sum_by_bin(bins, self.failures, AGE_BINS), 1)


def expected_failures(
    grouped: GroupedLives, fleets: Indices, sizes: Indices, unit_factors: Array
) -> ExpectedFailures:
    """Compute what to expect of the groups numbered `fleets`, which hold `sizes` lives each.

    `unit_factors` bring each one's ages to a common time unit.
    """
    runs = chunk_groups(sizes, _ROWS_PER_CHUNK)
    return expected_in_chunks((grouped.lives(fleets[run]), unit_factors[run]) for run in runs)


def expected_in_chunks(lives_and_factors: Iterable[tuple[Lives, Array]]) -> ExpectedFailures:
    """Do the same for groups that come a chunk at a time, each chunk with its groups' unit factors."""
    age_chunks = [_AgeChunk.from_lives(lives, factors) for lives, factors in lives_and_factors]
    has_intervals = any(chunk.has_intervals for chunk in age_chunks)
    failure_ages = np.unique(np.concatenate([chunk.end[chunk.failed] for chunk in age_chunks]))
    # Popping frees each chunk's ages as soon as they are ranked.
    chunks = [_RankedChunk(age_chunks.pop(0), failure_ages) for _ in range(len(age_chunks))]
    pooled = _PooledHazard(chunks, len(failure_ages))
    return ExpectedFailures(
        observed=np.concatenate([chunk.sum_by_fleet(chunk.failed) for chunk in chunks]),
        expected=np.vstack([pooled.expected_by_bin(chunk) for chunk in chunks]),
        sum_of_squares=np.concatenate([pooled.sum_of_squares(chunk) for chunk in chunks]),
        tie_correction=pooled.tie_correction(),
        has_intervals=has_intervals,
        dispersion=np.ones(sum(len(chunk.rows_per_fleet) for chunk in chunks)),
    )


def _round_mantissa(ages: Array) -> Array:
    """Round ages to about twelve significant digits."""
    mantissa, exponent = np.frexp(ages)
    return floats(np.ldexp(np.round(mantissa * _MANTISSA_STEPS) / _MANTISSA_STEPS, exponent))


def _count_at_or_below(sorted_ages: Array, values: Array) -> Indices:
    """Count the ages at or below each value. Sorting the values first makes the search far faster."""
    order = np.argsort(values)
    counts = np.empty(len(values), np.intp)
    counts[order] = np.searchsorted(sorted_ages, values[order], "right")
    return counts
