"""New projects: an empty one, and the demo. Neither ever writes over a file."""

from pathlib import Path

from fleetrel.base.errors import InputError
from fleetrel.project.atomic_files import replace_file, writing_to
from fleetrel.project.demo.simulated_records import oven_test, station_records
from fleetrel.project.folder import Folder

_TEMPLATE = Path(__file__).with_name("template.yaml")
_DEMO = Path(__file__).with_name("demo") / "files"
_DEMO_MARK = b"# The fleetrel demo."


def write_empty(folder: Folder) -> None:
    if folder.settings.exists():
        raise InputError(
            "a project is here already", "Edit this file, or name another folder.", folder.settings
        )
    _write(folder, {folder.settings: _TEMPLATE.read_bytes()})


def write_demo(folder: Folder) -> None:
    """A demo that is there already keeps the user's changes."""
    with writing_to(folder.root):
        if folder.settings.exists():
            foreign = _DEMO_MARK not in folder.settings.read_bytes()
        else:
            foreign = folder.warehouse.exists() or any([*folder.data.glob("*"), *folder.systems.glob("*")])
    if foreign:
        cause = "this folder holds a project, which the demo's simulated records must not join"
        raise InputError(cause, "Name a new folder: fleetrel demo NEW_FOLDER", folder.root)
    files = {folder.settings: (_DEMO / folder.settings.name).read_bytes()}
    files |= {folder.root / path.relative_to(_DEMO): path.read_bytes() for path in _DEMO.glob("*/*")}
    files[folder.data / "simulated_stations.csv"] = station_records().encode()
    files[folder.data / "simulated_oven_test.csv"] = oven_test().encode()
    _write(folder, files)


def _write(folder: Folder, files: dict[Path, bytes]) -> None:
    with writing_to(folder.root):
        for part in (folder.data, folder.systems):
            part.mkdir(parents=True, exist_ok=True)
    for path, content in files.items():
        if not path.exists():
            replace_file(path, content)
