import re
import subprocess
import sys

import numpy as np
import polars as pl
import pytest
from msgspec.structs import replace
from support.reports import analysed, bolt, company, simulated, station

from fleetrel.analysis.options import Options
from fleetrel.analysis.results import Problem
from fleetrel.base.lives import conform
from fleetrel.life.results import Bounded
from fleetrel.planning.options import PlanningOptions
from fleetrel.reports.findings.ranking import MOST, findings
from fleetrel.reports.findings.statements import plan_additions


def about(topic, results):
    [finding] = [each for each in findings(results) if each.topic == topic]
    return finding


def test_what_calls_for_action_comes_first_and_the_data_last():
    found = findings(company())
    assert [each.topic for each in found if each.tone == "act"] == ["Changed", "Replace", "Fleets", "System"]
    assert [each.tone for each in found[:4]] == ["act"] * 4
    assert found[-1].headline == "3 of 1,173 rows broke a rule and were set aside."


@pytest.mark.parametrize(
    ("topic", "words"),
    [
        ("Changed", "In fleet north, the board is failing more than predicted. It had 30 new failures"),
        ("Replace", "In fleet south, replace each pump at an age of about"),
        ("Fleets", "In fleet south, the pump fails"),
        ("Wear-out", "In fleet south, the pump wears out"),
        ("Fails early", "In fleet north, the board fails most when it is new."),
        ("Forecast", "in the next 500 hours."),
    ],
)
def test_the_findings_tell_the_story_that_was_simulated(topic, words):
    assert words in str(about(topic, company()))


def test_a_system_short_of_its_target_is_told_what_would_reach_it():
    assert str(about("System", company())) == (
        "“station” has an 81.1% chance of lasting 1,000 hours, short of its 95% target. "
        "Adding one copy of controller (cost 100) would raise it to 95.8%."
    )


def test_an_overstressed_part_is_given_its_chance_of_failure():
    assert about("Strength", company()).headline == "“bolt” has a 2.28% chance of failing under one load."


def test_no_failures_is_a_bound_and_never_a_promise_of_none():
    lives = simulated("hoses", "all", 1.0, 1e12, 40, 4)
    finding = about("Failures", analysed(lives))
    bound = 2.302585 / lives["lower"].sum() * 1e3  # -ln(0.1) failures over the time at risk
    assert finding.headline == "There were no failures in 40 lives."
    assert f"below {bound:.3f} per 1,000 hours" in finding.detail


def test_a_finding_on_a_handful_of_failures_says_so():
    lives = simulated("few", "all", 6.0, 1000, 8, 1)
    assert f"rests on only {lives['upper'].count()} failures" in str(about("Wear-out", analysed(lives)))


def test_a_b10_beyond_the_data_is_not_quoted_as_if_it_had_been_seen():
    text = " ".join(map(str, findings(analysed(simulated("young", "all", 3.0, 9000, 3000, 1)))))
    assert "Fewer than a tenth fail by 3,000 hours, the oldest age seen" in text


def test_a_refused_source_and_a_broken_file_come_before_everything_else():
    results = company()
    refused = replace(results.sources[0], refusal="Too many rows broke the rules.")
    results = replace(results, sources=(refused,), problems=(Problem("systems/a.yaml", "It has no parts."),))
    found = findings(results)
    assert [each.headline for each in found[:2]] == [
        "The latest records of records were refused.",
        "1 file could not be used: a.yaml.",
    ]
    assert len(found) == MOST
    assert found[-1].topic == "Data"


def test_a_forecast_over_part_of_the_groups_says_so():
    units = (("a", "hours"), ("b", "hours"), ("c", "cycles"))
    lives = pl.concat(simulated(fleet, "all", 2.0, 3000, 100, 1, unit=unit) for fleet, unit in units)
    assert "in 2 of the 3 groups" in about("Forecast", analysed(lives)).detail


def test_spares_for_another_horizon_than_the_headline_name_their_own():
    results = company()
    totals = tuple(replace(t, horizon=750.0) if t.component == "pump" else t for t in results.forecast_totals)
    assert "(over" not in about("Forecast", results).detail
    assert (
        "for the pump (over 750 hours)" in about("Forecast", replace(results, forecast_totals=totals)).detail
    )


