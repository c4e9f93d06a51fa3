"""One history for all the sources: their own where they have one, and otherwise that of their lives."""

from collections.abc import Sequence

import polars as pl

from fleetrel.base.history import History, history_of_lives, join_histories
from fleetrel.records.results import Reading
from fleetrel.records.shapes.recognition import SHAPES

_LIFE_COLUMNS = (
    *("fleet", "component", "unit", "mode", "source", "time_unit"),
    *("entry", "lower", "upper", "count", "entered", "ended"),
)


def is_log_or_counts(reading: Reading) -> bool:
    """Whether a source records failures over time watched, of which its lives hold only a part."""
    shape = SHAPES.get(reading.shape)
    return shape is not None and (shape.is_log or "exposure" in shape.roles)


def has_role(reading: Reading, role: str) -> bool:
    """Whether some file of a source has a column in this role."""
    return any(role in file.columns for file in reading.files)


def logs_without_history(lives: pl.DataFrame, readings: Sequence[Reading], history: History) -> list[str]:
    """The names of the logs that have lives but no history, as when release 1.0 stored them."""
    with_history = set(history.service["source"].unique())
    names = [each.name for each in readings if is_log_or_counts(each) and each.name not in with_history]
    return [name for name in names if (lives["source"] == name).any()]


def complete_history(lives: pl.DataFrame, history: History, left_out: Sequence[str]) -> History:
    """Add to `history` that of the lives of every source that has none, but for the sources `left_out`."""
    others = lives.select(_LIFE_COLUMNS)
    if skipped := [*history.service["source"].unique().drop_nulls(), *left_out]:
        is_other = ~pl.any_horizontal(pl.col("source").eq_missing(name) for name in skipped)
        others = others.filter(is_other)
    if others.is_empty():
        return history
    return join_histories([history, history_of_lives(others)]) if skipped else history_of_lives(others)
