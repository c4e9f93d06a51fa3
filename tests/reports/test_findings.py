import subprocess
import sys

import polars as pl
import pytest
from msgspec.structs import replace
from support.reports import analysed, bolt, company, simulated, station

from fleetrel.analysis.options import Options
from fleetrel.reports.findings import MOST, findings
from fleetrel.results import Problem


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
        ("Changed", "Failures have risen in north / board. It had 30 new failures"),
        ("Replace", "Replace south / pump at an age of about"),
        ("Fleets", "In fleet south, pump fails"),
        ("Wear-out", "Failures rise with age in south / pump."),
        ("Fails early", "Failures come early in north / board."),
        ("Forecast", "in the next 500 hours."),
    ],
)
def test_the_findings_tell_the_story_that_was_simulated(topic, words):
    assert words in str(about(topic, company()))


def test_a_system_short_of_its_target_is_told_what_would_reach_it():
    assert str(about("System", company())) == (
        "“station” has an 81.1% chance of lasting 1,000 hours, short of its 95% target. "
        "Adding 1 × controller (cost 100) would reach 95.8%."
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
    assert "will last that time" in about("Forecast", results).detail
    assert "will last 750 hours" in about("Forecast", replace(results, forecast_totals=totals)).detail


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
    code = (
        "import sys, fleetrel.reports.findings; print({'matplotlib', 'typst', 'jinja2'} & set(sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"
