"""Sort each group's lives by the conditions under which they were spent, ready for a regression.

A condition is one distinct combination of a temperature and the values of the covariates.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import polars as pl

from fleetrel.base.arrays import Array, Indices, Mask, floats, ignore_float_errors
from fleetrel.base.lives import COVARIATE_PREFIX
from fleetrel.life.groups import Lives
from fleetrel.numerics.segments import Segments
from fleetrel.physics.acceleration.laws import inverse_kt

TEMPERATURE = "temperature"
MAX_PLANNED_CONDITIONS = 12  # a group with more is a field record, and not a planned test


@dataclass(frozen=True)
class DesignMatrix:
    """The conditions and lives of a batch of groups.

    Column 0 is the temperature, and the rest are the covariates. A column is used in the groups in which it
    varies, and lives that lack a used value are left out. Arrays have the shape (groups, columns) unless a
    comment says otherwise.
    """

    columns: tuple[str, ...]
    present: Mask  # whether any life has a value
    used: Mask
    left_out: Array  # (groups, 2): the numbers of failures and of suspensions
    lives: Lives  # with a segment for each condition
    conditions: Segments  # which conditions belong to each group
    values: Array  # (conditions, columns), as in the records; 0 where not used
    minimum: Array
    maximum: Array
    mean: Array  # over the lives
    x_mean: Array  # of the regressors, in which temperature is 1 / kT
    x_deviation: Array
    counted: Mask  # (groups,): whether some failures were only counted, so that the ages mean nothing

    @classmethod
    @ignore_float_errors
    def from_table(cls, table: pl.DataFrame, columns: tuple[str, ...], lives: Lives) -> Self:
        """Build the design for the groups of `lives`, whose rows of `table` hold the `columns`."""
        values = table.select(columns)[lives.row].to_numpy().astype(np.float64)
        groups, failed = lives.groups, lives.upper < np.inf
        counted = groups.sum(floats(table["counted"].gather(lives.row).fill_null(False).to_numpy())) > 0
        minimum, maximum = _finite_range(groups, values)
        present, used = minimum <= maximum, minimum < maximum
        complete = np.asarray((np.isfinite(values) | ~used[groups.group_of_row]).all(axis=1))
        left_out = np.column_stack([groups.sum(lives.count * ~complete * kind) for kind in (failed, ~failed)])
        values = np.where(used[groups.group_of_row], values, 0.0)
        lives, conditions, values = _split_by_condition(lives, values, complete)

        counts = lives.groups.sum(lives.count)
        shares = counts / conditions.repeat(conditions.sum(counts))

        def mean(by_condition: Array) -> Array:
            return np.column_stack([conditions.sum(shares * column) for column in by_condition.T])

        x = _regressors(values)
        x_mean = mean(x)
        minimum, maximum = _finite_range(conditions, values)
        x_deviation = np.where(
            minimum < maximum, np.sqrt(mean((x - x_mean[conditions.group_of_row]) ** 2)), 1.0
        )
        statistics = minimum, maximum, mean(values), x_mean, x_deviation
        return cls(columns, present, used, left_out, lives, conditions, values, *statistics, counted)

    @cached_property
    def is_planned_test(self) -> Mask:
        """Whether each group has few enough conditions to be taken for a planned test."""
        return self.conditions.sizes <= MAX_PLANNED_CONDITIONS

    def rows(self, values: Array, groups: Indices) -> Array:
        """Return the regression's x for each row of `values`, whose group is given in `groups`.

        A row of x has 1 for the intercept, then each regressor standardised, or 0 if it is not used.
        """
        x = (_regressors(values) - self.x_mean[groups]) / self.x_deviation[groups]
        return np.column_stack([np.ones(len(x)), np.where(self.used[groups], x, 0.0)])

    def sum_over_lives(self, by_life: Array | Mask) -> Array:
        """Return each group's sum, in which a row counts once for every life that it stands for."""
        return self.conditions.sum(self.lives.groups.sum(self.lives.count * by_life))

    def column_names(self, selected: Mask) -> str:
        """List the selected columns as the user named them, such as "temperature and load"."""
        return " and ".join(self.columns[k].removeprefix(COVARIATE_PREFIX) for k in np.flatnonzero(selected))


def _split_by_condition(lives: Lives, values: Array, keep: Mask) -> tuple[Lives, Segments, Array]:
    """Return the kept lives with a segment a condition, each group's conditions, and their values."""
    groups = lives.groups
    # Sorting by every field keeps the order of the table's rows from changing a digit of any sum.
    order = np.lexsort((lives.count, lives.entry, lives.upper, lives.lower, *values.T, groups.group_of_row))
    order = order[keep[order]]
    values, owner = values[order], groups.group_of_row[order]
    starts_condition = np.diff(owner, prepend=-1) != 0
    starts_condition[1:] |= (np.diff(values, axis=0) != 0).any(axis=1)
    starts = np.flatnonzero(starts_condition)
    conditions = Segments(np.bincount(owner[starts], minlength=len(groups)))
    return lives.select_rows(Segments(np.diff(starts, append=order.size)), order), conditions, values[starts]


def _regressors(values: Array) -> Array:
    """Replace the temperature by 1 / kT, in which log life is linear."""
    x = values.copy()
    x[:, 0] = inverse_kt(x[:, 0])
    return x


def _finite_range(groups: Segments, values: Array) -> tuple[Array, Array]:
    """Return each group's least and greatest finite value of each column, or ∞ and -∞ if it has none."""
    known = np.isfinite(values)
    minimum = np.column_stack([groups.min(column) for column in np.where(known, values, np.inf).T])
    maximum = np.column_stack([groups.max(column) for column in np.where(known, values, -np.inf).T])
    return minimum, maximum
