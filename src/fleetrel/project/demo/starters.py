"""Write a new project, either empty or the demo. Neither ever overwrites a file."""

from pathlib import Path

from fleetrel.base.errors import InputError
from fleetrel.project.demo.simulated_downtime import downtime_log
from fleetrel.project.demo.simulated_records import oven_test_records, station_records
from fleetrel.project.filesystem.atomic_files import explain_write_errors, replace_file
from fleetrel.project.folder import ProjectFolder

_TEMPLATE = Path(__file__).with_name("template.yaml")
_DEMO_FILES = Path(__file__).with_name("files")
_DEMO_MARKER = b"# The fleetrel demo."  # the start of the demo's fleetrel.yaml


def write_empty_project(folder: ProjectFolder) -> None:
    """Write a commented-out fleetrel.yaml, and make data/ and systems/."""
    if folder.settings.exists():
        remedy = "Edit this file, or name another folder."
        raise InputError("a project is here already", remedy, folder.settings)
    _write_missing_files(folder, {folder.settings: _TEMPLATE.read_bytes()})


def write_demo(folder: ProjectFolder) -> None:
    """Write the demo project. A demo that is already there keeps the user's changes."""
    if _holds_another_project(folder):
        cause = "this folder holds a project, which the demo's simulated records must not join"
        raise InputError(cause, "Name a new folder: fleetrel demo NEW_FOLDER", folder.root)
    packaged = [_DEMO_FILES / folder.settings.name, *_DEMO_FILES.glob("*/*")]
    files = {folder.root / path.relative_to(_DEMO_FILES): path.read_bytes() for path in packaged}
    files[folder.data / "simulated_stations.csv"] = station_records().encode()
    files[folder.data / "simulated_oven_test.csv"] = oven_test_records().encode()
    files[folder.data / "simulated_downtime_log.csv"] = downtime_log().encode()
    _write_missing_files(folder, files)


def _holds_another_project(folder: ProjectFolder) -> bool:
    """Tell whether the folder has settings, a warehouse or input files that are not the demo's."""
    with explain_write_errors(folder.root):
        if folder.settings.exists():
            return _DEMO_MARKER not in folder.settings.read_bytes()
        return folder.warehouse.exists() or any([*folder.data.glob("*"), *folder.systems.glob("*")])


def _write_missing_files(folder: ProjectFolder, files: dict[Path, bytes]) -> None:
    """Make data/ and systems/, and write those of `files` that do not exist yet."""
    with explain_write_errors(folder.root):
        for subfolder in (folder.data, folder.systems):
            subfolder.mkdir(parents=True, exist_ok=True)
    for path, content in files.items():
        if not path.exists():
            replace_file(path, content)
