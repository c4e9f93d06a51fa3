"""Fitting on a real Dask scheduler with two workers."""

import json
import os
import signal

import pytest
from distributed import Client, LocalCluster
from support.projects import dated_csv, latest_results, run_stages, write_file, write_project
from support.serving import start_command, wait_until

from fleetrel.analysis.options import Options
from fleetrel.base.errors import InputError
from fleetrel.base.lives import SCHEMA
from fleetrel.project.stages import remote_fit

pytestmark = pytest.mark.xdist_group("prefect")


@pytest.fixture
def client(tmp_path):
    settings = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path / "dask"}
    settings["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster, Client(cluster) as client:
        yield client


def test_a_cluster_gives_the_local_results_also_when_a_worker_is_killed(
    client, prefect_environment, tmp_path
):
    settings, records = "analysis: {charts: 0}\n", dated_csv("2023-12-31", fleets="abcdefgh")
    run_stages(write_project(tmp_path / "local", settings, pumps=records))
    root = write_project(tmp_path / "spread", settings + f"dask:\n  scheduler: {client.scheduler.address}\n")
    write_file(root / "data" / "pumps.csv", records)
    pids = client.run(os.getpid)

    run = start_command("run", "--json", cwd=root, env=prefect_environment)
    busy = wait_until(
        lambda: [w for w, tasks in client.processing().items() if tasks] or run.poll() is not None
    )
    assert run.poll() is None, run.stderr.read()
    os.kill(pids[busy[0]], signal.SIGKILL)
    printed, said = run.communicate(timeout=300)
    assert run.returncode == 0, said
    assert said.count("on the cluster") == 4
    assert json.loads(printed)["groups"] == latest_results(tmp_path / "local")["groups"]

    def imported():
        import sys

        return {name for name in ("fleetrel", "duckdb") if name in sys.modules}

    assert set().union(*client.run(imported).values()) == {"fleetrel"}


def test_a_worker_with_other_code_refuses_the_batch(monkeypatch):
    packed = remote_fit.encode_batch(SCHEMA.to_frame(), Options())
    monkeypatch.setattr(remote_fit, "code_fingerprint", lambda: "another")
    with pytest.raises(InputError, match="another release"):
        remote_fit.fit_encoded_batch(packed)
