"""A source: record files and the settings that say how to read them."""

import codecs
import glob
import json
import os
from collections.abc import Callable, Collection
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import msgspec

from fleetrel.base.errors import InputError, suggest
from fleetrel.base.json_result import Result
from fleetrel.base.units import unit_name
from fleetrel.base.yaml_nodes import Node

SHARED_ROLES = ("fleet", "component", "unit", "serial", "mode", "batch", "count", "temperature", "time_unit")
SHAPE_ROLES = {
    "lives": ("time", "status", "entry", "failed", "suspended"),
    "intervals": ("lower", "upper", "status", "entry", "failed", "suspended"),
    "inspections": ("time", "inspected", "failed"),
    "dated": ("installed", "removed", "status"),
    "events": ("date", "status", "installed", "removed"),
    "recurrent": ("time", "status", "entry"),
    "snapshots": ("date", "status", "meter"),
    "nevada": ("date", "shipped"),
}
ROLES = tuple(dict.fromkeys([*(role for roles in SHAPE_ROLES.values() for role in roles), *SHARED_ROLES]))
MAX_FILES = 20_000


class Source(Result, frozen=True):
    """Field names are the keys of a source in fleetrel.yaml. Paths may be glob patterns."""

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
    sheet: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    expectations: tuple[dict[str, Any], ...] = ()


PATH_KEYS = ("files", "replacements", "register")


def read_source(node: Node, base_dir: Path) -> Source:
    """An entry of `sources`: a path, or settings. A key may be spelt as its flag is, with hyphens."""
    if isinstance(node.value, str):
        node = Node({"files": node}, node.name, node.file, node.line)
    spelt = {key.replace("-", "_"): value for key, value in node.mapping().items()}
    if "file" in spelt and "files" not in spelt:
        spelt["files"] = spelt.pop("file")
    given = Node(spelt, "a source", node.file, node.line).mapping(_READERS, required=["files"])
    settings = {key: _READERS[key](value) for key, value in given.items() if value.value is not None}
    if not settings.get("files"):
        raise node.error("the source names no file", "Give 'files' a path or a pattern such as logs/*.csv.")
    settings.setdefault("name", source_name(settings["files"][0]))
    for key in PATH_KEYS:
        settings[key] = tuple(str(base_dir / Path(path).expanduser()) for path in settings.get(key, ()))
    source = Source(**settings)
    if source.observed_from and source.as_of and moment(source.observed_from) >= moment(source.as_of):
        raise given["as_of"].error("observation ends before it starts", "Put --as-of after --observed-from.")
    return source


def source_data(source: Source, base_dir: Path) -> dict[str, Any]:
    """The entry that `read_source` reads as `source`: no defaults, and paths relative where they can be."""
    blank = Source("", ())
    data = {key: getattr(source, key) for key in _READERS if getattr(source, key) != getattr(blank, key)}
    base = base_dir.resolve()
    for key in data.keys() & PATH_KEYS:
        paths = [Path(os.path.normpath(Path(path).absolute())) for path in data[key]]
        data[key] = [(p.relative_to(base) if p.is_relative_to(base) else p).as_posix() for p in paths]
    plain: dict[str, Any] = msgspec.json.decode(msgspec.json.encode(data))
    return plain


def source_name(path: str) -> str:
    """The file's stem; for a pattern, what stands before the wildcard, or else its folder."""
    file = Path(path)
    stem = Path(file.stem).stem if file.suffix.lower() in (".gz", ".zip") else file.stem
    if _is_pattern(path):
        stem = stem.split("*")[0].split("?")[0].split("[")[0].rstrip("-_ .") or file.parent.name
    return os.fsencode(stem).decode(errors="replace") or "records"


def expand(patterns: Collection[str]) -> list[Path]:
    """The files that paths and patterns name, each once, a pattern's in order of name."""
    found: dict[Path, Path] = {}
    for pattern in patterns:
        paths = [Path(pattern)]
        if _is_pattern(pattern):
            # Brackets in the name of a folder that exists are not wildcards.
            root = next(folder for folder in Path(pattern).parents if os.path.isdir(folder))  # noqa: PTH112
            names = glob.glob(str(Path(pattern).relative_to(root)), root_dir=root, recursive=True)  # noqa: PTH207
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
    return expand([*source.files, *source.replacements, *source.register])


