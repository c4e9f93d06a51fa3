"""Sums and extremes within the runs of sorted rows. With millions of runs, `over` is fifty times slower."""

import polars as pl

_WIDE = pl.Int128()


def starts(*keys: str) -> pl.Expr:
    """The first row of each run of the keys."""
    changes = (pl.col(key).ne_missing(pl.col(key).shift()) for key in keys)
    return pl.any_horizontal(pl.int_range(pl.len()) == 0, *changes)


def ends(*keys: str) -> pl.Expr:
    return starts(*keys).shift(-1, fill_value=True)


def first_in(key: str, value: pl.Expr) -> pl.Expr:
    """The value, never null, of each run's first row."""
    return pl.when(starts(key)).then(value).forward_fill()


def last_in(key: str, value: pl.Expr) -> pl.Expr:
    return pl.when(ends(key)).then(value).backward_fill()


def running_sum(key: str, span: pl.Expr) -> pl.Expr:
    """Of a Duration, exactly."""
    own = span.dt.total_microseconds().cast(_WIDE)
    total = own.cum_sum()
    return (total - first_in(key, total - own)).cast(pl.Int64).cast(pl.Duration("us"))


def running_latest(key: str, date: pl.Expr) -> pl.Expr:
    """Of a Datetime that is never null. The key must be an integer that rises from run to run."""
    lift = pl.col(key).cast(_WIDE) * pl.lit(2**62, _WIDE)
    return ((lift + date.cast(pl.Int64).cast(_WIDE)).cum_max() - lift).cast(pl.Int64).cast(pl.Datetime("us"))


def all_distinct(ids: pl.Series) -> bool:
    """Whether no id repeats. A clash of hashes only sends the caller the slow way."""
    named = ids.drop_nulls()
    return named.hash().n_unique() == len(named)
