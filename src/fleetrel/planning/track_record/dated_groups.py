"""The groups that can have a track record, with the dates of their failures and planned replacements."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from fleetrel.base.arrays import Array, floats
from fleetrel.base.history import History
from fleetrel.base.lives import GROUP_COLUMNS
from fleetrel.life.results import LifeResult
from fleetrel.numerics.segments import Segments
from fleetrel.planning.dated_lives import DAY, day_lengths
from fleetrel.planning.results import Forecast
from fleetrel.planning.track_record.steps import DatedEvents

_CALENDAR_PACE = 0.9  # ages that keep up with the calendar to this degree are taken to be calendar time
_FAILED = pl.col("upper").is_not_null()
_FINAL_AGE = pl.coalesce("recorded_age", "upper", "lower")  # on the date `ended`
_COLUMNS = ("source", "entry", "lower", "upper", "recorded_age", "count", "in_service", "entered", "ended")


@dataclass(frozen=True)
class DatedGroups:
    """The calendars of all groups. Dates are in days since 1970, and NaN for a group that lacks any."""

    start: Array
    end: Array
    age_per_day: Array  # what turns the group's horizon into days
    failures: DatedEvents
    planned: DatedEvents  # working units that were replaced by new ones


def find_dated_groups(
    lives: pl.DataFrame, history: History, groups: Sequence[LifeResult], forecasts: Sequence[Forecast | None]
) -> DatedGroups:
    """Gather the calendar of each group that has a forecast, and dates for all its lives.

    A group whose law the user has fixed is left out, since its forecast is to rest on that law.
    """
    wanted = [
        (k, group.fleet, group.component)
        for k, (group, forecast) in enumerate(zip(groups, forecasts, strict=True))
        if forecast and not group.counted and not (group.best and group.fits[group.best].fixed)
    ]
    numbers = pl.DataFrame(
        wanted, {"group": pl.Int64} | dict.fromkeys(GROUP_COLUMNS, pl.String), orient="row"
    )
    rows = lives.select(*GROUP_COLUMNS, *_COLUMNS).join(numbers, GROUP_COLUMNS).drop(GROUP_COLUMNS)
    failures = _failure_dates(rows, history.events.join(numbers, GROUP_COLUMNS))
    days = _days("ended") - _days("entered")
    spans = (
        rows.group_by("group")
        .agg(
            start=_days("entered").min(),
            end=_days("ended").max(),
            pace=(pl.col("count") * (_FINAL_AGE - pl.col("entry"))).sum() / (pl.col("count") * days).sum(),
            is_dated=days.null_count() == 0,
        )
        .filter("is_dated", pl.col("pace").is_finite(), pl.col("pace") > 0)
    )
    start, end, pace = np.full((3, len(groups)), np.nan)
    for target, column in ((start, "start"), (end, "end"), (pace, "pace")):
        target[spans["group"].to_numpy()] = spans[column].to_numpy()
    events = _by_group(failures, len(groups))
    return DatedGroups(
        start=np.minimum(start, events.groups.min(events.date)),
        end=np.maximum(end, events.groups.max(events.date)),
        age_per_day=_age_per_day(pace, groups, forecasts),
        failures=events,
        planned=_by_group(_planned_dates(rows), len(groups)),
    )


def _days(column: str) -> pl.Expr:
    return pl.col(column).dt.epoch("us") / DAY


def _failure_dates(rows: pl.DataFrame, events: pl.DataFrame) -> pl.DataFrame:
    """Take a log's failures from its events, since its lives lack each position's first; else from lives."""
    logged = events.filter("failed", pl.col("start").is_not_null())
    others = rows.filter(_FAILED, pl.col("ended").is_not_null())
    others = others.join(logged.select("group", "source").unique(), ["group", "source"], how="anti")
    return pl.concat(
        [
            logged.select("group", "count", date=_days("start")),
            others.select("group", "count", date=_days("ended")),
        ]
    )


def _planned_dates(rows: pl.DataFrame) -> pl.DataFrame:
    """Count, for each day, the working units taken out for which a new one went in.

    A unit that left with none to follow it was retired, and one that went on at its age was only moved.
    """
    ended = rows.filter(~pl.col("in_service").fill_null(False) | _FAILED)
    taken_out = ended.group_by("group", day=_days("ended").floor()).agg(
        removed=pl.col("count").filter(~_FAILED).sum(),
        failed=pl.col("count").filter(_FAILED).sum(),
        date=_days("ended").max(),
    )
    new = rows.filter(pl.col("entry") == 0)
    put_in = new.group_by("group", day=_days("entered").floor()).agg(new=pl.col("count").sum())
    replaced = pl.min_horizontal("removed", pl.col("new") - pl.col("failed"))
    return taken_out.join(put_in, ["group", "day"]).select("group", "date", count=replaced)


def _by_group(dates: pl.DataFrame, groups: int) -> DatedEvents:
    ordered = dates.filter(pl.col("count") > 0).sort("group", "date", "count")
    segments = Segments(np.bincount(ordered["group"].to_numpy(), minlength=groups))
    return DatedEvents(segments, floats(ordered["date"].to_numpy()), floats(ordered["count"].to_numpy()))


def _age_per_day(pace: Array, groups: Sequence[LifeResult], forecasts: Sequence[Forecast | None]) -> Array:
    """Return a day in each group's unit where the horizon is calendar time, and else the measured `pace`."""
    day = day_lengths(groups)
    allows_for_stops = np.array([bool(each and each.running_share) for each in forecasts], bool)
    has_usage = np.array([bool(group.usage) for group in groups], bool)
    is_calendar = allows_for_stops | has_usage | (pace >= _CALENDAR_PACE * day)
    return np.where(is_calendar, day, pace)
