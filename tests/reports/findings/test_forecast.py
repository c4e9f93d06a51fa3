import polars as pl
from msgspec.structs import replace
from support.reports import analysed, company, finding_on, simulated

from fleetrel.analysis.options import Options
from fleetrel.base.lives import conform_to_schema
from fleetrel.planning.options import PlanningOptions


def test_a_forecast_over_part_of_the_groups_says_so():
    units = (("a", "hours"), ("b", "hours"), ("c", "cycles"))
    lives = pl.concat(simulated(fleet, "all", 2.0, 3000, 100, 1, unit=unit) for fleet, unit in units)
    assert "in 2 of the 3 groups" in finding_on("Forecast", analysed(lives)).detail


def test_spares_for_another_horizon_than_the_headline_name_their_own():
    results = company()
    totals = tuple(replace(t, horizon=750.0) if t.component == "pump" else t for t in results.forecast_totals)
    assert "(over" not in finding_on("Forecast", results).detail
    assert (
        "for the pump (over 750 hours)"
        in finding_on("Forecast", replace(results, forecast_totals=totals)).detail
    )


def test_every_component_gets_its_spares_even_when_one_fleet_alone_has_it():
    results = company()
    [pumps] = [total for total in results.forecast_totals if total.component == "pump"]
    [boards] = [group.forecast for group in results.groups if group.component == "board"]
    detail = finding_on("Forecast", results).detail
    assert f"{pumps.spares.stock} for the pump, {boards.spares.stock} for the board" in detail
    assert "Planned replacements need parts of their own" in detail


def test_a_forecast_says_when_retired_units_could_not_be_told_from_running_ones():
    results = analysed(simulated("f", "all", 2.0, 3000, 100, 1))
    dated = replace(results, sources=(replace(results.sources[0], as_of="2026-01-01"),))
    assert "every survivor counts as in service" in finding_on("Forecast", results).detail
    assert "every survivor" not in finding_on("Forecast", dated).detail


def test_one_failure_gives_a_bound_on_the_forecast_and_no_estimate():
    lives = conform_to_schema(pl.DataFrame({"lower": [5.0, 10.0], "upper": [5.0, None], "count": [1, 50]}))
    results = analysed(lives, Options(planning=PlanningOptions(horizon=40)))
    assert finding_on("Forecast", results).headline.startswith("Expect at most")
