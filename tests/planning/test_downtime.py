"""Planning from outage logs, whose ages are up-time, against what a simulated plant went on to do."""

import numpy as np
import polars as pl
import pytest
from support.outages import Plant
from support.planning import fit_groups, plan_group
from support.records import day, load, table

from fleetrel.analysis.options import Options
from fleetrel.analysis.per_group import analyse_groups
from fleetrel.life.options import LifeOptions
from fleetrel.planning.changes.since_last_run import RunState, find_changes
from fleetrel.planning.forecast.totals import forecast_totals
from fleetrel.planning.options import PlanningOptions
from fleetrel.planning.per_group import plan_groups

PLANTS = {
    "95% available": {"repair": 2},
    "long repairs": {"repair": 24},
    "planned stops": {"repair": 6, "planned": 5},
    "stops for other parts": {"repair": 8, "parts": ("pump", "valve", "motor")},
}


def changes(before, now):
    options = Options(LifeOptions(("weibull",)))
    return find_changes(*(RunState(lives, analyse_groups(lives, options)) for lives in (before, now)), 0.9)


@pytest.mark.parametrize("kind", PLANTS)
def test_forecasts_over_the_calendar_match_what_then_fails(tmp_path, kind):
    plant = Plant.simulate(0, days=600, units=600, **PLANTS[kind])
    lives = plant.lives(tmp_path, 400).filter(component="pump")
    soon, later = (plan_group(lives, horizon=days) for days in (25, 200))
    assert soon.forecast.expected == pytest.approx(len(set(plant.failed_units(400, 425))), rel=0.12)
    assert later.forecast.spares.expected == pytest.approx(len(plant.failed_units(400, 600)), rel=0.03)
    assert soon.backtest.expected == pytest.approx(soon.backtest.observed, rel=0.12)
    assert soon.forecast.in_service == 600
    assert soon.forecast.repair_time == pytest.approx(PLANTS[kind]["repair"], rel=0.05)


def test_a_back_test_counts_the_first_failures_of_the_units_that_were_not_under_repair(tmp_path):
    plant = Plant.simulate(1, days=400, repair=15, planned=2)
    backtest = plan_group(plant.lives(tmp_path, 400), horizon=30).backtest
    down = {unit for unit, cause, start, end in plant.stops if cause and start <= 370 < end}
    assert down
    assert backtest.in_service == 40 - len(down)
    assert backtest.observed == len(set(plant.failed_units(370, 400)) - down)


def test_units_under_repair_at_the_end_do_not_pass_for_a_worsening_trend(tmp_path):
    lives = Plant.simulate(2, days=400, units=300, repair=24, shape=1.0).lives(tmp_path, 400)
    assert plan_group(lives).recurrence.trend == "none_shown"


def test_the_forecast_says_what_it_assumes_of_stops(tmp_path):
    """Each 100 days hold 60 of running, 20 of a planned stop and 20 of repair."""
    rows = [
        (unit, status, day(cycle + start), day(cycle + start + 20))
        for unit in "AB"
        for cycle in range(0, 3000, 100)
        for status, start in (("failure", 0), ("planned", 50))
    ]
    log = table("unit,status,start,end", rows)
    lives = load(tmp_path, log, shape="outages", failed=("failure",), as_of=str(day(3000))).lives
    plan = plan_group(lives, fit_groups(lives, "exponential"), horizon=1000)
    assert (plan.forecast.running_share, plan.forecast.repair_time) == pytest.approx((0.75, 20), rel=0.01)
    assert plan.forecast.spares.expected == pytest.approx(20, rel=0.05)
    assert any("down for about 40%" in warning for warning in plan.warnings)


@pytest.mark.parametrize("shape", ["events", "dated"])
def test_other_records_are_forecast_as_running_throughout(tmp_path, shape):
    """In `dated`, two serials take turns in one place, so a part on the shelf stops nothing."""
    edges = np.cumsum(np.random.default_rng(0).integers(5, 60, 30)).tolist()
    if shape == "events":
        text = table("unit,date", [("A", day(edge)) for edge in edges])
    else:
        ends = [*map(day, edges[1:]), None]
        rows = [
            ("AB"[k % 2], day(edges[k]), end, "failed" if end else "running") for k, end in enumerate(ends)
        ]
        text = table("serial,installed,removed,status", rows)
    forecast = plan_group(load(tmp_path, text, shape=shape).lives).forecast
    assert forecast.running_share is forecast.repair_time is None


def test_a_plan_is_the_same_alone_and_among_others_and_totals_allow_for_stops(tmp_path):
    fleets = [
        Plant.simulate(3, days=300, **PLANTS[kind]).lives(tmp_path, 300).with_columns(fleet=pl.lit(kind))
        for kind in ("95% available", "long repairs", "planned stops")
    ]
    lives, options = pl.concat(fleets), PlanningOptions(horizon=90)
    groups = fit_groups(lives)
    plans = plan_groups(lives, groups, options, 0.9)
    assert plans == [plan_group(fleet, horizon=90) for fleet in fleets]
    forecasts = [plans[0].forecast, plan_group(fleets[1], horizon=7).forecast, plans[2].forecast]
    [total] = forecast_totals(lives, groups, forecasts, options, 0.9)
    assert total.spares.expected == pytest.approx(sum(plan.forecast.spares.expected for plan in plans))


@pytest.mark.parametrize("under_way", ["whole", "open-ended", "missing"])
def test_a_later_export_shows_what_was_predicted_however_it_lists_stops_under_way(tmp_path, under_way):
    plants = {f"{seed:02}": Plant.simulate(seed, days=560, repair=20, planned=1) for seed in range(12)}
    first, soon, later = (
        pl.concat(
            plant.lives(tmp_path, on, under_way).with_columns(fleet=pl.lit(name))
            for name, plant in plants.items()
        )
        for on in (500, 507, 560)
    )
    assert changes(first, first).unchanged == len(plants)
    for export in (soon, later):
        found = changes(first, export)
        expected, observed = np.sum([(check.expected, check.observed) for check in found.checks], axis=0)
        assert found.alarms == 0
        assert abs(observed - expected) < 3 * np.sqrt(observed)


def test_a_later_export_of_a_plant_that_got_worse_raises_an_alarm(tmp_path):
    plant = Plant.simulate(5, days=500, repair=2)
    healthy = [stop for stop in plant.stops if stop[3] < 500]
    worse = Plant([*healthy, *((unit, "pump", on, on + 2.0) for unit in range(40) for on in (505, 515, 525))])
    [check] = changes(worse.lives(tmp_path, 500), worse.lives(tmp_path, 530)).checks
    assert (check.verdict, check.observed) == ("more", 120)
