"""Opening the warehouse. DuckDB lets in one writer or any readers, so connections are short, and wait."""

import re
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import duckdb

from fleetrel.base.errors import InputError
from fleetrel.warehouse.errors import TransientError

Connection = duckdb.DuckDBPyConnection

FORMATS = Path(__file__).with_name("formats")  # N.sql takes a warehouse from format N - 1 to N

_CONFIG: dict[str, Any] = {
    "autoinstall_known_extensions": False,  # nothing leaves the machine
    "autoload_known_extensions": False,
    "python_enable_replacements": False,
    "storage_compatibility_version": "v1.4.0",  # so that analysts' older clients can read it
}
_OWN_WORK = {"memory_limit": "512MB", "threads": 2}
_NO_ROOM = ("No space left", "File too large", "quota exceeded", "not enough space")


@dataclass(frozen=True)
class Warehouse:
    path: Path
    on_wait: Callable[[str], None] = lambda _: None
    patience: float = 30.0  # seconds

    def exists(self) -> bool:
        return self.path.exists()

    @contextmanager
    def reading(self, config: Mapping[str, Any] = _OWN_WORK) -> Iterator[Connection]:
        if not self.exists():
            remedy = "Run `fleetrel run` first, or name the project's folder with --project."
            raise InputError("there is no warehouse here yet", remedy, self.path)
        with self._connected(self.path, config, read_only=True) as db:
            if self._format(db) == newest_format():
                yield db
                return
        with self._transaction(self.path) as db:
            _migrate(db, self._format(db))
        with self._connected(self.path, config, read_only=True) as db:
            yield db

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """One transaction. The caller holds the project's run lock, and has called `prepare`."""
        with self._transaction(self.path) as db:
            yield db

    def prepare(self) -> None:
        """Create the warehouse, or bring it to this release's format. A newer one is only ever read."""
        if self.exists():
            with self.reading():
                return
        # Under another name, so that a warehouse never exists without its tables.
        draft = self.path.with_name(f".{self.path.name}.new")
        for left in (draft, _log(draft), _log(self.path)):
            left.unlink(missing_ok=True)
        with self._connected(draft, _OWN_WORK, read_only=False) as db:
            _migrate(db, 0)
            db.execute("CHECKPOINT")
        draft.replace(self.path)

    @contextmanager
    def _transaction(self, path: Path) -> Iterator[Connection]:
        with self._connected(path, _OWN_WORK, read_only=False) as db:
            db.begin()
            yield db
            db.commit()

    @contextmanager
    def _connected(self, path: Path, config: Mapping[str, Any], *, read_only: bool) -> Iterator[Connection]:
        try:
            with self._connect(path, {**_CONFIG, **config}, read_only) as db:
                db.execute("SET enable_progress_bar = false")
                yield db
        except duckdb.Error as error:
            if any(words in str(error) for words in _NO_ROOM):
                remedy = "Free some space and run again; what was stored is whole."
                raise TransientError("the disk has no room for the warehouse", remedy, self.path) from error
            if isinstance(error, duckdb.IOException | duckdb.SerializationException):
                remedy = "Check its permissions. If it is damaged, restore it, or move it away and run again."
                cause = f"the warehouse cannot be used ({str(error).splitlines()[0]})"
                raise InputError(cause, remedy, self.path) from error
            raise

    def _connect(self, path: Path, config: dict[str, Any], read_only: bool) -> Connection:
        start, told = time.monotonic(), False
        while True:
            try:
                return duckdb.connect(path.absolute(), read_only=read_only, config=config)
            except duckdb.Error as error:
                if (holder := _holder(str(error))) is None:
                    raise
            waited = time.monotonic() - start
            if waited > self.patience:
                remedy = "Close it there and try again. `fleetrel sql` holds it only for a moment."
                raise TransientError(f"the warehouse is held open by {holder}", remedy, self.path)
            if waited > 1 and not told:
                self.on_wait(f"Waiting for {holder} to close the warehouse")
                told = True
            time.sleep(0.1)

    def _format(self, db: Connection) -> int:
        try:
            [(version,)] = db.execute("SELECT version FROM store.format").fetchall()
        except (duckdb.CatalogException, ValueError):
            remedy = "Move it away, and run again to make a new one."
            raise InputError("this database is not a fleetrel warehouse", remedy, self.path) from None
        if version > newest_format():
            cause = f"the warehouse has format {version}, and this release knows up to {newest_format()}"
            raise InputError(cause, "Upgrade fleetrel. The file was not changed.", self.path)
        return int(version)


def newest_format() -> int:
    return max(int(script.stem) for script in FORMATS.glob("*.sql"))


def _migrate(db: Connection, present: int) -> None:
    for version in range(present + 1, newest_format() + 1):
        db.execute((FORMATS / f"{version}.sql").read_text(encoding="utf-8"))
        db.execute("DELETE FROM store.format")
        db.execute("INSERT INTO store.format VALUES (?)", [version])


def _log(path: Path) -> Path:
    return path.with_name(f"{path.name}.wal")


def _holder(message: str) -> str | None:
    """Who has the file, if that is what the error says."""
    if not re.search("Could not set lock|already open in|used by another process", message):
        return None
    found = re.search(r"(?:held|open) in\s+(.+?) \(PID (\d+)\)", message)
    return f"{Path(found[1]).name} (process {found[2]})" if found else "another program"
