"""The one table of lives, which every record shape becomes.

A row is `count` like lives, watched from age `entry`:

    upper is null     a suspension: still working at age `lower`
    upper == lower    a failure at that age
    upper > lower     a failure in (lower, upper]; left-censored when lower == entry

Always 0 <= entry <= lower, and a failure's `upper` is above `entry`. The rows of one fleet and
component, a group, share one `time_unit`.
"""

import polars as pl

GROUP = ("fleet", "component")
COVARIATE = "covariate:"  # the prefix of the Float64 columns that hold covariates

SCHEMA = pl.Schema(
    {
        "fleet": pl.String(),
        "component": pl.String(),
        "unit": pl.String(),  # the serial where there is one, else the asset or position
        "mode": pl.String(),  # of a failure; null on suspensions
        "batch": pl.String(),
        "entry": pl.Float64(),
        "lower": pl.Float64(),
        "upper": pl.Float64(),
        "count": pl.Int64(),
        "time_unit": pl.String(),  # null when nobody named it
        "in_service": pl.Boolean(),  # a suspension that is still running, not removed or retired
        "entered": pl.Datetime("us"),  # the date at age `entry`, where records are dated
        "ended": pl.Datetime("us"),  # the date of the failure or suspension
        "unit_age": pl.Float64(),  # a repairable unit's cumulative age when this life ended
        "temperature": pl.Float64(),
        "source": pl.String(),
        "file": pl.String(),
        "line": pl.Int64(),
    }
)


def conform(frame: pl.DataFrame) -> pl.DataFrame:
    """The table's columns in order and type, those that `frame` lacks at their defaults."""
    defaults = {
        "fleet": pl.lit("all"),
        "component": pl.lit("all"),
        "entry": pl.lit(0.0),
        "count": pl.lit(1),
        "in_service": pl.col("upper").is_null(),
    }
    missing = {name: defaults.get(name, pl.lit(None)) for name in SCHEMA if name not in frame.columns}
    return frame.with_columns(**missing).select(
        *(pl.col(name).cast(kind) for name, kind in SCHEMA.items()),
        *(pl.col(name).cast(pl.Float64) for name in frame.columns if name.startswith(COVARIATE)),
    )
