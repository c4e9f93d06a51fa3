"""Each group's average usage: the age that its units gain in a calendar day."""

import polars as pl
from msgspec.structs import replace

from fleetrel.base.lives import GROUP_COLUMNS
from fleetrel.life.results import LifeResult

_USAGE, _COUNT = pl.col("usage"), pl.col("count")


def with_mean_usage(results: list[LifeResult], lives: pl.DataFrame) -> list[LifeResult]:
    """Give each result the mean usage of its units in service, or of all its units if none of those runs."""
    if lives["usage"].null_count() == len(lives):
        return results

    def mean(among: pl.Expr) -> pl.Expr:
        total = (_USAGE * _COUNT).filter(among).sum()
        # Rounded, so that the order of the rows cannot change the last digit.
        return pl.when(total > 0).then((total / _COUNT.filter(among).sum()).round_sig_figs(12))

    usage = pl.coalesce(mean(pl.col("in_service") & pl.col("upper").is_null()), mean(_USAGE >= 0))
    means = lives.drop_nulls("usage").group_by(GROUP_COLUMNS).agg(usage=usage)
    by_group = {(fleet, component): value for fleet, component, value in means.rows()}
    return [replace(result, usage=by_group.get((result.fleet, result.component))) for result in results]
