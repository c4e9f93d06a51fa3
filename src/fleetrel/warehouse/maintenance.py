"""Lay a run's maintenance figures out in flat tables, for the views."""

from collections.abc import Mapping, Sequence
from datetime import datetime

import polars as pl

from fleetrel.life.results import Bounded
from fleetrel.maintenance.results import Contributor, Maintenance, Month
from fleetrel.warehouse.database import Connection
from fleetrel.warehouse.frames import insert_frame

# The fields of `Maintenance` that go into a column of the same name as they are.
_PLAIN_FIELDS = pl.Schema(
    dict.fromkeys(("fleet", "time_unit", "downtime_unit", "ranked_by"), pl.String())
    | dict.fromkeys(("units", "failures"), pl.Int64())
    | dict.fromkeys(("uptime", "downtime", "planned_downtime", "availability"), pl.Float64())
    | dict.fromkeys(("cost", "planned_cost"), pl.Float64())
    | {"is_log": pl.Boolean()}
)
_BOUNDED_FIELDS = ("mtbf", "mttr", "rate_per_size", "cost_rate")
_ITEM_FIELDS = {"name": pl.String(), "failures": pl.Int64(), "downtime": pl.Float64(), "cost": pl.Float64()}
_CONTRIBUTOR_FIELDS = pl.Schema(
    _ITEM_FIELDS
    | dict.fromkeys(("share", "mttr", "uptime", "mtbf", "expected"), pl.Float64())
    | {"stands_out": pl.Boolean()}
)
_MONTH_FIELDS = pl.Schema(
    _ITEM_FIELDS | dict.fromkeys(("uptime", "availability"), pl.Float64()) | {"is_whole": pl.Boolean()}
)


def insert_maintenance(db: Connection, run_id: str, fleets: Sequence[Maintenance]) -> None:
    """Insert a row for each fleet, and one for each of its units, components, modes and months."""
    run = ("?", run_id)
    insert_frame(db, "store.maintenance", _fleets_frame(fleets), run=run)
    for kind in ("unit", "component", "mode"):
        lists = {fleet.fleet: getattr(fleet, f"by_{kind}") for fleet in fleets}
        rank = pl.int_range(1, pl.len() + 1).over("fleet")
        contributors = _lists_frame(lists, _CONTRIBUTOR_FIELDS).with_columns(rank=rank)
        insert_frame(db, "store.contributors", contributors, run=run, kind=("?", kind))
    months = _lists_frame({fleet.fleet: fleet.by_month for fleet in fleets}, _MONTH_FIELDS)
    insert_frame(db, "store.months", months, run=run)


def _fleets_frame(fleets: Sequence[Maintenance]) -> pl.DataFrame:
    columns = [
        pl.Series("started", [_parse_date(fleet.start) for fleet in fleets], pl.Datetime("us")),
        pl.Series("ended", [_parse_date(fleet.end) for fleet in fleets], pl.Datetime("us")),
        pl.Series("trend", [fleet.trend.direction if fleet.trend else None for fleet in fleets], pl.String),
        pl.Series("warnings", [list(fleet.warnings) for fleet in fleets], pl.List(pl.String)),
    ]
    for name in _BOUNDED_FIELDS:
        columns += _bounded_columns(name, [getattr(fleet, name) for fleet in fleets])
    _, *bounds = _bounded_columns("availability", [fleet.availability_bounds for fleet in fleets])
    return _as_in_json(_fields_frame(fleets, _PLAIN_FIELDS).with_columns(*columns, *bounds))


def _lists_frame(lists: Mapping[str, Sequence[Contributor | Month]], fields: pl.Schema) -> pl.DataFrame:
    """Put the lists of all fleets, given by the fleet's name, one after the other."""
    fleet = pl.Series("fleet", [name for name, items in lists.items() for _ in items], pl.String)
    frame = _fields_frame([item for items in lists.values() for item in items], fields)
    return _as_in_json(frame.with_columns(fleet))


def _fields_frame(results: Sequence[object], fields: pl.Schema) -> pl.DataFrame:
    return pl.DataFrame({name: [getattr(result, name) for result in results] for name in fields}, fields)


def _bounded_columns(name: str, figures: Sequence[Bounded | None]) -> list[pl.Series]:
    """Return the columns NAME, NAME_lower and NAME_upper."""
    fields = {name: "value", f"{name}_lower": "lower", f"{name}_upper": "upper"}
    return [
        pl.Series(column, [getattr(figure, field) if figure else None for figure in figures], pl.Float64)
        for column, field in fields.items()
    ]


def _as_in_json(frame: pl.DataFrame) -> pl.DataFrame:
    """Make null of any number that is not finite, as results.json does."""
    numbers = pl.col(pl.Float64)
    return frame.with_columns(pl.when(numbers.is_finite()).then(numbers))


def _parse_date(text: str | None) -> datetime | None:
    return datetime.fromisoformat(text) if text else None
