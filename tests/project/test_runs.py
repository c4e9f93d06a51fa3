"""What a run refits, what it compares with, and what it leaves among the reports."""

import json
import math

import pytest
from msgspec.structs import replace
from support.projects import QUICK, STATION, exposure, latest, lives, project, rows, run_stages, spells, write

from fleetrel.base.errors import InputError
from fleetrel.base.json_result import to_json
from fleetrel.project.atomic_files import point
from fleetrel.project.folder import Folder
from fleetrel.project.history import latest_groups
from fleetrel.project.request import Scope
from fleetrel.project.stages.publish import publish_again

WORK = "SELECT fitted, reused FROM runs WHERE latest"


def three_groups(fans=4):
    others = (lives(fans, component="fan", header=False), lives(5, fleet="south", header=False))
    return "".join([lives(3), *others])


def test_only_groups_whose_rows_or_settings_changed_are_fitted_again(tmp_path):
    root = project(tmp_path / "kept", records=three_groups())
    run_stages(root)
    assert rows(root, WORK) == [(3, 0)]

    header, *lines = three_groups(fans=6).splitlines(keepends=True)
    write(root / "data" / "records.csv", "".join([header, *reversed(lines)]))
    changes = run_stages(root).results.changes
    assert rows(root, WORK) == [(1, 2)]
    assert (changes.unchanged, [(check.component, check.observed) for check in changes.checks]) == (
        2,
        [("fan", 2)],
    )

    settings = QUICK + "costs: [{fleet: south, planned: 1, unplanned: 9}]\n"
    settings += "sources: [{files: data/rig.csv, covariate: load}]\n"
    rig = "hours,status,load\n5,failed,1\n7,failed,2\n9,running,1\n"
    reused = run_stages(project(root, settings, rig=rig)).results
    assert rows(root, WORK) == [(2, 2)]
    anew = run_stages(project(tmp_path / "anew", settings, records=three_groups(fans=6), rig=rig)).results
    assert to_json(reused.groups) == to_json(anew.groups)

    run_stages(project(root, settings, rig=rig.replace("failed,2", "failed,3")))
    assert rows(root, WORK) == [(1, 3)]
    run_stages(project(root, settings + "forecast: {horizon: 10}\n"))
    assert rows(root, WORK) == [(4, 0)]


def test_analysts_runs_move_neither_latest_nor_the_baseline(tmp_path):
    root = project(tmp_path, pumps=spells("2023-12-31"), fans=lives(3, component="fan"))
    first = run_stages(root).results
    assert first.changes is None
    write(root / "data" / "pumps.csv", spells("2024-01-31", outbreak=25))

    part = run_stages(root, kind="analysis", scope=Scope(fleet="south")).results
    assert ([group.fleet for group in part.groups], part.run.scope) == (["south"], "Fleet south")
    past = run_stages(root, kind="analysis", scope=Scope(as_of="2021-12-31")).results
    assert sum(g.failures for g in past.groups if g.component == "pump") == spells("2021-12-31").count(
        "failed"
    )
    assert "'fans' has no dates" in past.warnings[0]
    assert latest(root)["run"]["id"] == first.run.id
    assert rows(root, "SELECT count(upper) FROM lives") == [(sum(group.failures for group in first.groups),)]

    changes = run_stages(root).results.changes
    assert (changes.since, changes.alarms) == (first.run.id, 1)
    new = spells("2024-01-31", ["north"], outbreak=25).count("failed") - spells(
        "2023-12-31", ["north"]
    ).count("failed")
    assert (changes.checks[0].fleet, changes.checks[0].observed) == ("north", new)
    assert rows(root, "SELECT (results ->> '$.changes.alarms')::INT FROM runs WHERE latest") == [(1,)]


def test_an_as_of_date_past_the_records_adds_no_time_at_risk(tmp_path):
    root = project(tmp_path, pumps=spells("2023-12-31"))
    whole = run_stages(root).results.groups
    later = run_stages(root, kind="analysis", scope=Scope(as_of="2030-01-01")).results.groups
    assert [group.exposure for group in later] == [group.exposure for group in whole]


@pytest.mark.parametrize(
    ("scope", "words"),
    [
        (Scope(fleet="nort"), "Did you mean 'north'"),
        (Scope("south", "fan"), "'south' has no component 'fan'"),
    ],
)
def test_a_fleet_or_component_that_is_not_there_is_refused(scope, words, tmp_path):
    with pytest.raises(InputError, match=words):
        run_stages(project(tmp_path, records=three_groups()), kind="analysis", scope=scope)