def moment(text: str) -> datetime:
    """An ISO 8601 date or time, in UTC if it names a zone."""
    when = datetime.fromisoformat(text)
    return when.astimezone(UTC).replace(tzinfo=None) if when.tzinfo else when


def _is_pattern(path: str) -> bool:
    return any(mark in path for mark in "*?[") and not os.path.exists(path)  # noqa: PTH110


def _texts(node: Node) -> tuple[str, ...]:
    return tuple(item.text() for item in node.items())


def _choice(*choices: str) -> Callable[[Node], str]:
    def read(node: Node) -> str:
        if (word := node.text().strip().casefold()) not in choices:
            raise node.error(f"{node.name} cannot be '{node.text()}'", suggest(word, choices))
        return word

    return read


def _pairs(node: Node) -> dict[str, tuple[str, ...]]:
    """A mapping, or NAME=VALUE texts as on the command line."""
    if isinstance(node.value, dict):
        return {key: _texts(value) for key, value in node.value.items()}
    pairs: dict[str, tuple[str, ...]] = {}
    for text in _texts(node):
        name, equals, value = text.partition("=")
        if not equals or not name.strip():
            example = "ROLE=COLUMN, as in time=hours" if node.name == "map" else "COLUMN=VALUE"
            raise node.error(f"{node.name} cannot be '{text}'", f"Write it as {example}.")
        pairs[name.strip()] = (*pairs.get(name.strip(), ()), value)
    return pairs


def _roles(node: Node) -> dict[str, tuple[str, ...]]:
    roles = {role.casefold(): tuple(filter(str.strip, headers)) for role, headers in _pairs(node).items()}
    for role in roles:
        if role not in ROLES:
            raise node.error(f"'{role}' is not a role", suggest(role, ROLES, most=len(ROLES)))
    return roles


def _date(node: Node) -> str:
    try:
        moment(text := node.text().strip())
    except (ValueError, OverflowError):
        cause = f"{node.name} must be a date, but is '{node.text()}'"
        raise node.error(cause, "Write it year first, as 2024-03-31 or '2024-03-31 06:00'.") from None
    return text


def _encoding(node: Node) -> str:
    try:
        b"text".decode(node.text(), errors="ignore")
    except (LookupError, ValueError):
        remedy = "Use a name such as utf-8, cp1252, cp1250 or shift_jis."
        raise node.error(f"'{node.text()}' is not a text encoding", remedy) from None
    return codecs.lookup(node.text()).name


def _name(node: Node) -> str:
    if not node.text().strip():
        raise node.error("the source's name is empty", "Give it a name.")
    return node.text().strip()


def _expectations(node: Node) -> tuple[dict[str, Any], ...]:
    found = []
    for item in node.items():
        settings = dict(item.mapping(required=["type"]))
        if "kwargs" in settings:
            settings |= settings.pop("kwargs").mapping()
        found.append({key: _plain(value) for key, value in settings.items()})
    return tuple(found)


def _plain(node: Node) -> Any:
    """An argument of an expectation: numbers and flags are recognised, except in names and patterns."""
    if isinstance(node.value, dict):
        return {key: _plain(value) for key, value in node.value.items()}
    if isinstance(node.value, list):
        return [_plain(item) for item in node.value]
    if node.value is None or node.name.startswith(("column", "regex", "type", "value_set")):
        return node.value
    try:
        value = json.loads(node.value.lower(), parse_constant=str)
    except ValueError:
        return node.value
    return value if isinstance(value, int | float) else node.value


_READERS: dict[str, Callable[[Node], Any]] = {
    "name": _name,
    "files": _texts,
    "shape": _choice(*SHAPE_ROLES),
    "map": _roles,
    "failed": _texts,
    "where": lambda node: {column: values or ("",) for column, values in _pairs(node).items()},
    "time_unit": lambda node: unit_name(node.text()) or None,
    "observed_from": _date,
    "as_of": _date,
    "population": lambda node: node.integer(at_least=1, at_most=10**12),
    "replacements": _texts,
    "register": _texts,
    "retire_after": lambda node: node.number(at_least=0, at_most=100_000),
    "max_rejected": lambda node: node.number(at_least=0, at_most=1),
    "covariate": _texts,
    "sheet": Node.text,
    "date_order": _choice("dmy", "mdy", "ymd"),
    "decimal": _choice("point", "comma"),
    "encoding": _encoding,
    "expectations": _expectations,
}
