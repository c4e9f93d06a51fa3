"""Pruning the folder of reports."""

from support.projects import QUICK, lives_csv, run_stages, write_file, write_project

from fleetrel.project.folder import ProjectFolder
from fleetrel.project.stages.republish import publish_again


def test_old_reports_are_pruned_by_kind_and_nothing_else_is_touched(tmp_path):
    root = write_project(tmp_path, QUICK + "reports: {keep: 2}\n", pumps=lives_csv(3))
    write_file(root / "reports" / "my notes" / "a.txt", "mine")
    analysis = run_stages(root, kind="analysis").results.run.id
    first, *kept = (run_stages(root).results.run.id for _ in range(3))
    names = {path.name for path in (root / "reports").iterdir()}
    assert names == {analysis, *kept, "latest", "index.html", "my notes"}
    index = (root / "reports" / "index.html").read_text(encoding="utf-8")
    assert first in index
    assert f"./{first}/" not in index
    assert publish_again(ProjectFolder.at(root), first, None, print).report.exists()
