"""Count once what several sources say of the same unit."""

import polars as pl

from fleetrel.base.history import EVENTS_SCHEMA, History
from fleetrel.maintenance.tables import MICROSECONDS_IN_HOUR

WHOLE_UNIT = "all"  # the component of records that name none

_UNIT = ("fleet", "unit")
_POSITION_IN_SOURCE = (*_UNIT, "component", "source")
_START, _END, _FAILED = map(pl.col, ("start", "end", "failed"))


def shared_units(service: pl.DataFrame) -> pl.DataFrame:
    """The `fleet` and `unit` of each named unit that stands in several sources."""
    units = service.select(*_UNIT, "source").drop_nulls("unit").unique()
    return units.filter(pl.len().over(_UNIT) > 1).select(_UNIT).unique()


def count_events_once(history: History, shared: pl.DataFrame, lives: pl.DataFrame) -> History:
    """Merge the events that the `shared` units have in several sources.

    Dated events are matched by their dates. Undated lives follow the table of lives: a source's rows for a
    position are dropped if another source's lives took the place of all its own.
    """
    undated = history.service.filter(_START.is_null()).join(shared, on=_UNIT, how="semi")
    is_counted = pl.col("source").is_in(lives["source"].filter(lives["counted"]).unique().implode())
    positions = undated.filter(~is_counted).select(_POSITION_IN_SOURCE).unique()
    superseded = pl.concat(
        [
            positions.join(lives.select(_POSITION_IN_SOURCE), on=_POSITION_IN_SOURCE, how="anti"),
            _repeated_counts(undated.filter(is_counted), history.events),
        ]
    )
    events, service = (
        rows.join(superseded, on=_POSITION_IN_SOURCE, how="anti", maintain_order="left")
        for rows in (history.events, history.service)
    )
    events = events.join(shared.with_columns(is_shared=True), on=_UNIT, how="left", maintain_order="left")
    may_repeat = pl.col("is_shared").is_not_null() & _START.is_not_null()
    once = _merge_same_start(events.filter(may_repeat))
    parts = [
        events.filter(~may_repeat),
        once.filter(_END.is_null()),
        _merge_stoppages(once.drop_nulls("end")),
    ]
    return History(pl.concat(part.select(EVENTS_SCHEMA.names()) for part in parts), service)


def _repeated_counts(service: pl.DataFrame, events: pl.DataFrame) -> pl.DataFrame:
    """The positions of a source of counts that another source repeats.

    One unit may well fail as often in two years, so two sources are taken to cover the same time only if they
    agree on every position that they share. Otherwise their counts add.
    """
    failures = events.filter(_FAILED).group_by(_POSITION_IN_SOURCE).agg(failures=pl.col("count").sum())
    counts = service.group_by(_POSITION_IN_SOURCE).agg(pl.col("time").sum().round_sig_figs(12))
    counts = counts.join(failures, on=_POSITION_IN_SOURCE, how="left")
    pairs = counts.join(counts, on=(*_UNIT, "component"), suffix="_other")
    agree = pl.all_horizontal(
        pl.col(name).eq_missing(pl.col(f"{name}_other")) for name in ("time", "failures")
    )
    repeats = agree.all().over("fleet", "source", "source_other") & (
        pl.col("source") < pl.col("source_other")
    )
    return pairs.filter(repeats).select(_POSITION_IN_SOURCE)


def _merge_same_start(events: pl.DataFrame) -> pl.DataFrame:
    """Make one event of those that sources date alike, unless they name different components.

    What the sources say is pooled, since one may know the cost and another the length. The longer length
    prevails, and otherwise the later source.
    """
    instant = [*_UNIT, "start", "failed"]
    named = pl.when(pl.col("component") != WHOLE_UNIT).then("component")
    events = events.with_columns(part=pl.when(named.is_not_null().all().over(instant)).then(named))
    # Several events of one source at one instant stay several.
    events = events.with_columns(nth=pl.int_range(pl.len()).over(*instant, "part", "source"))
    return events.group_by(*instant, "part", "nth", maintain_order=True).agg(
        pl.coalesce(named.drop_nulls().last(), pl.col("component").last()).alias("component"),
        pl.col("mode", "cost", "source", "file", "line").drop_nulls().last(),
        pl.col("repair_hours").sort_by("end", "downtime_hours", "repair_hours").last(),
        pl.col("count", "end", "downtime_hours").max(),
    )


def _merge_stoppages(stoppages: pl.DataFrame) -> pl.DataFrame:
    """Make one stoppage of those of a unit that overlap or touch, by the rules of a single outage log."""
    stoppages = stoppages.sort(*_UNIT, "start", maintain_order=True)
    down_until = _END.cum_max().shift().over(_UNIT)
    stoppages = stoppages.with_columns(stoppage=(down_until < _START).fill_null(True).cum_sum())
    # The end of a stoppage is known if a row that reaches it was not cut short there.
    has_known_end = (pl.col("repair_hours").is_not_null() & (_END.max().over("stoppage") == _END)).alias(
        "ends"
    )
    merged = (
        stoppages.with_columns(has_known_end)
        .sort("stoppage", ~_FAILED, maintain_order=True)
        .group_by("stoppage", maintain_order=True)
        .agg(
            pl.col(*_UNIT, "component", "mode", "failed", "source", "file", "line").first(),
            pl.col("count").filter(_START.min() == _START).max(),
            _START.min(),
            _END.max(),
            pl.col("ends").any(),
            cost=pl.when(pl.col("cost").is_not_null().any()).then(pl.col("cost").sum()),
        )
    )
    hours = (_END - _START).dt.total_microseconds() / MICROSECONDS_IN_HOUR
    began_within = pl.col("count") > 0  # of one that began before the window, only the time counts
    return merged.with_columns(
        downtime_hours=hours,
        repair_hours=pl.when("ends", began_within).then(hours),
        cost=pl.when(began_within).then("cost"),
    )
