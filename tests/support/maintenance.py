"""Histories for tests of the maintenance figures, written in hours from the start of 2024."""

from datetime import datetime, timedelta

import polars as pl

from fleetrel.base.history import EVENTS_SCHEMA, SERVICE_SCHEMA, History
from fleetrel.base.lives import SCHEMA, conform_to_schema
from fleetrel.maintenance.analysis import analyse_maintenance
from fleetrel.records.load import load_sources
from fleetrel.records.source_grouping import group_into_sources

ORIGIN = datetime(2024, 1, 1)


def at(hours):
    return ORIGIN + timedelta(hours=float(hours))


def watched(unit, start=0, end=1000, **fields):
    """A row of service in a log."""
    row = {"fleet": "f", "unit": unit, "count": 1, "start": at(start), "end": at(end), "time": end - start}
    return row | {"time_unit": "hours", "includes_stops": True, "source": "log"} | fields


def event(unit, start, length=None, **fields):
    """A failure, unless `failed=False`. With a `length` it is a stoppage."""
    row = {"fleet": "f", "component": "all", "unit": unit, "failed": True, "count": 1, "start": at(start)}
    if length is not None:
        row |= {"end": at(start + length), "downtime_hours": float(length), "repair_hours": float(length)}
    return row | {"source": "log"} | fields


def history(events, service):
    return History(pl.DataFrame(events, EVENTS_SCHEMA), pl.DataFrame(service, SERVICE_SCHEMA))


def fleets_of(events, service, readings=(), confidence=0.9):
    return analyse_maintenance(pl.DataFrame(schema=SCHEMA), history(events, service), readings, confidence)


def fleet_of(events, service, readings=()):
    [fleet] = fleets_of(events, service, readings)
    return fleet


def fleet_of_lives(**columns):
    [fleet] = analyse_maintenance(conform_to_schema(pl.DataFrame(columns, strict=False)), History(), (), 0.9)
    return fleet


def fleet_of_files(folder, texts, **flags):
    """Read CSV files, given by name and text, as `fleetrel fit` does."""
    for name, text in texts.items():
        (folder / name).write_text(text)
    records = load_sources(group_into_sources([str(folder / name) for name in texts], flags))
    [fleet] = analyse_maintenance(records.lives, records.history, records.readings, 0.9)
    return fleet
