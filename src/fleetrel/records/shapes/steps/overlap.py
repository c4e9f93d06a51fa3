"""Lives of one identified unit that more than one export holds."""

import polars as pl

from fleetrel.base.lives import GROUP_COLUMNS

_UNIT = (*GROUP_COLUMNS, "unit")


def superseded_lives(lives: pl.DataFrame, export: str) -> pl.Series:
    """Which undated lives another export also holds, or has watched for longer.

    `export` is an integer column that is higher in later exports. A repairable unit's life is told from
    its others by the cumulative age at which it began.
    """
    began = pl.lit(None, pl.Float64)
    if "unit_age" in lives.columns:
        began = (pl.col("unit_age") - pl.col("lower")).round(6)
    rows = lives.select(*_UNIT, "entry", "lower", "upper", export=export, began=began).with_row_index("row")
    rows = rows.drop_nulls("unit").filter(pl.col("export").n_unique().over(_UNIT) > 1)
    # Ages converted from another unit differ in their last digits.
    rows = rows.with_columns(pl.col("entry", "lower", "upper").round_sig_figs(12))
    record = (*_UNIT, "began", "lower", "upper")
    repeated = pl.col("export") != pl.col("export").max().over(record)
    repeats = rows.filter(repeated)["row"]
    # A suspension is outdated by a record, unknown to its own export, that saw the unit at least as long.
    records = rows.group_by(record).agg(holders="export", seen_from=pl.col("entry").min())
    suspensions = rows.filter(~repeated, pl.col("upper").is_null())
    outdated = suspensions.join(records, on=[*_UNIT, "began"], nulls_equal=True).filter(
        ~pl.col("holders").list.contains(pl.col("export")),
        pl.coalesce("upper_right", "lower_right") >= pl.col("lower"),
        pl.col("seen_from") <= pl.col("entry"),
    )
    return pl.repeat(False, len(lives), eager=True).scatter(
        pl.concat([repeats, outdated["row"]]).unique(), True
    )


def merge_dated_lives(lives: pl.DataFrame, export: str) -> pl.DataFrame:
    """Take each stretch of a unit's service from the one export that saw furthest.

    A stretch is a run of dated lives that overlap, or of which one takes up where the last was suspended.
    """
    rows = lives.sort(*_UNIT, "entered", "ended")
    entered, ended, entry = pl.col("entered"), pl.col("ended"), pl.col("entry")
    seen_until = ended.cum_max().shift().over(_UNIT)
    resumes_suspension = (entry > 0) & pl.col("upper").shift().is_null()
    same_start = (entered == entered.shift()) & (pl.col(export) != pl.col(export).shift())
    same_stretch = (entered < seen_until) | ((entered == seen_until) & (resumes_suspension | same_start))
    rows = rows.with_columns(stretch=(~same_stretch.fill_null(False)).cum_sum())
    rows = rows.with_columns(
        best=pl.col(export).sort_by(ended, pl.col("upper").is_not_null(), export).last().over("stretch"),
        shared=pl.col(export).n_unique().over("stretch") > 1,
        first_entry=entry.first().over("stretch"),
        first_entered=entered.first().over("stretch"),
    ).filter(pl.col(export) == pl.col("best"))
    # The record that is kept takes over the entry of an export that began watching earlier.
    earlier = pl.col("shared") & pl.col("stretch").is_first_distinct() & (pl.col("first_entry") < entry)
    return rows.with_columns(
        entry=pl.when(earlier).then("first_entry").otherwise(entry),
        in_service=pl.col("in_service") & (pl.col(export) == pl.col(export).last().over(_UNIT)),
        entered=pl.when(earlier).then("first_entered").otherwise(entered),
    ).select(lives.columns)
