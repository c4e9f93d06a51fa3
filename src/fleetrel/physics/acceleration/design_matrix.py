"""The conditions under which each group's lives were spent, ready for a regression."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from fleetrel.base.arrays import Array, Indices, Mask, ignore_float_errors
from fleetrel.life.groups import Lives
from fleetrel.numerics.segments import Segments
from fleetrel.physics.acceleration.laws import coldness

TEMPERATURE = "temperature"


@dataclass(frozen=True)
class Design:
    """A column is used in the groups where it varies, and lives that lack a used value are left out.

    Arrays by group have a column for each of `columns`. The regression sees temperature as 1 / kT.
    """

    columns: tuple[str, ...]
    present: Mask
    used: Mask
    left_out: Array  # by group: failures and suspensions
    lives: Lives  # grouped by condition
    conditions: Segments  # of each group
    values: Array  # by condition, as in the records; 0 where not used
    least: Array
    greatest: Array
    typical: Array  # the mean over the lives
    centre: Array
    spread: Array

    @classmethod
    @ignore_float_errors
    def of(cls, table: pl.DataFrame, columns: tuple[str, ...], lives: Lives) -> "Design":
        values = table.select(columns)[lives.row].to_numpy().astype(np.float64)
        known, groups = np.isfinite(values), lives.groups
        least, greatest = _range(groups, values, known)
        present, used = least <= greatest, least < greatest
        kept = np.asarray((known | ~used[groups.owner]).all(axis=1))
        failed = lives.upper < np.inf
        left_out = np.column_stack([groups.sum(lives.count * ~kept * kind) for kind in (failed, ~failed)])

        values = np.where(used[groups.owner], values, 0.0)
        order = np.lexsort((lives.count, lives.entry, lives.upper, lives.lower, *values.T, groups.owner))
        order = order[kept[order]]
        values, owner = values[order], groups.owner[order]
        first = np.diff(owner, prepend=-1) != 0
        first[1:] |= (np.diff(values, axis=0) != 0).any(axis=1)
        lives = lives.pick(Segments(np.diff(np.flatnonzero(first), append=order.size)), order)
        conditions, values = Segments(np.bincount(owner[first], minlength=len(groups))), values[first]

        weight = lives.groups.sum(lives.count)
        share = weight / conditions.spread(conditions.sum(weight))

        def mean(by_condition: Array) -> Array:
            return np.column_stack([conditions.sum(share * column) for column in by_condition.T])

        x = linear(columns, values)
        centre = mean(x)
        spread = np.sqrt(mean((x - centre[conditions.owner]) ** 2))
        least, greatest = _range(conditions, values, np.isfinite(values))
        spread = np.where(least < greatest, spread, 1.0)
        figures = least, greatest, mean(values), centre, spread
        return cls(columns, present, used, left_out, lives, conditions, values, *figures)

    def rows(self, values: Array, groups: Indices) -> Array:
        """The regression's x at these values: 1 for the intercept, then each used column standardised."""
        x = (linear(self.columns, values) - self.centre[groups]) / self.spread[groups]
        return np.column_stack([np.ones(len(x)), np.where(self.used[groups], x, 0.0)])

    def totals(self, by_life: Array | Mask) -> Array:
        """Sums over each group's lives."""
        return self.conditions.sum(self.lives.groups.sum(self.lives.count * by_life))


def linear(columns: tuple[str, ...], values: Array) -> Array:
    x = values.copy()
    if TEMPERATURE in columns:
        x[:, 0] = coldness(x[:, 0])
    return x


def _range(groups: Segments, values: Array, known: Mask) -> tuple[Array, Array]:
    return (
        np.column_stack([groups.min(column) for column in np.where(known, values, np.inf).T]),
        np.column_stack([groups.max(column) for column in np.where(known, values, -np.inf).T]),
    )
