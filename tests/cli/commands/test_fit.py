import os
import re

import pytest
from scipy import integrate, optimize, stats
from support.command import answer, fleetrel

FAILED, RUNNING = [410, 980, 1350, 1420, 1900, 2300], [600, 2500, 2500, 2500]


@pytest.fixture
def records(tmp_path):
    rows = [f"{age},failed" for age in FAILED] + [f"{age},running" for age in RUNNING]
    (tmp_path / "pumps.csv").write_text("\n".join(["hours,status", *rows]))
    return tmp_path / "pumps.csv"


def test_the_json_holds_the_fit_and_follows_the_flags(records):
    flags = [
        "--distribution",
        "Weibull",
        "--confidence",
        0.95,
        "--at",
        1000,
        "--horizon",
        300,
        "--periods",
        2,
    ]
    found = answer("fit", records, *flags)
    [group] = found["groups"]
    shape, _, scale = stats.weibull_min.fit(stats.CensoredData(FAILED, right=RUNNING), floc=0)
    law = stats.weibull_min(shape, 0, scale)
    assert found["records"] == {"read": 10, "accepted": 10, "quarantined": 0, "filtered": 0}
    assert (found["schema"], found["confidence"], list(group["fits"])) == (1, 0.95, ["weibull"])
    assert (group["fleet"], group["component"], group["time_unit"]) == ("pumps", "all", "hours")
    assert group["fits"]["weibull"]["reliability"][0]["value"] == pytest.approx(law.sf(1000), rel=1e-4)
    expected = sum(1 - law.sf(age + 300) / law.sf(age) for age in RUNNING)
    assert group["forecast"]["expected"] == pytest.approx(expected, rel=1e-3)
    assert len(group["forecast"]["periods"]) == 2


def test_costs_give_the_replacement_age_of_the_fitted_law(tmp_path):
    ages = stats.weibull_min(3, 0, 1000).rvs(60, random_state=1)
    (tmp_path / "belts.csv").write_text("\n".join(["hours,status", *(f"{age},failed" for age in ages)]))
    flags = ["--distribution", "weibull", "--cost", "planned=1", "--cost", "Unplanned=5"]
    [group] = answer("fit", tmp_path / "belts.csv", *flags)["groups"]
    law = stats.weibull_min(*stats.weibull_min.fit(ages, floc=0))
    best = optimize.minimize_scalar(
        lambda age: (1 + 4 * law.cdf(age)) / integrate.quad(law.sf, 0, age)[0], bounds=(100, 2000)
    )
    assert group["replacement"]["age"]["value"] == pytest.approx(best.x, rel=1e-3)


def test_the_same_input_gives_the_same_bytes_and_loads_no_heavy_library(records):
    traced = fleetrel("fit", records, "--json", env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    loaded = {line.rpartition("|")[2].strip() for line in traced.stderr.splitlines()}
    assert "polars" in loaded
    assert not loaded & {"prefect", "great_expectations", "duckdb", "matplotlib", "pandas", "scipy.stats"}
    assert traced.stdout == fleetrel("fit", records, "--json").stdout


def test_the_terminal_says_how_the_file_was_read_and_keeps_names_as_text(records):
    shown = fleetrel("fit", records, "--name", "[bold]Насос\x1b[2J").stdout
    assert "10 rows, 10 accepted" in shown
    assert "[bold]Насос" in shown
    assert "\x1b" not in shown
    assert not re.findall(r"\bNone\b(?! of)|\bnan\b", shown)


def test_a_terminal_without_unicode_still_gets_the_answer(records):
    assert "6 failures" in fleetrel("fit", records, env=os.environ | {"PYTHONIOENCODING": "ascii"}).stdout


def test_a_report_needs_no_project(records):
    fleetrel("fit", records, "--report", "out.html", cwd=records.parent)
    assert sorted(path.name for path in records.parent.iterdir()) == ["out.html", "pumps.csv"]
    assert "<svg" in (records.parent / "out.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["missing.csv"], "missing.csv"),
        (["--distribution", "weibul"], "Did you mean 'weibull'"),
        (["--confidence", "95"], "such as --confidence 0.95"),
        (["--horizon", "0"], "horizon must be above 0"),
        (["--use", "load"], "--use load=1.5"),
        (["--cost", "planned=1"], "unplanned cost is missing"),
        (["--cost", "planed=1"], "Did you mean 'planned'"),
        (["--cost", "planned=1", "--cost", "planned=2"], "given twice"),
        (["--cost", "planned=0", "--cost", "unplanned=2"], "above 0"),
        (["--map", "time=age"], "hours"),
        (["--report", "out.docx"], ".pdf"),
    ],
)
def test_wrong_input_exits_with_2_and_the_remedy(records, flags, words):
    done = fleetrel("fit", records, *flags, "--json", code=2)
    assert words in done.stderr
    assert done.stdout == ""
