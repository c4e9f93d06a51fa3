"""What the quick commands ask of a project's past."""

from collections.abc import Callable
from pathlib import Path

from filelock import FileLock, Timeout
from msgspec.structs import replace

from fleetrel.analysis.results import Group
from fleetrel.base.errors import InputError
from fleetrel.base.json_result import Result
from fleetrel.project.folder import Folder
from fleetrel.warehouse.database import Warehouse
from fleetrel.warehouse.runs import STOPPED, RunSummary, list_runs, read_run, run_groups


class History(Result, frozen=True, kw_only=True):
    schema: int = 1
    runs: tuple[RunSummary, ...]


def latest_groups(project_dir: Path) -> list[Group]:
    """Those of the latest run of the whole fleet; none before the first."""
    warehouse = Warehouse(Folder.at(project_dir).warehouse)
    run = read_run(warehouse) if warehouse.exists() else None
    return list(run_groups(warehouse, run)) if run else []


def run_history(project_dir: Path, on_wait: Callable[[str], None]) -> History:
    folder = Folder.at(project_dir)
    if not folder.root.exists():
        raise InputError("the folder does not exist", "Check --project.", project_dir)
    warehouse = Warehouse(folder.warehouse, on_wait)
    was_busy = _is_busy(folder)
    runs = list_runs(warehouse) if warehouse.exists() else []
    if not was_busy and not _is_busy(folder):  # a killed run could not say so itself
        runs = [
            replace(r, status="interrupted", summary=STOPPED) if r.status == "running" else r for r in runs
        ]
    return History(runs=tuple(runs))


def _is_busy(folder: Folder) -> bool:
    if not folder.warehouse.exists():
        return False
    try:
        with FileLock(folder.run_lock, blocking=False):
            return False
    except (Timeout, OSError):
        return True
