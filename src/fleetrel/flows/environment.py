"""Prefect's settings. It reads them once, on import, so nothing here imports it."""

import os
import subprocess
import sys
from pathlib import Path

from filelock import FileLock, Timeout

from fleetrel.project.folder import Folder

# Failure records are confidential, so these are not left to the user's environment.
NO_TELEMETRY = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "GX_ANALYTICS_ENABLED": "false",
}
_ASK_PREFECT = "from prefect.settings import get_current_settings as s; print(s().api.url or '')"


def prefect_home() -> Path:
    return Path(os.environ.get("PREFECT_HOME") or "~/.prefect").expanduser()


def set_up(*, quiet: bool) -> None:
    os.environ.update(NO_TELEMETRY)
    os.environ.setdefault("PREFECT_LOGGING_TO_API_WHEN_MISSING_FLOW", "ignore")
    if quiet:
        os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")


def configured_url() -> str | None:
    """The server that the user has chosen, in the environment or in any of Prefect's files."""
    if url := os.environ.get("PREFECT_API_URL"):
        return url or None
    profiles = Path(os.environ.get("PREFECT_PROFILES_PATH") or prefect_home() / "profiles.toml")
    for path in (profiles, Path("prefect.toml"), Path(".env"), Path("pyproject.toml")):
        text = path.read_bytes().lower() if os.access(path, os.R_OK) and path.is_file() else b""
        if b"url" in text and (b"prefect_api" in text or b"tool.prefect" in text or path.stem == "prefect"):
            asked = subprocess.run([sys.executable, "-P", "-c", _ASK_PREFECT], capture_output=True, text=True)
            return asked.stdout.strip() or None
    return None


def served_url(folder: Folder) -> str | None:
    """The server of this project's `fleetrel serve`, while that runs."""
    try:
        url = folder.serve_address.read_text(encoding="utf-8")
        with FileLock(folder.serve_lock, blocking=False):
            return None
    except Timeout:
        return url or None
    except OSError:
        return None


def use_server(url: str) -> None:
    """One that fleetrel started."""
    os.environ["PREFECT_API_URL"] = url
    if password := os.environ.get("PREFECT_SERVER_API_AUTH_STRING"):
        os.environ.setdefault("PREFECT_API_AUTH_STRING", password)
    for name in ("no_proxy", "NO_PROXY"):  # a company proxy cannot reach this machine's loopback
        os.environ[name] = ",".join(filter(None, [os.environ.get(name), "127.0.0.1", "localhost"]))
