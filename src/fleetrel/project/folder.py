"""Where things are in a project."""

from dataclasses import dataclass
from pathlib import Path

from fleetrel.base.errors import InputError


def is_text(path: Path) -> bool:
    """A name in an old code page can be opened, but neither stored nor shown."""
    return not any("\ud800" <= character <= "\udfff" for character in str(path))


def check_name(path: Path) -> None:
    if not is_text(path):
        raise InputError(
            "the path is not valid UTF-8", "Rename it.", str(path).encode(errors="replace").decode()
        )


@dataclass(frozen=True)
class Folder:
    root: Path

    @classmethod
    def at(cls, directory: Path | str) -> "Folder":
        root = Path(directory).expanduser().resolve()
        if root.exists() and not root.is_dir():
            raise InputError("this is not a folder", "Give --project the project's folder.", directory)
        check_name(root)
        return cls(root)

    @property
    def settings(self) -> Path:
        return self.root / "fleetrel.yaml"

    @property
    def data(self) -> Path:
        return self.root / "data"

    @property
    def systems(self) -> Path:
        return self.root / "systems"

    @property
    def reports(self) -> Path:
        return self.root / "reports"

    @property
    def warehouse(self) -> Path:
        return self.root / "warehouse" / "fleetrel.duckdb"

    @property
    def run_lock(self) -> Path:
        return self.warehouse.with_name("run.lock")

    @property
    def serve_lock(self) -> Path:
        return self.warehouse.with_name("serve.lock")

    @property
    def serve_address(self) -> Path:
        """Of the API that `serve` uses. It counts only while the serve lock is held."""
        return self.warehouse.with_name("serve.url")
