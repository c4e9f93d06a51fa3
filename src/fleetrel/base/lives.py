"""The table of lives: the one polars schema to which every shape of record is converted.

A life runs from when a unit is new or renewed until it fails or is last seen working. A row stands for
`count` identical lives that were observed from age `entry`; an `entry` above 0 is left truncation.
`lower` and `upper` say how they ended:

    upper is null     a suspension (right-censored): still working at age `lower`
    upper == lower    a failure at exactly that age
    upper > lower     a failure in the interval (lower, upper]; left-censored when lower == entry

Always 0 <= entry <= lower, and a failure's `upper` is above `entry`. The rows of one fleet and
component are a group. Each group is analysed by itself, and its ages are all in one `time_unit`.
"""

import polars as pl

GROUP_COLUMNS = ("fleet", "component")
COVARIATE_PREFIX = "covariate:"  # starts the name of each extra Float64 column that holds a covariate

SCHEMA = pl.Schema(
    {
        "fleet": pl.String(),  # "all" when the records do not name one
        "component": pl.String(),  # likewise
        "unit": pl.String(),  # the serial number where there is one, else the asset or position
        "mode": pl.String(),  # the failure mode; null on suspensions
        "batch": pl.String(),
        "entry": pl.Float64(),
        "lower": pl.Float64(),
        "upper": pl.Float64(),
        "count": pl.Int64(),
        "time_unit": pl.String(),  # null when the records do not name it
        "in_service": pl.Boolean(),  # a suspension that is still running, not removed or retired
        "entered": pl.Datetime("us"),  # the date at age `entry`, where records are dated
        "ended": pl.Datetime("us"),  # the date of the failure or suspension
        "counted": pl.Boolean(),  # only failures and time are known; the ages share that time equally
        "unit_age": pl.Float64(),  # a repairable unit's cumulative age when this life ended
        "temperature": pl.Float64(),  # °C
        "usage": pl.Float64(),  # the age that the unit gains in a calendar day, where ages have no calendar
        "recorded_age": pl.Float64(),  # the age as written, where it is known how that was rounded
        "source": pl.String(),  # with `file` and `line`, where the row was read from
        "file": pl.String(),
        "line": pl.Int64(),
    }
)


def conform_to_schema(frame: pl.DataFrame) -> pl.DataFrame:
    """Make a full table of lives from a frame that has at least `lower` and `upper`.

    The result has the columns of `SCHEMA`, in its order and types, followed by any covariates. A column that
    `frame` lacks is filled with its default or with nulls, and other columns are dropped. Values are not
    checked.
    """
    defaults = {
        "fleet": pl.lit("all"),
        "component": pl.lit("all"),
        "entry": pl.lit(0.0),
        "count": pl.lit(1),
        "counted": pl.lit(False),
        "in_service": pl.col("upper").is_null(),
    }
    missing = {name: defaults.get(name, pl.lit(None)) for name in SCHEMA if name not in frame.columns}
    return frame.with_columns(**missing).select(
        *(pl.col(name).cast(dtype) for name, dtype in SCHEMA.items()),
        *(pl.col(name).cast(pl.Float64) for name in frame.columns if name.startswith(COVARIATE_PREFIX)),
    )
