"""Whether a table of counts has only been added to since the last run.

A counted row's ages shift whenever its count grows, so they cannot be compared age by age. Rows are compared
unit by unit instead: in a table that is added to, no unit loses failures or time.
"""

from collections.abc import Sequence

import numpy as np
import polars as pl

from fleetrel.base.arrays import Array, floats
from fleetrel.base.lives import GROUP_COLUMNS, SCHEMA
from fleetrel.planning.changes.group_pairs import GroupPair

_FAILURES, _TIME = pl.col("failures"), pl.col("time")
_DIGITS = 10  # to which the times of two rows must agree for them to be the same row


def gains_and_losses(before: pl.DataFrame, now: pl.DataFrame, pairs: Sequence[GroupPair]) -> Array:
    """Return what the units of each pair gained and lost, given both runs' tables of lives.

    The result has the shape (2, 2, pairs): failures and then time, each gained and then lost. Time is in the
    earlier run's unit.
    """
    if not pairs:
        return np.zeros((2, 2, 0))
    keys = pl.DataFrame(
        [(pair.now.fleet, pair.now.component, pair.unit_factor) for pair in pairs],
        {**dict.fromkeys(GROUP_COLUMNS, pl.String), "factor": pl.Float64},
        orient="row",
    ).with_row_index("pair")
    earlier, present = _rows(before, keys.with_columns(factor=1.0)), _rows(now, keys)
    same_row = ["pair", "unit", "failures", "time", "repeat"]
    changed = [
        _number_unnamed(rows.join(other, same_row, how="anti", nulls_equal=True, maintain_order="left"), sign)
        for rows, other, sign in ((present, earlier, 1), (earlier, present, -1))
    ]
    by_unit = pl.concat(changed).group_by("pair", "unit", "place").agg(_FAILURES.sum(), _TIME.sum())
    by_pair = by_unit.group_by("pair").agg(
        (sign * pl.col(name)).clip(0).sum().alias(f"{name} {sign}")
        for name in ("failures", "time")
        for sign in (1, -1)
    )
    sums = keys.select("pair").join(by_pair, "pair", how="left", maintain_order="left").drop("pair")
    return floats(sums.fill_null(0).to_numpy()).T.reshape(2, 2, len(pairs))


def _rows(table: pl.DataFrame, keys: pl.DataFrame) -> pl.DataFrame:
    """The failures and time of the pairs' rows, in the order of their files. `repeat` numbers equal ones."""
    time = (pl.mean_horizontal("lower", "upper") - pl.col("entry")) * pl.col("count") / pl.col("factor")
    # A caller may leave these columns out, and all rows are then matched in the table's order.
    absent = {
        name: pl.lit(None, SCHEMA[name]) for name in ("unit", "file", "line") if name not in table.columns
    }
    rows = table.with_columns(**absent).join(keys, GROUP_COLUMNS, maintain_order="left")
    rows = rows.sort("file", "line", maintain_order=True)
    rows = rows.select(
        "pair",
        "unit",
        failures=pl.col("count") * pl.col("upper").is_not_null(),
        time=time.round_sig_figs(_DIGITS),
    )
    return rows.with_columns(repeat=pl.int_range(pl.len()).over("pair", "unit", "failures", "time"))


def _number_unnamed(rows: pl.DataFrame, sign: int) -> pl.DataFrame:
    """Give the figures this sign. Rows with no unit's name are matched by their `place` among such rows."""
    place = pl.when(pl.col("unit").is_null()).then(pl.int_range(pl.len()).over("pair", "unit"))
    return rows.with_columns(_FAILURES * sign, _TIME * sign, place=place)
