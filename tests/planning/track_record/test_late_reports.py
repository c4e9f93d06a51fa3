import numpy as np
import polars as pl
import pytest
from support.dated_fleets import forecast_of, forecast_results, renewed_fleet
from support.reports import finding_on

from fleetrel.numerics.segments import Segments
from fleetrel.planning.track_record.late_reports import find_shortfall
from fleetrel.planning.track_record.steps import DatedEvents, Window

DAYS_AGO = np.arange(800)[::-1]


def shortfall_in(daily_failures, seed):
    counts = np.random.default_rng(seed).poisson(daily_failures).astype(float)
    failures = DatedEvents(Segments(np.array([len(counts)])), np.arange(1.0, len(counts) + 1), counts)
    return find_shortfall(failures, np.array([0]), Window(0.0, len(counts), 1.0))


def test_under_reported_weeks_do_not_pull_the_forecast_down():
    results = forecast_results(renewed_fleet(np.where(DAYS_AGO < 21, 0.5, 5.0)), 30)
    forecast = results.groups[0].forecast
    late = forecast.track_record.late_reports
    assert (late.days, late.missing) == (21, pytest.approx(21 * 4.5, rel=0.2))
    assert forecast.spares.expected == pytest.approx(150, rel=0.15)
    assert forecast.track_record.past[-1].held is None
    assert "The last 21 days hold only" in finding_on("Forecast", results).detail


def test_a_fall_that_lasts_is_believed_and_said():
    results = forecast_results(renewed_fleet(np.where(DAYS_AGO < 200, 0.02, 2.0)), 30)
    assert results.groups[0].forecast.spares.expected < 3
    assert "the records have gone quiet" in finding_on("Forecast", results).detail


def test_a_shutdown_that_comes_every_year_is_no_delay():
    assert shortfall_in(np.where(DAYS_AGO < 14, 0.2, 5.0), 0)
    assert not shortfall_in(np.where(DAYS_AGO % 365 < 14, 0.2, 5.0), 0)


@pytest.mark.parametrize("burstiness", [0.01, 5])
def test_complete_records_are_seldom_taken_for_late(burstiness):
    random = np.random.default_rng(0)
    found = [shortfall_in(3 * random.gamma(1 / burstiness, burstiness, 800), seed) for seed in range(300)]
    assert sum(map(bool, found)) <= 3


def test_records_that_are_complete_say_nothing_of_delays():
    assert forecast_of(renewed_fleet(np.full(800, 5.0)), 30).track_record.late_reports is None


def test_the_calm_after_a_burst_is_no_delay():
    assert not any(shortfall_in(np.where(ago == DAYS_AGO, 300.0, 2.0), ago) for ago in range(8, 60, 3))


def test_one_fleet_that_falls_silent_adds_nothing_to_another():
    silent, healthy = (
        renewed_fleet(np.where(DAYS_AGO < 28, 0, 4.0), fleet="a"),
        renewed_fleet(np.ones(800), 1, fleet="b"),
    )
    first, second = (group.forecast for group in forecast_results(pl.concat([silent, healthy]), 30).groups)
    assert first.track_record.late_reports.missing == pytest.approx(112, rel=0.2)
    assert second.track_record.late_reports is None
    assert second.spares.upper < 48
