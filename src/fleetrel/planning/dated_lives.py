"""Lives with calendar dates, which can be cut at a date into what was known by then and what came after."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from fleetrel.base.arrays import Array, Mask, floats, ignore_float_errors
from fleetrel.life.groups import Lives
from fleetrel.life.results import LifeResult
from fleetrel.planning.batching import select_rows
from fleetrel.planning.time_units import factor_or_none

DAY = 86_400e6  # dates are microseconds since 1970, which floats hold exactly


@dataclass(frozen=True)
class DatedLives:
    """Lives with the dates on which each row was first and last seen; NaN where a row has none.

    The methods take `dates` with one date for each group.
    """

    lives: Lives
    entered: Array
    ended: Array
    final_age: Array  # the age on `ended`; it lies within the interval of a failure whose age was rounded

    @classmethod
    def from_table(cls, lives: Lives, table: pl.DataFrame) -> "DatedLives":
        """Look up the dates of `lives` in the table that they were taken from."""

        def microseconds(column: str) -> Array:
            return floats(table[column].gather(lives.row).dt.epoch("us").cast(pl.Float64).to_numpy())

        return cls(lives, microseconds("entered"), microseconds("ended"), recorded_ages(lives, table))

    def first_dates(self) -> Array:
        """Return each group's first date, or NaN unless all its rows have both dates."""
        return self.lives.groups.min(np.where(np.isnan(self.ended), np.nan, self.entered))

    def last_dates(self) -> Array:
        """Return each group's last date, or NaN unless all its rows have both dates."""
        return self.lives.groups.max(np.where(np.isnan(self.entered), np.nan, self.ended))

    @ignore_float_errors
    def ages_on(self, dates: Array) -> Array:
        """Return each row's age on its group's date, interpolated between the row's own two dates."""
        lives = self.lives
        elapsed = (lives.groups.repeat(dates) - self.entered) / (self.ended - self.entered)
        return lives.entry + np.clip(np.nan_to_num(elapsed), 0.0, 1.0) * (self.final_age - lives.entry)

    def in_service_on(self, dates: Array) -> Mask:
        """Mark the rows that had entered, and not yet ended, on their group's date."""
        date = self.lives.groups.repeat(dates)
        return (self.entered <= date) & (date < self.ended)

    def until(self, dates: Array) -> Lives:
        """Return the lives as they were known on the dates: those then in service become suspensions."""
        return select_rows(self._suspended_on(dates), self.entered <= self.lives.groups.repeat(dates))

    def between(self, starts: Array, ends: Array) -> Lives:
        """Return the part of each life that lay between two dates. One that is NaN sets no limit."""
        lives, repeat = self._suspended_on(ends), self.lives.groups.repeat
        outside = (self.ended <= repeat(starts)) | (self.entered > repeat(ends))
        return select_rows(replace(lives, entry=self.ages_on(starts)), ~outside)

    def tally(self, dates: Array) -> Array:
        """Return how many lives had begun before the dates, and how many failed by them, as (2, groups)."""
        lives, date = self.lives, self.lives.groups.repeat(dates)
        marks = self.entered < date, (self.ended <= date) & (lives.upper < np.inf)
        return floats([lives.groups.sum(lives.count * marked) for marked in marks])

    def _suspended_on(self, dates: Array) -> Lives:
        lives, in_service = self.lives, self.in_service_on(dates)
        lower = np.where(in_service, self.ages_on(dates), lives.lower)
        return replace(lives, lower=lower, upper=np.where(in_service, np.inf, lives.upper))


def recorded_ages(lives: Lives, table: pl.DataFrame) -> Array:
    """Return the age at which each row ended by the records, before any allowance for rounding."""
    if table["recorded_age"].null_count() == len(table):
        return lives.lower
    recorded = floats(table["recorded_age"].gather(lives.row).to_numpy())
    return floats(np.where(np.isnan(recorded), lives.lower, recorded))


def as_recorded(lives: Lives, table: pl.DataFrame) -> Lives:
    """Return the lives with each rounded failure at the age written, so that a unit's lives add up."""
    ages = recorded_ages(lives, table)
    if ages is lives.lower:
        return lives
    return replace(lives, lower=ages, upper=np.where((lives.upper < np.inf) & (ages > 0), ages, lives.upper))


def day_lengths(groups: Sequence[LifeResult]) -> Array:
    """Return the age that each group's units gain in a day: their usage, or else a day. NaN if not known."""
    return floats([group.usage or factor_or_none("days", group.time_unit) or np.nan for group in groups])


def format_date(date: float) -> str:
    """Write a date in ISO form, with the time of day unless it is midnight."""
    text = str(np.datetime64(int(date), "us").astype("datetime64[s]"))
    return text.removesuffix("T00:00:00")
