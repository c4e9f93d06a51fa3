"""The systems and stress cases of a run."""

import math

import pytest
from support.fault_trees import basic, event, gate, model
from support.projects import (
    STATION,
    exposure,
    run_stages,
    three_groups,
    write_file,
    write_project,
)

from fleetrel.project.history import latest_groups
from fleetrel.project.request import Scope


def test_the_redundancy_report_fits_only_the_systems_parts_and_a_bad_system_is_left_out(tmp_path):
    root = write_project(tmp_path, records=three_groups())
    write_file(root / "systems" / "station.yaml", STATION)
    write_file(root / "systems" / "other.yaml", STATION.replace("north", "west"))
    outcome = run_stages(root, kind="redundancy", scope=Scope(mission=200))
    assert [(group.fleet, group.component) for group in outcome.results.groups] == [("north", "pump")]
    assert [system.reliability for system in outcome.results.systems] == [
        pytest.approx(0.9 * math.exp(-200 * 3 / exposure(3)))
    ]
    assert "no fleet 'west'" in str(outcome.input_error)
    assert not (root / "reports" / "latest").exists()
    assert latest_groups(root) == []


def test_a_project_of_systems_alone_runs(tmp_path):
    write_file(
        tmp_path / "systems" / "one.yaml", "components: {a: {reliability: 0.9}}\nstructure: {series: [a]}\n"
    )
    write_file(
        tmp_path / "systems" / "eye.yaml",
        "load: {normal: {mu: 0, sigma: 3}}\nstrength: {normal: {mu: 5, sigma: 4}}\n",
    )
    run_stages(tmp_path)
    results = run_stages(tmp_path).results
    assert results.systems[0].reliability == pytest.approx(0.9)
    assert results.stresses[0].failure_probability == pytest.approx(math.erfc(1 / math.sqrt(2)) / 2)


def test_a_stress_file_takes_a_fitted_strength_and_a_tree_its_includes(tmp_path):
    root = write_project(tmp_path, records=three_groups())
    fitted = "{fleet: north, component: pump, distribution: exponential}"
    write_file(root / "systems" / "eye.yaml", f"load: 50\nstrength: {{fitted: {fitted}}}\n")
    write_file(root / "systems" / "tree.xml", model(gate("top", event("a")), '<include file="data.xml"/>'))
    write_file(root / "systems" / "data.xml", basic("a", 0.25))
    results = run_stages(root).results
    assert results.stresses[0].reliability == pytest.approx(math.exp(-50 * 3 / exposure(3)))
    assert [system.unreliability for system in results.systems] == [pytest.approx(0.25)]