def test_the_redundancy_report_fits_only_the_systems_parts_and_a_bad_system_is_left_out(tmp_path):
    root = project(tmp_path, records=three_groups())
    write(root / "systems" / "station.yaml", STATION)
    write(root / "systems" / "other.yaml", STATION.replace("north", "west"))
    outcome = run_stages(root, kind="redundancy", scope=Scope(mission=200))
    assert [(group.fleet, group.component) for group in outcome.results.groups] == [("north", "pump")]
    assert [system.reliability for system in outcome.results.systems] == [
        pytest.approx(0.9 * math.exp(-200 * 3 / exposure(3)))
    ]
    assert "no fleet 'west'" in str(outcome.fault)
    assert not (root / "reports" / "latest").exists()
    assert latest_groups(root) == []


def test_a_project_of_systems_alone_runs(tmp_path):
    write(
        tmp_path / "systems" / "one.yaml", "components: {a: {reliability: 0.9}}\nstructure: {series: [a]}\n"
    )
    write(
        tmp_path / "systems" / "eye.yaml",
        "load: {normal: {mu: 0, sigma: 3}}\nstrength: {normal: {mu: 5, sigma: 4}}\n",
    )
    run_stages(tmp_path)
    results = run_stages(tmp_path).results
    assert results.systems[0].reliability == pytest.approx(0.9)
    assert results.stresses[0].failure_probability == pytest.approx(math.erfc(1 / math.sqrt(2)) / 2)


def test_a_report_is_published_again_from_the_warehouse_alone(tmp_path):
    odd = "../So<u>th"
    root = project(tmp_path, "analysis: {charts: 1}\n", pumps=spells("2023-12-31", fleets=["north", odd]))
    write(root / "systems" / "station.yaml", STATION)
    outcome = run_stages(root)
    files = {path: path.read_bytes() for path in outcome.report.parent.rglob("*.*") if path.suffix != ".pdf"}
    for path in (*files, root / "data" / "pumps.csv"):
        path.unlink()

    assert publish_again(Folder.at(root), None, None, print).report == outcome.report
    assert {path: path.read_bytes() for path in files} == files
    assert latest_groups(root) == list(outcome.results.groups)

    own = publish_again(Folder.at(root), outcome.results.run.id, odd, print)
    assert own.report.parents[1] == root / "reports"
    [group] = own.results.groups
    assert group.curves
    assert replace(group, curves=None) == replace(outcome.results.groups[0], curves=None)
    assert json.loads(own.report.with_name("results.json").read_bytes())["run"]["scope"] == f"Fleet {odd}"
    assert len(latest(root)["groups"]) == 2
    with pytest.raises(InputError, match="no run 'nonesuch'"):
        publish_again(Folder.at(root), "nonesuch", None, print)


def test_old_reports_are_pruned_by_kind_and_nothing_else_is_touched(tmp_path):
    root = project(tmp_path, QUICK + "reports: {keep: 2}\n", pumps=lives(3))
    write(root / "reports" / "my notes" / "a.txt", "mine")
    analysis = run_stages(root, kind="analysis").results.run.id
    first, *kept = (run_stages(root).results.run.id for _ in range(3))
    names = {path.name for path in (root / "reports").iterdir()}
    assert names == {analysis, *kept, "latest", "index.html", "my notes"}
    index = (root / "reports" / "index.html").read_text(encoding="utf-8")
    assert first in index
    assert f"./{first}/" not in index
    assert publish_again(Folder.at(root), first, None, print).report.exists()


def test_latest_is_a_copy_where_there_are_no_links_and_a_link_again_after(tmp_path, monkeypatch):
    for name in "abc":
        write(tmp_path / name / "index.html", name)

    def refuse(*_, **__):
        raise PermissionError

    with monkeypatch.context() as patch:
        patch.setattr("pathlib.Path.symlink_to", refuse)
        for name in "ab":
            point(tmp_path / "latest", tmp_path / name)
            assert (tmp_path / "latest" / "index.html").read_text() == name
    point(tmp_path / "latest", tmp_path / "c")
    assert (tmp_path / "latest").resolve() == tmp_path / "c"
    assert {path.name for path in tmp_path.iterdir()} == {"a", "b", "c", "latest"}
