"""Lives of one identified unit that more than one export holds."""

import polars as pl

from fleetrel.lives import GROUP

_UNIT = (*GROUP, "unit")


def superseded(lives: pl.DataFrame, export: str) -> pl.Series:
    """Which undated lives another export also holds, or has watched for longer.

    `export` is an integer column that is higher in later exports. A repairable unit's life is told from
    its others by the cumulative age at which it began.
    """
    began = (
        (pl.col("unit_age") - pl.col("lower")).round(6)
        if "unit_age" in lives.columns
        else pl.lit(None, pl.Float64)
    )
    rows = lives.select(*_UNIT, "entry", "lower", "upper", export=export, began=began).with_row_index("row")
    rows = rows.drop_nulls("unit").filter(pl.col("export").n_unique().over(_UNIT) > 1)
    record = (*_UNIT, "began", "lower", "upper")
    repeated = pl.col("export") != pl.col("export").max().over(record)
    gone = rows.filter(repeated)["row"]
    rows = rows.filter(~repeated)
    # A suspension is outrun by a record in another export that watched the unit over that age and beyond.
    pairs = rows.filter(pl.col("upper").is_null()).join(rows, on=[*_UNIT, "began"], nulls_equal=True)
    reach = pl.coalesce("upper_right", "lower_right")
    outrun = pairs.filter(
        pl.col("export") != pl.col("export_right"),
        reach >= pl.col("lower"),
        pl.col("entry_right") <= pl.col("entry"),
        (pl.col("export_right") > pl.col("export")) | (pl.len().over("row") == 2),
    )
    return pl.repeat(False, len(lives), eager=True).scatter(pl.concat([gone, outrun["row"]]).unique(), True)


def joined_spells(lives: pl.DataFrame, export: str) -> pl.DataFrame:
    """Dated lives with each stretch of a unit's service taken from one export: the one that saw furthest."""
    rows = lives.sort(*_UNIT, "entered", "ended")
    entered, ended, entry = pl.col("entered"), pl.col("ended"), pl.col("entry")
    seen = ended.cum_max().shift().over(_UNIT)
    carried_on = (entered == seen) & (
        ((entry > 0) & pl.col("upper").shift().is_null())
        | ((entered == entered.shift()) & (pl.col(export) != pl.col(export).shift()))
    )
    rows = rows.with_columns(stretch=(~((entered < seen) | carried_on).fill_null(False)).cum_sum())
    rows = rows.with_columns(
        best=pl.col(export).sort_by(ended, pl.col("upper").is_not_null(), export).last().over("stretch"),
        shared=pl.col(export).n_unique().over("stretch") > 1,
        first_entry=entry.first().over("stretch"),
        first_entered=entered.first().over("stretch"),
    ).filter(pl.col(export) == pl.col("best"))
    earlier = pl.col("shared") & pl.col("stretch").is_first_distinct() & (pl.col("first_entry") < entry)
    return rows.with_columns(
        entry=pl.when(earlier).then("first_entry").otherwise(entry),
        entered=pl.when(earlier).then("first_entered").otherwise(entered),
    ).select(lives.columns)
