"""What a run revises in a group by the other groups is stored with the run, and read back."""

import numpy as np
import pytest
from support.projects import query_rows, run_stages, write_project

from fleetrel.project.folder import ProjectFolder
from fleetrel.project.stages.republish import publish_again

SETTINGS = """analysis: {distributions: [exponential, weibull], charts: 0}
forecast: {horizon: 300}
costs: [{planned: 1, unplanned: 20}]
"""


def small_sites(until):
    random = np.random.default_rng(0)
    lives, ages = 1000 * random.weibull(3, (12, 20)), random.uniform(0.3, 1, (12, 20)) * until
    rows = (
        f"site{site:02},pump,{min(life, ages[site, k]):.1f},{int(life <= ages[site, k])}"
        for (site, k), life in np.ndenumerate(lives)
    )
    return "fleet,component,hours,failed\n" + "\n".join(rows) + "\n"


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    root = write_project(tmp_path_factory.mktemp("sites"), SETTINGS, pumps=small_sites(700))
    return root, run_stages(root).results


@pytest.mark.parametrize("fleet", [None, "site03"])
def test_a_report_written_again_keeps_the_pooled_forecasts(project, fleet):
    root, results = project
    assert {group.forecast.basis for group in results.groups} == {"pooled"}
    again = publish_again(ProjectFolder.at(root), None, fleet, print).results
    assert list(again.groups) == [group for group in results.groups if fleet in (None, group.fleet)]


def test_sql_gives_the_pooled_forecasts(project):
    root, results = project
    stored = [result for [result] in query_rows(root, "SELECT result FROM groups ORDER BY fleet")]
    for result, group in zip(stored, results.groups, strict=True):
        assert result["forecast"]["spares"]["expected"] == group.forecast.spares.expected
        assert result["forecast"]["weights"] == {"weibull": 1.0}
        assert result["replacement"]["verdict"] == group.replacement.verdict == "replace"


def test_a_change_of_advice_is_between_the_pooled_ages_that_were_reported(tmp_path):
    before = run_stages(write_project(tmp_path, SETTINGS, pumps=small_sites(700))).results
    cheaper = SETTINGS.replace("unplanned: 20", "unplanned: 5")
    now = run_stages(write_project(tmp_path, cheaper)).results
    changes = {change.fleet: change for change in now.changes.groups if change.kind == "replacement"}
    for old, new in zip(before.groups, now.groups, strict=True):
        ages = [f"replace at {group.replacement.age.value:.0f} hours" for group in (old, new)]
        assert [changes[new.fleet].before, changes[new.fleet].now] == ages
