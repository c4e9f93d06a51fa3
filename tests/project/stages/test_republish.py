"""Publishing a stored run again."""

import json

import pytest
from msgspec.structs import replace
from support.projects import (
    STATION,
    dated_csv,
    latest_results,
    run_stages,
    write_file,
    write_project,
)

from fleetrel.base.errors import InputError
from fleetrel.project.folder import ProjectFolder
from fleetrel.project.history import latest_groups
from fleetrel.project.stages.republish import publish_again


def test_a_report_is_published_again_from_the_warehouse_alone(tmp_path):
    odd = "../So<u>th"
    root = write_project(
        tmp_path, "analysis: {charts: 1}\n", pumps=dated_csv("2023-12-31", fleets=["north", odd])
    )
    write_file(root / "systems" / "station.yaml", STATION)
    outcome = run_stages(root)
    files = {path: path.read_bytes() for path in outcome.report.parent.rglob("*.*") if path.suffix != ".pdf"}
    for path in (*files, root / "data" / "pumps.csv"):
        path.unlink()

    assert publish_again(ProjectFolder.at(root), None, None, print).report == outcome.report
    assert {path: path.read_bytes() for path in files} == files
    assert latest_groups(root) == list(outcome.results.groups)

    own = publish_again(ProjectFolder.at(root), outcome.results.run.id, odd, print)
    assert own.report.parents[1] == root / "reports"
    [group] = own.results.groups
    assert group.curves
    assert replace(group, curves=None) == replace(outcome.results.groups[0], curves=None)
    assert json.loads(own.report.with_name("results.json").read_bytes())["run"]["scope"] == f"Fleet {odd}"
    assert len(latest_results(root)["groups"]) == 2
    with pytest.raises(InputError, match="no run 'nonesuch'"):
        publish_again(ProjectFolder.at(root), "nonesuch", None, print)
