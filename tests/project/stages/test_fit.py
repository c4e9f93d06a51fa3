"""Which groups a run fits, and which it reuses."""

import pytest
from support.projects import QUICK, query_rows, run_stages, three_groups, write_file, write_project

from fleetrel.base.errors import InputError
from fleetrel.base.json_result import to_json
from fleetrel.project.request import Scope

WORK = "SELECT fitted, reused FROM runs WHERE latest"


def test_only_groups_whose_rows_or_settings_changed_are_fitted_again(tmp_path):
    root = write_project(tmp_path / "kept", records=three_groups())
    run_stages(root)
    assert query_rows(root, WORK) == [(3, 0)]

    header, *lines = three_groups(fans=6).splitlines(keepends=True)
    write_file(root / "data" / "records.csv", "".join([header, *reversed(lines)]))
    changes = run_stages(root).results.changes
    assert query_rows(root, WORK) == [(1, 2)]
    assert (changes.unchanged, [(check.component, check.observed) for check in changes.checks]) == (
        2,
        [("fan", 2)],
    )

    settings = QUICK + "costs: [{fleet: south, planned: 1, unplanned: 9}]\n"
    settings += "sources: [{files: data/rig.csv, covariate: load}]\n"
    rig = "hours,status,load\n5,failed,1\n7,failed,2\n9,running,1\n"
    reused = run_stages(write_project(root, settings, rig=rig)).results
    assert query_rows(root, WORK) == [(2, 2)]
    anew = run_stages(
        write_project(tmp_path / "anew", settings, records=three_groups(fans=6), rig=rig)
    ).results
    assert to_json(reused.groups) == to_json(anew.groups)

    run_stages(write_project(root, settings, rig=rig.replace("failed,2", "failed,3")))
    assert query_rows(root, WORK) == [(1, 3)]
    run_stages(write_project(root, settings + "forecast: {horizon: 10}\n"))
    assert query_rows(root, WORK) == [(4, 0)]


@pytest.mark.parametrize(
    ("scope", "words"),
    [
        (Scope(fleet="nort"), "Did you mean 'north'"),
        (Scope("south", "fan"), "'south' has no component 'fan'"),
    ],
)
def test_a_fleet_or_component_that_is_not_there_is_refused(scope, words, tmp_path):
    with pytest.raises(InputError, match=words):
        run_stages(write_project(tmp_path, records=three_groups()), kind="analysis", scope=scope)
