"""The two tables from which the maintenance figures come: what happened to each unit, and when it was
watched.

A source has them if it is a log or a table of counts, or if its rows say more than lives can hold, such as a
cost. For any other source, `history_of_lives` gives them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import polars as pl

# A row is a failure or a planned stop within the window of observation; or so many of them, where they are
# counted. Overlapping rows of an outage log are already merged into one stoppage.
EVENTS_SCHEMA = pl.Schema(
    {
        "fleet": pl.String(),
        "component": pl.String(),
        "unit": pl.String(),
        "mode": pl.String(),
        "failed": pl.Boolean(),  # False: planned
        "count": pl.Int64(),  # 0 for a stoppage that began before the window, of which only time counts
        "start": pl.Datetime("us"),  # null where the records have no dates
        "end": pl.Datetime("us"),  # of a stoppage, within the window
        "downtime_hours": pl.Float64(),  # within the window, for all `count` together
        "repair_hours": pl.Float64(),  # the same, but null unless the whole length is known
        "cost": pl.Float64(),  # for all `count` together
        "source": pl.String(),
        "file": pl.String(),
        "line": pl.Int64(),
    }
)
# A row is a stretch of time in which a unit was watched. The rows of one unit may overlap, as when they come
# from several components or sources, and its time must then count once.
SERVICE_SCHEMA = pl.Schema(
    {
        "fleet": pl.String(),
        "component": pl.String(),  # null where the row is about the whole unit
        "unit": pl.String(),  # null where units have no names
        "count": pl.Int64(),  # like units
        "start": pl.Datetime("us"),
        "end": pl.Datetime("us"),
        "time": pl.Float64(),  # of each of the `count` units, in `time_unit`
        "time_unit": pl.String(),
        "includes_stops": pl.Boolean(),  # whether `time` is calendar time, or else up-time already
        "size": pl.Float64(),
        "source": pl.String(),
    }
)


@dataclass(frozen=True)
class History:
    """The events and the service of one source or several. Both are empty for a source that has neither."""

    events: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=EVENTS_SCHEMA))
    service: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=SERVICE_SCHEMA))


def conform_history(events: pl.DataFrame, service: pl.DataFrame) -> History:
    """Give both frames their tables' columns, in order and type. Those that they lack are null."""
    return History(_conform(events, EVENTS_SCHEMA), _conform(service, SERVICE_SCHEMA))


def join_histories(histories: Sequence[History]) -> History:
    """The rows of all the histories, in order."""
    if len(histories) == 1:
        return histories[0]
    every = [History(), *histories]
    return History(pl.concat(one.events for one in every), pl.concat(one.service for one in every))


def history_of_lives(lives: pl.DataFrame) -> History:
    """The failures and the time at risk in a table of lives. A failure in an interval counts at its middle.

    Any `size` of the lives goes to their service. Their `cost` and `downtime_hours` go to the events, among
    which a suspension that has either is a planned stop.
    """
    failed = pl.col("upper").is_not_null()
    amounts = [pl.col(name).is_not_null() for name in ("cost", "downtime_hours") if name in lives.columns]
    events = lives.filter(pl.any_horizontal(failed, *amounts)).with_columns(failed=failed, start="ended")
    if "downtime_hours" in events.columns:
        events = events.with_columns(repair_hours="downtime_hours")
    time = pl.mean_horizontal("lower", "upper") - pl.col("entry")
    service = lives.with_columns(start="entered", end="ended", time=time, includes_stops=False)
    return conform_history(events, service)


def _conform(frame: pl.DataFrame, schema: pl.Schema) -> pl.DataFrame:
    missing = {name: pl.lit(None) for name in schema if name not in frame.columns}
    return frame.with_columns(**missing).select(pl.col(name).cast(kind) for name, kind in schema.items())
