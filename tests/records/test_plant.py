"""One simulated plant, however it is written down, gives the right answer or a question that offers it."""

from itertools import pairwise

import polars as pl
import pytest
from support.plant import DAYS, WINDOW, Export, simulated_stops, uptime_lives
from support.records import load

from fleetrel.base.units import conversion_factor
from fleetrel.records.asking import likely_readings
from fleetrel.records.load import load_source
from fleetrel.records.question import Question


def figures(loaded):
    """The shape, failures, hours of up-time, hours down, cost and hours between failures of a reading."""
    events, service = loaded.history.events, loaded.history.service
    if service.is_empty():
        return {"shape": loaded.reading.shape}
    hours = conversion_factor(loaded.reading.time_unit, "hours") if loaded.reading.time_unit else 1
    failures = events.filter("failed")
    stopped = events["downtime_hours"].sum() if loaded.reading.shape == "outages" else 0
    found = {
        "shape": loaded.reading.shape,
        "units": len(service),
        "failures": failures["count"].sum(),
        "uptime": service["time"].sum() * hours - stopped,
        "downtime": failures["downtime_hours"].sum() if loaded.reading.shape == "outages" else 0,
        "cost": failures["cost"].sum(),
    }
    lives = loaded.lives.filter(~pl.col("counted"))["upper"].drop_nulls().sort() * hours
    return found | dict(enumerate(lives))


def true_figures(export):
    stops = export.stops
    failures, units = [stop for stop in stops if stop.failed], {stop.unit for stop in stops}
    lives, stopped = [], sum(stop.minutes for stop in stops) / 60
    if export.shape == "outages":
        lives = uptime_lives(stops)
    if export.shape == "events":
        starts = [[stop.start for stop in failures if stop.unit == unit] for unit in units]
        lives, stopped = sorted((b - a) / 60 for own in starts for a, b in pairwise(own)), 0
    expected = {
        "shape": export.shape,
        "units": len(units),
        "failures": len(failures),
        "uptime": len(units) * DAYS * 24 - stopped,
        "downtime": sum(stop.minutes for stop in failures) / 60 if export.has_downtime else 0,
        "cost": sum(stop.cost for stop in failures) if export.has_cost else 0,
    }
    return pytest.approx(expected | dict(enumerate(lives)), abs=0.01)


@pytest.mark.parametrize("seed", range(120))
def test_an_export_is_read_rightly_at_once_or_by_a_command_that_its_question_offers(tmp_path, seed):
    export = Export(simulated_stops(seed), seed)
    try:
        readings = [load(tmp_path, export.text, **WINDOW)]
    except Question as question:
        readings = [load_source(reading.source) for reading in likely_readings(question)[0]]
    assert true_figures(export) in [figures(reading) for reading in readings], export.text[:400]
