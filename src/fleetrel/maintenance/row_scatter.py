"""The scatter of failures between rows of the table of lives, for records with no names or no dates.

An observation is one life, or one row of counts. Observations are compared within a component, since
components are not meant to fail alike.
"""

from collections.abc import Sequence

import numpy as np
import polars as pl

from fleetrel.base.arrays import Mask
from fleetrel.base.lives import GROUP_COLUMNS
from fleetrel.maintenance.numbering import column_floats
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


def _excess(lives: pl.DataFrame, fleets: Fleets, wanted: Mask, alike: Sequence[str]) -> Excess:
    """Σ (failures − rate × time)² / (1 − Σ share²) − Σ failures, with a rate for each set of `alike` rows."""
    if not wanted.any():
        return Excess(np.zeros(len(fleets)), np.ones(len(fleets)))
    names = pl.DataFrame({"fleet": fleets.names})
    rows = (
        lives.lazy()
        if wanted.all()
        else lives.lazy().join(names.filter(wanted).lazy(), on="fleet", how="semi")
    )
    sums = (
        _observations(rows, bool(lives["counted"].any()))
        .group_by(alike)
        .agg(
            n=(_WEIGHT * _FAILURES).sum(),
            t=(_WEIGHT * _TIME).sum(),
            nn=(_WEIGHT * _FAILURES**2).sum(),
            nt=(_WEIGHT * _FAILURES * _TIME).sum(),
            tt=(_WEIGHT * _TIME**2).sum(),
        )
    )
    n, t, nn, nt, tt = map(pl.col, ("n", "t", "nn", "nt", "tt"))
    variance, freedom = (nn - 2 * nt * n / t + tt * (n / t) ** 2) / (1 - tt / t**2), t**2 / tt - 1
    by_fleet = (
        sums.filter(n > 0, t > 0, freedom >= _MIN_FREEDOM)
        .group_by("fleet")
        # Satterthwaite's degrees of freedom for a sum of variances. Sorting fixes the last digit of a sum.
        .agg(variance=(variance - n).sort().sum(), freedom=n.sum() ** 2 / (n**2 / freedom).sort().sum())
        .collect(engine="in-memory")
    )
    by_fleet = names.join(by_fleet, on="fleet", how="left", maintain_order="left")
    return Excess(np.fmax(column_floats(by_fleet["variance"]), 0.0), column_floats(by_fleet["freedom"]))


def _observations(lives: pl.LazyFrame, has_counts: bool) -> pl.LazyFrame:
    """The `failures` and `time` of each observation, and the `weight`: how many like ones it stands for."""
    rows = lives.with_columns(
        failures=pl.col("upper").is_not_null().cast(pl.Float64),
        time=pl.mean_horizontal("lower", "upper") - pl.col("entry"),
        weight=pl.col("count").cast(pl.Float64),
    )
    columns = (*GROUP_COLUMNS, "unit", "failures", "time", "weight")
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
