"""Dated lives, cut at a date into what was known by then and what came after."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from fleetrel.base.arrays import Array, Mask, floats, ignore_float_errors
from fleetrel.life.groups import Lives
from fleetrel.planning.in_service import kept

DAY = 86_400e6  # dates are microseconds since 1970, which floats hold exactly


@dataclass(frozen=True)
class Dated:
    """Lives with the dates at which each was first and last seen; NaN where a row has none."""

    lives: Lives
    entered: Array
    ended: Array

    @classmethod
    def of(cls, lives: Lives, table: pl.DataFrame) -> "Dated":
        dates = (
            table[name].gather(lives.row).dt.epoch("us").cast(pl.Float64) for name in ("entered", "ended")
        )
        return cls(lives, *(floats(each.to_numpy()) for each in dates))

    @property
    def span(self) -> tuple[Array, Array]:
        """Each group's first and last date; NaN unless all its rows are dated."""
        groups, gaps = self.lives.groups, 0 * (self.entered + self.ended)
        return groups.min(self.entered + gaps), groups.max(self.ended + gaps)

    @ignore_float_errors
    def _at(self, dates: Array) -> tuple[Array, Array]:
        """The date of each row's group, and the row's age on it."""
        lives, date = self.lives, self.lives.groups.spread(dates)
        share = np.clip(np.nan_to_num((date - self.entered) / (self.ended - self.entered)), 0.0, 1.0)
        return date, lives.entry + share * (lives.lower - lives.entry)

    def open_on(self, dates: Array) -> tuple[Mask, Array]:
        """Which rows were in service on their group's date, and at what age."""
        date, age = self._at(dates)
        return (self.entered <= date) & (date < self.ended), age

    def until(self, dates: Array) -> Lives:
        open_, age = self.open_on(dates)
        lives = self.lives
        cut = replace(
            lives, lower=np.where(open_, age, lives.lower), upper=np.where(open_, np.inf, lives.upper)
        )
        return kept(cut, self.entered <= lives.groups.spread(dates))

    def since(self, dates: Array) -> Lives:
        """A group whose date is NaN is kept whole."""
        date, age = self._at(dates)
        return kept(replace(self.lives, entry=age), ~(self.ended <= date))


def iso(date: float) -> str:
    text = str(np.datetime64(int(date), "us").astype("datetime64[s]"))
    return text.removesuffix("T00:00:00")
