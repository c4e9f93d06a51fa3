"""The scatter of failures between rows of the table of lives, for records with no names or no dates.

An observation is one life, or one row of counts. Observations are compared within a component, since
components are not meant to fail alike.
"""

from collections.abc import Sequence

import numpy as np
import polars as pl

from fleetrel.base.arrays import Array, Mask, ignore_float_errors, sum_by_bin
from fleetrel.base.lives import GROUP_COLUMNS
from fleetrel.maintenance.numbering import column_floats, number_rows
from fleetrel.maintenance.scatter import Excess
from fleetrel.maintenance.tables import Fleets

_FAILURES, _TIME, _WEIGHT = map(pl.col, ("failures", "time", "weight"))
_MIN_FREEDOM = 0.5  # with less, one observation holds nearly all the time


def excess_between_rows(lives: pl.DataFrame, fleets: Fleets, wanted: Mask) -> Excess:
    """The excess variance of the `wanted` fleets' counts of failures, with each observation as a cluster."""
    return _excess(lives, fleets, wanted, GROUP_COLUMNS)


def excess_within_units(lives: pl.DataFrame, fleets: Fleets, wanted: Mask) -> Excess:
    """The same, with each observation set against its own unit's rate, so that a bad unit adds nothing."""
    return _excess(lives, fleets, wanted, (*GROUP_COLUMNS, "unit"))


@ignore_float_errors
def _excess(lives: pl.DataFrame, fleets: Fleets, wanted: Mask, alike: Sequence[str]) -> Excess:
    """Σ (failures − rate × time)² / (1 − Σ share²) − Σ failures, with a rate for each set of `alike` rows."""
    if not wanted.any() or lives.is_empty():
        return Excess(np.zeros(len(fleets)), np.ones(len(fleets)))
    names = pl.Series(fleets.names)
    is_wanted = True if wanted.all() else pl.col("fleet").is_in(names.filter(wanted).implode())
    rows = _observations(lives.lazy().filter(is_wanted), alike, bool(lives["counted"].any())).collect()
    of_row, sets = number_rows(rows.select(alike))
    failures, time, weight = (column_floats(rows[name]) for name in ("failures", "time", "weight"))

    def sum_rows(by_row: Array) -> Array:
        return sum_by_bin(of_row, weight * by_row, len(sets))

    total, total_time = sum_rows(failures), sum_rows(time)
    concentration = sum_rows(time**2) / total_time**2
    variance = sum_rows((failures - (total / total_time)[of_row] * time) ** 2) / (1 - concentration)
    freedom = 1 / concentration - 1
    fleet = column_floats(sets["fleet"].cast(pl.Enum(names), strict=False))
    is_used = (total > 0) & (freedom >= _MIN_FREEDOM) & ~np.isnan(fleet)

    def sum_sets(by_set: Array) -> Array:
        return sum_by_bin(fleet[is_used].astype(np.intp), by_set[is_used], len(fleets))

    # The degrees of freedom of a sum of variances are Satterthwaite's.
    return Excess(
        np.maximum(sum_sets(variance - total), 0.0), sum_sets(total) ** 2 / sum_sets(total**2 / freedom)
    )


def _observations(lives: pl.LazyFrame, keys: Sequence[str], has_counts: bool) -> pl.LazyFrame:
    """The `failures` and `time` of each observation, and the `weight`: how many like ones it stands for."""
    rows = lives.with_columns(
        failures=pl.col("upper").is_not_null().cast(pl.Float64),
        time=pl.mean_horizontal("lower", "upper") - pl.col("entry"),
        weight=pl.col("count").cast(pl.Float64),
    )
    columns = (*keys, "failures", "time", "weight")
    if not has_counts:
        return rows.select(columns)
    # A unit's rows for several modes are no repeated observations of one rate.
    is_by_mode = pl.col("unit").is_not_null() & (
        pl.col("mode").drop_nulls().n_unique().over(GROUP_COLUMNS) > 1
    )
    counts = (
        rows.filter("counted", ~is_by_mode)
        .group_by(*GROUP_COLUMNS, "unit", "source", "file", "line", maintain_order=True)
        .agg(failures=(_WEIGHT * _FAILURES).sum(), time=(_WEIGHT * _TIME).sum())
        .with_columns(weight=1.0)
    )
    return pl.concat([rows.filter(~pl.col("counted")).select(columns), counts.select(columns)])
