"""Which Prefect server counts as configured or served."""

from pathlib import Path

from support.projects import write_file

from fleetrel.flows.environment import configured_url, served_url
from fleetrel.project.folder import ProjectFolder


def test_a_server_in_a_prefect_profile_counts_as_configured(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PREFECT_HOME", str(tmp_path))
    assert configured_url() is None
    Path("profiles.toml").write_text(
        'active = "a"\n[profiles.a]\nPREFECT_API_URL = "http://127.0.0.1:1/api"\n'
    )
    assert configured_url() == "http://127.0.0.1:1/api"


def test_the_address_that_a_killed_service_left_is_not_used(tmp_path):
    folder = ProjectFolder.at(tmp_path)
    write_file(folder.serve_address, "http://127.0.0.1:1/api")
    assert served_url(folder) is None
