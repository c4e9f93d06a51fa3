import re

import polars as pl
import pytest
from msgspec.structs import replace
from support.reports import all_text, analysed, company, hostile, report_of, simulated

from fleetrel.analysis.options import Options
from fleetrel.lives import conform
from fleetrel.reports.content import Figures, Table
from fleetrel.reports.document import compose


def sections(parts):
    for part in parts:
        yield part
        yield from sections(part.sections)


def titled(report, title):
    return next(part for part in sections(report.sections) if part.title == title)


def exhibits(part):
    charts = [figure.title for block in part.blocks if isinstance(block, Figures) for figure in block.items]
    return charts + [block.title for block in part.blocks if isinstance(block, Table)]


def lives_of(lower, upper, **more):
    frame = pl.DataFrame({"lower": lower, "upper": upper, **more})
    return conform(frame.cast({"lower": pl.Float64, "upper": pl.Float64}))


AWKWARD = {
    "no failures": lives_of([5, 9], [None, None]),
    "one life": lives_of([7], [7]),
    "all at one age": lives_of([7, 7, 7], [7, 7, 7]),
    "no time at risk": lives_of([0, 0], [None, None]),
    "only inspections": lives_of([0, 0, 0, 5, 9], [5, 9, 12, None, None], count=[3, 8, 9, 20, 7]),
    "late entry": lives_of([12, 15, 19, 30], [12, 15, 19, None], entry=[10.0, 11.0, 10.0, 20.0]),
    "tiny ages": simulated("f", "all", 2.0, 1e-9, 50, 1, watched=2e-9),
    "huge ages": simulated("f", "all", 0.3, 1e13, 50, 1, watched=1e14),
    "a billion survivors": lives_of([3, 5, 8, 10], [3, 5, 8, None], count=[1, 1, 1, 10**9]),
}


def check_sound(report):
    parts = list(sections(report.sections))
    anchors = [part.anchor for part in parts]
    tables = [block for part in parts for block in part.blocks if isinstance(block, Table)]
    links = {cell.link[1:] for table in tables for row in table.rows for cell in row if cell.link}
    assert len(set(anchors)) == len(anchors)
    assert links | {finding.anchor for finding in report.findings} <= set(anchors)
    assert all(len(row) == len(table.columns) for table in tables for row in table.rows)
    assert not re.findall(
        r"\b(?:nan|NaN|inf|None\b(?! of the)|null|True|False)\b|–%|– \w| \(\)|\.\.\s", all_text(report)
    )


@pytest.mark.parametrize("build", [company, hostile])
def test_every_link_has_its_section_and_no_raw_value_shows(build):
    check_sound(report_of(build))


@pytest.mark.parametrize("case", AWKWARD)
def test_awkward_records_still_give_a_sound_report(case):
    report = compose(analysed(AWKWARD[case]))
    check_sound(report)
    assert len(report.findings) >= 2


def test_a_group_has_every_chart_and_table_of_a_life_data_study():
    shown = exhibits(titled(report_of(company), "south / pump"))
    assert shown[:5] == [
        "Weibull probability plot",
        "Failure rate by age",
        "Survival",
        "Forecast",
        "Cost against replacement age",
    ]
    assert {"Laws compared", "χ² check: the data do not reject the Weibull law"} <= set(shown)


def test_a_system_has_its_diagram_and_every_chart_of_the_advice():
    system = titled(report_of(company), "station")
    assert {"Block diagram", "Reliability over time"} <= set(exhibits(system))
    assert exhibits(system.sections[-1])[:4] == [
        "Exact gain from one more copy",
        "What each outlay buys",
        "Centroids",
        "Series-parallel corridor",
    ]


def test_charts_of_fitted_laws_mark_where_they_extrapolate():
    [charts] = [b for b in titled(report_of(company), "south / pump").blocks if isinstance(b, Figures)]
    assert all("Extrapolated" in [key.label for key in figure.keys] for figure in charts.items[:3])


def test_a_group_without_failures_gets_words_and_bounds_in_place_of_figures():
    report = report_of(company)
    [row] = [row for row in titled(report, "All groups").blocks[-1].rows if row[1].text == "hose"]
    assert "Not enough failures" in [cell.text for cell in row]
    assert exhibits(titled(report, "north / hose")) == ["What can be said of life"]


def test_groups_past_the_charts_setting_are_listed_without_a_section():
    lives = pl.concat(simulated(f"f{n}", "all", 2.0, 3000, 50, n) for n in range(3))
    report = compose(analysed(lives, Options(charts=1)))
    overview = titled(report, "All groups")
    assert sorted(bool(row[0].link) for row in overview.blocks[-1].rows) == [False, False, True]
    assert "fleetrel report --fleet" in overview.blocks[0].text
    check_sound(report)


def test_a_refused_source_says_so_where_it_is_described():
    results = analysed(AWKWARD["one life"])
    results = replace(
        results, sources=(replace(results.sources[0], refusal="Half of the rows broke a rule."),)
    )
    assert "The gate refused it." in all_text(titled(compose(results), "records"))