def test_every_component_gets_its_spares_even_when_one_fleet_alone_has_it():
    results = company()
    [pumps] = [total for total in results.forecast_totals if total.component == "pump"]
    [boards] = [group.forecast for group in results.groups if group.component == "board"]
    detail = about("Forecast", results).detail
    assert f"{pumps.spares.stock} for the pump, {boards.spares.stock} for the board" in detail
    assert "Planned replacements need parts of their own" in detail


def test_a_forecast_says_when_retired_units_could_not_be_told_from_running_ones():
    results = analysed(simulated("f", "all", 2.0, 3000, 100, 1))
    dated = replace(results, sources=(replace(results.sources[0], as_of="2026-01-01"),))
    assert "every survivor counts as in service" in about("Forecast", results).detail
    assert "every survivor" not in about("Forecast", dated).detail


def test_one_failure_gives_a_bound_on_the_forecast_and_no_estimate():
    lives = conform(pl.DataFrame({"lower": [5.0, 10.0], "upper": [5.0, None], "count": [1, 50]}))
    results = analysed(lives, Options(planning=PlanningOptions(horizon=40)))
    assert about("Forecast", results).headline.startswith("Expect at most")


def test_a_rate_that_rises_and_then_falls_is_not_called_wear_out():
    # A log-logistic hazard of shape 4 and scale 100 peaks at 100 × 3^(1/4) = 132.
    shares = (np.arange(2000) + 0.5) / 2000
    ages = 100 * (shares / (1 - shares)) ** 0.25
    finding = about("Wear-out", analysed(conform(pl.DataFrame({"lower": ages, "upper": ages}))))
    assert "up to a point" in finding.headline
    peak = re.search(r"peaks at about (\d+)", finding.detail)[1]
    assert int(peak) == pytest.approx(132, rel=0.1)  # it is read off the chart's curve


def test_a_report_on_one_fleet_does_not_lead_with_another_fleet():
    north = replace(company(), groups=tuple(group for group in company().groups if group.fleet == "north"))
    assert "Fleets" not in [each.topic for each in findings(north)]


def test_a_refused_source_is_not_passed_off_as_a_quiet_one():
    results = company()
    quiet = replace(results.changes, checks=(), systems=(), groups=())
    results = replace(results, changes=quiet, sources=(replace(results.sources[0], refusal="Too many."),))
    results = replace(results, stresses=())
    assert "refused records were not checked" in about("Changed", results).headline
    assert "1,173 were not used" in about("Data", results).headline


def test_a_target_within_the_bounds_of_the_fits_is_not_taken_as_met():
    system = replace(station(), target=0.8, meets_target=True, interval=Bounded(0.811, 0.7, 0.9))
    detail = about("System", replace(company(), systems=(system,))).detail
    assert "70% to 90%, on either side of the target" in detail


def test_copies_are_counted_in_words():
    plan = replace(station().recommendation.target_plan, added={"a": 1, "b": 2, "c": 0, "d": 1})
    assert plan_additions(plan, 4) == "2 copies of b, plus one copy each of a and d"


def test_a_trend_that_chance_would_give_among_many_groups_says_so():
    lives = pl.concat(simulated(f"f{n}", "all", 1.0, 1500, 80, n) for n in range(60))
    trends = [
        each
        for each in findings(analysed(lives, Options(charts=0)))
        if each.topic in ("Wear-out", "Fails early")
    ]
    assert trends
    assert all("about 3 would look so by chance alone" in each.detail for each in trends)


def test_models_alone_give_findings_without_a_word_on_data():
    nothing = replace(company(), groups=(), sources=(), forecast_totals=(), comparisons=())
    results = replace(nothing, changes=None, systems=(station(),), stresses=(bolt(),))
    assert [each.topic for each in findings(results)] == ["System", "Strength"]


def test_the_findings_load_no_drawing_or_typesetting_library():
    code = "import sys, fleetrel.reports.findings.ranking\n"
    code += "print({'matplotlib', 'typst', 'jinja2'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"
