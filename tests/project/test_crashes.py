"""Whatever befalls a run, the warehouse and reports/latest stay whole, and the next run succeeds."""

import os
import shutil
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest
from support.projects import (
    STATION,
    latest_results,
    lives_csv,
    query_rows,
    run_stages,
    write_file,
    write_project,
)
from support.serving import wait_until

from fleetrel.project.filesystem import file_ready
from fleetrel.project.history import run_history
from fleetrel.warehouse.database import Warehouse
from fleetrel.warehouse.errors import TransientError

RUN = "import sys; from support.projects import run_stages; run_stages(sys.argv[1], print, interactive=True)"
KILL_AFTER = """
import importlib, os, signal
module = importlib.import_module("fleetrel.{}")
real = module.{}
def fatal(*arguments, **keywords):
    real(*arguments, **keywords)
    os.kill(os.getpid(), signal.SIGKILL)
setattr(module, real.__name__, fatal)
"""
# Past this limit a write fails as it does on a full disk.
NO_ROOM = """
import resource, support.projects
def limit(): resource.setrlimit(resource.RLIMIT_FSIZE, ({}, resource.RLIM_INFINITY))
stage = support.projects.{}
real = stage.{}
setattr(stage, real.__name__, lambda *arguments: limit() or real(*arguments))
"""
HOLD = "import duckdb, sys; db = duckdb.connect(sys.argv[1], read_only={}); print(flush=True); input()"


def start_python(code, argument):
    """Start running this code in a new interpreter that can import `support`."""
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[1]), "PYTHONUNBUFFERED": "1"}
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    return subprocess.Popen([sys.executable, "-c", code, argument], env=environment, text=True, **pipes)


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    root = write_project(tmp_path_factory.mktemp("first"), pumps=lives_csv(3))
    write_file(root / "systems" / "station.yaml", STATION)
    run_stages(root)
    return root


@pytest.fixture
def root(first_run, tmp_path):
    """A project whose report shows 3 failures, and whose file now holds 6."""
    copy = shutil.copytree(first_run, tmp_path / "project", symlinks=True)
    write_file(copy / "data" / "pumps.csv", lives_csv(6))
    return copy


def failures(root):
    """Return the number of failures in the report, in the stored lives and in the stored fits."""
    [(stored, fitted)] = query_rows(
        root, "SELECT count(upper), (SELECT result ->> 'failures' FROM groups) FROM lives"
    )
    return latest_results(root)["groups"][0]["failures"], stored, int(fitted)


def assert_the_next_run_succeeds(root):
    outcome = run_stages(root)
    assert (outcome.input_error, failures(root)) == (None, (6, 6, 6))
    published = {run for (run,) in query_rows(root, "SELECT id FROM runs WHERE status = 'done'")}
    assert {path.name for path in (root / "reports").iterdir()} == {*published, "latest", "index.html"}
    assert query_rows(root, "SELECT count(*) FROM store.lives") == [(8 + 11,)]


@pytest.mark.parametrize(
    ("module", "function", "in_warehouse"),
    [
        ("warehouse.loads", "insert_frame", 3),  # within the transaction that stores a source
        ("warehouse.groups", "insert_frame", 3),  # within that which stores the fits
        ("project.stages.systems", "study_system", 3),
        ("reports.html", "report_html", 3),  # half of the report is written
        ("project.filesystem.atomic_files", "move_folder", 3),  # all of it is, and the run is not committed
        ("project.stages.publish", "finish_run", 6),  # it is committed, and `latest` has not moved
    ],
)
def test_a_kill_at_any_stage_leaves_all_whole(root, module, function, in_warehouse):
    killed = start_python(KILL_AFTER.format(module, function) + RUN, root)
    assert killed.wait() == -signal.SIGKILL, killed.stderr.read()
    assert failures(root) == (3, in_warehouse, in_warehouse)
    assert run_history(root, print).runs[0].status == ("done" if in_warehouse == 6 else "interrupted")
    assert_the_next_run_succeeds(root)


def test_a_kill_while_the_warehouse_is_first_made_leaves_none(tmp_path):
    root = write_project(tmp_path, pumps=lives_csv(6))
    assert (
        start_python(KILL_AFTER.format("warehouse.database", "_migrate") + RUN, root).wait()
        == -signal.SIGKILL
    )
    assert run_history(root, print).runs == ()
    assert (run_stages(root).input_error, failures(root)) == (None, (6, 6, 6))


@pytest.mark.parametrize(
    ("room", "stage", "function"),
    [(100, "ingest", "ingest_source"), (100, "publish", "publish"), (8000, "publish", "publish")],
)
def test_a_full_disk_is_named_and_leaves_all_whole(root, room, stage, function):
    said = start_python(NO_ROOM.format(room, stage, function) + RUN, root).communicate()[1].splitlines()[-1]
    assert "TransientError" in said
    assert "Free some space" in said
    assert failures(root) == (3, 3, 3)
    assert_the_next_run_succeeds(root)


def test_a_file_that_is_growing_is_not_read(root, monkeypatch):
    monkeypatch.setattr(file_ready, "QUIET_SECONDS", 1.0)
    path, done = root / "data" / "pumps.csv", threading.Event()

    def append():
        while not done.wait(0.02):
            with path.open("a") as file:
                file.write("north,pump,5,failed\n")

    writer = threading.Thread(target=append)
    writer.start()
    try:
        wait_until(lambda: "5,failed" in path.read_text())
        with pytest.raises(TransientError, match="still being written"):
            run_stages(root, interactive=True)
    finally:
        done.set()
        writer.join()
    assert failures(root) == (3, 3, 3)
    write_file(path, lives_csv(6))
    assert_the_next_run_succeeds(root)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells whether a file is open for writing")
def test_a_file_whose_writer_has_paused_is_not_read(root):
    with (root / "data" / "pumps.csv").open("a"), pytest.raises(TransientError, match="still being written"):
        run_stages(root, interactive=True)
    assert failures(root) == (3, 3, 3)
    assert_the_next_run_succeeds(root)


def test_a_second_run_waits_for_the_lock_of_the_first(root):
    pause = "from fleetrel.project.stages import ingest; real = ingest.assemble_lives\n"
    pause += "ingest.assemble_lives = lambda run: input() or real(run)\n"
    first = start_python(pause + RUN, root)
    assert first.stdout.readline() == "Reading pumps\n"
    assert run_history(root, print).runs[0].status == "running"

    def on_progress(step):
        if step.startswith("Waiting for another run"):
            first.communicate("\n")

    second = run_stages(root, on_progress).results
    assert first.returncode == 0
    assert second.changes.since == query_rows(root, "SELECT id FROM runs")[1][0]
    assert_the_next_run_succeeds(root)


@pytest.mark.parametrize("read_only", [True, False])
def test_a_run_names_the_analyst_who_holds_the_warehouse_and_waits(root, read_only):
    path = root / "warehouse" / "fleetrel.duckdb"
    analyst = start_python(HOLD.format(read_only), path)
    analyst.stdout.readline()
    with (
        pytest.raises(TransientError, match=f"process {analyst.pid}"),
        Warehouse(path, timeout=0.2).writing(),
    ):
        pass
    assert latest_results(root)["groups"][0]["failures"] == 3

    def on_progress(step):
        if f"(process {analyst.pid}) to close" in step:
            analyst.communicate("\n")

    assert (run_stages(root, on_progress).input_error, analyst.returncode) == (None, 0)
    assert failures(root) == (6, 6, 6)
