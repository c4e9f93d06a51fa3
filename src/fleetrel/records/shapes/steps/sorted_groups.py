"""Sums and extremes within groups of rows that are sorted by their key.

Polars' `over` does the same, but with millions of groups it is fifty times slower.
"""

from collections.abc import Sequence

import polars as pl

_WIDE = pl.Int128()


def is_group_start(*keys: str) -> pl.Expr:
    """Whether a row is the first of those with its keys."""
    changes = (pl.col(key).ne_missing(pl.col(key).shift()) for key in keys)
    return pl.any_horizontal(pl.int_range(pl.len()) == 0, *changes)


def is_group_end(*keys: str) -> pl.Expr:
    """Whether a row is the last of those with its keys."""
    return is_group_start(*keys).shift(-1, fill_value=True)


def first_in_group(key: str, value: pl.Expr) -> pl.Expr:
    """For each row, the `value` of its group's first row, which must not be null."""
    return pl.when(is_group_start(key)).then(value).forward_fill()


def last_in_group(key: str, value: pl.Expr) -> pl.Expr:
    """For each row, the `value` of its group's last row, which must not be null."""
    return pl.when(is_group_end(key)).then(value).backward_fill()


def running_sum(key: str, span: pl.Expr) -> pl.Expr:
    """The exact cumulative sum of a Duration within each group.

    The sum over all groups may overflow and wrap round, which leaves the differences within a group as they
    are.
    """
    microseconds = span.dt.total_microseconds()
    total = microseconds.cum_sum()
    return (total - first_in_group(key, total - microseconds)).cast(pl.Duration("us"))


def running_latest(key: str, date: pl.Expr) -> pl.Expr:
    """The cumulative maximum, within each group, of a Datetime that is never null.

    The key must be an integer that rises from group to group. Adding a huge multiple of it puts every date of
    a group above those of the groups before, so that one cumulative maximum serves all.
    """
    offset = pl.col(key).cast(_WIDE) * pl.lit(2**62, _WIDE)
    return (
        ((offset + date.cast(pl.Int64).cast(_WIDE)).cum_max() - offset).cast(pl.Int64).cast(pl.Datetime("us"))
    )


def all_distinct(ids: pl.Series) -> bool:
    """Whether no id repeats. A clash of hashes only sends the caller the slow way."""
    named = ids.drop_nulls()
    return named.hash().n_unique() == len(named)


def group_numbers(rows: pl.DataFrame, keys: Sequence[str]) -> pl.Series:
    """For each row, a number that rises with its keys, which are text and never null.

    It has the narrowest type that fits, on which NumPy sorts quickest.
    """
    numbers = pl.zeros(len(rows), pl.Int64, eager=True)
    for key in keys:
        values = rows[key].unique().sort()
        numbers = numbers * len(values) + rows[key].cast(pl.Enum(values)).to_physical()
    return numbers.shrink_dtype()
