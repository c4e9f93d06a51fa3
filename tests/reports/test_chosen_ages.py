import polars as pl
import pytest
from support.reports import all_text, analysed, simulated

from fleetrel.analysis.options import Options
from fleetrel.base.errors import InputError
from fleetrel.cli.terminal.layout import section_lines
from fleetrel.life.options import LifeOptions
from fleetrel.project.folder import ProjectFolder
from fleetrel.project.settings.reading import read_settings
from fleetrel.reports.document import compose_report
from fleetrel.reports.exports import result_tables
from fleetrel.reports.findings.ranking import rank_findings
from fleetrel.reports.summaries.groups import group_summaries

STATED = LifeOptions(("weibull",), at=(0.0, 1000.0), b_lives=(1.0,), fixed={"shape": 2.0, "scale": 2000.0})


@pytest.mark.parametrize("fleets", [1, 5])
def test_the_terminal_the_report_and_the_csv_give_what_was_asked_for(fleets):
    lives = pl.concat(simulated(f"f{n}", "all", 2.0, 2000, 50, n) for n in range(fleets))
    results = analysed(lives, Options(STATED, charts=1))
    terminal = "\n".join(line for section in group_summaries(results) for line in section_lines(section))
    for text in (terminal, all_text(compose_report(results))):
        # B1 = 2,000 × √(-ln 0.99) = 200.5, and R(1,000) = exp(-1/4).
        assert all(words in text for words in ("B1", "201", "77.9%", "100%"))
    table = dict(result_tables(results))["groups"]
    assert table["b1"].to_list() == pytest.approx([200.5027] * fleets)
    assert table["reliability_at_1000"].to_list() == pytest.approx([0.7788008] * fleets)


def test_a_group_that_the_fixed_values_cannot_describe_is_named():
    options = Options(LifeOptions(("weibull3",), fixed={"location": 1500.0}))
    text = " ".join(map(str, rank_findings(analysed(simulated("north", "all", 2.0, 2000, 50, 1), options))))
    assert "With the fixed values, no law can be fitted to north" in text
    assert "too few" not in text


def test_the_project_file_has_a_key_for_each_flag(tmp_path):
    lines = ["distributions: [weibull]", "at: [0, 1000]", "b_life: [1]", "fix: {shape: 2, Scale: 2000}"]
    (tmp_path / "fleetrel.yaml").write_text("\n  ".join(["analysis:", *lines]))
    assert read_settings(ProjectFolder(tmp_path)).options.life == STATED
    (tmp_path / "fleetrel.yaml").write_text("\n  ".join(["analysis:", *lines[:3], "fix: {sigma: 2}"]))
    with pytest.raises(InputError, match=r"line 5: .* 'sigma'"):
        read_settings(ProjectFolder(tmp_path))
