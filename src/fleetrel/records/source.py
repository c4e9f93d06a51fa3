"""A source: record files and the settings that say how to read them."""

import glob
import os
import re
from collections.abc import Collection
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import msgspec

from fleetrel.base.errors import InputError
from fleetrel.base.json_result import Result

MAX_FILES = 20_000


class Source(Result, frozen=True):
    """How to read a set of record files. Field names are the keys in fleetrel.yaml; paths may be patterns."""

    name: str
    files: tuple[str, ...]
    shape: str | None = None
    map: dict[str, tuple[str, ...]] = msgspec.field(default_factory=dict)  # no headers: the role is off
    failed: tuple[str, ...] = ()
    where: dict[str, tuple[str, ...]] = msgspec.field(default_factory=dict)
    time_unit: str | None = None
    observed_from: str | None = None
    as_of: str | None = None
    population: int | None = None
    replacements: tuple[str, ...] = ()
    register: tuple[str, ...] = ()
    retire_after: float | None = None
    max_rejected: float = 0.1
    covariate: tuple[str, ...] = ()
    sheet: str | tuple[str, ...] | None = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    expectations: tuple[dict[str, Any], ...] = ()
    downtime_unit: str | None = None
    usage: tuple[str, ...] = ()  # such as "300 hours/month"; one for each kind of age
    rounded: str | None = None

    @property
    def sheets(self) -> tuple[str, ...]:
        return (self.sheet,) if isinstance(self.sheet, str) else self.sheet or ()

    def is_off(self, role: str) -> bool:
        """Whether --map switches the role off, by naming no column for it."""
        return self.map.get(role) == ()


PATH_KEYS = ("files", "replacements", "register")


def source_name(path: str) -> str:
    """A source's default name: the file's stem; for a pattern, what precedes the wildcard, or its folder."""
    file = Path(path)
    stem = Path(file.stem).stem if file.suffix.lower() in (".gz", ".zip") else file.stem
    if _is_pattern(path):
        stem = re.split(r"[*?[]", stem)[0].rstrip("-_ .") or file.parent.name
    return os.fsencode(stem).decode(errors="replace") or "records"


def find_files(patterns: Collection[str]) -> list[Path]:
    """The files that paths and glob patterns name, each once. Those of a pattern are in order of name."""
    found: dict[Path, Path] = {}
    for pattern in patterns:
        paths = [Path(pattern)]
        if _is_pattern(pattern):
            # Brackets in the name of a folder that exists are not wildcards.
            root = next(folder for folder in Path(pattern).parents if os.path.isdir(folder))  # noqa: PTH112
            names = glob.glob(str(Path(pattern).relative_to(root)), root_dir=root, recursive=True)  # noqa: PTH207
            # Excel keeps a lock file, named ~$..., beside an open workbook.
            paths = [root / name for name in sorted(names) if not Path(name).name.startswith("~$")]
            paths = [path for path in paths if path.is_file()]
            if not paths:
                raise InputError("no file matches this pattern", "Check the path.", pattern)
        found.update({path.absolute(): path for path in paths})
    if len(found) > MAX_FILES:
        raise InputError(f"a source has more than {MAX_FILES:,} files", "Join them, or split the source.")
    return list(found.values())


def source_files(source: Source) -> list[Path]:
    """Every file that the source reads: records, replacements and register."""
    return find_files([*source.files, *source.replacements, *source.register])


def parse_iso_date(text: str) -> datetime:
    """Parse an ISO 8601 date or time. One that names a zone is converted to UTC."""
    when = datetime.fromisoformat(text)
    return when.astimezone(UTC).replace(tzinfo=None) if when.tzinfo else when


def _is_pattern(path: str) -> bool:
    return any(mark in path for mark in "*?[") and not os.path.exists(path)  # noqa: PTH110
