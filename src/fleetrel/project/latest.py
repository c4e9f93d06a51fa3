"""The latest fits, for the quick commands."""

from pathlib import Path

from fleetrel.project.folder import Folder
from fleetrel.results import Group
from fleetrel.warehouse.database import Warehouse
from fleetrel.warehouse.runs import read_run, run_groups


def latest_groups(project_dir: Path) -> list[Group]:
    """Those of the latest run of the whole fleet; none before the first."""
    warehouse = Warehouse(Folder.at(project_dir).warehouse)
    run = read_run(warehouse) if warehouse.exists() else None
    return list(run_groups(warehouse, run)) if run else []
