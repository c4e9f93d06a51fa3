"""Which sources and models a run takes: those of fleetrel.yaml, of the command line and of the folders."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from msgspec.structs import replace

from fleetrel.analysis.options import Options
from fleetrel.base.errors import InputError
from fleetrel.base.grammar import listed
from fleetrel.base.yaml_nodes import Node
from fleetrel.project.folder import Folder, check_name, is_text
from fleetrel.project.request import Request
from fleetrel.project.settings import Settings, read_settings
from fleetrel.records.grouping import attach_mended, sources_of
from fleetrel.records.source import Source, expand, read_source, source_data
from fleetrel.reports.words import printable

_RECORDS = ".csv .tsv .txt .tab .dat .xls .xlsx .xlsm .xlsb .ods .parquet .json .jsonl .ndjson .gz .zip"
_MODELS = ".yaml .yml .xml"
_UNFINISHED = (".part", ".partial", ".tmp", ".crdownload", ".filepart", "~")


@dataclass(frozen=True)
class Plan:
    settings: Settings
    options: Options
    sources: list[Source]
    lasting: dict[str, Source]  # to write to fleetrel.yaml, under the name of the entry that each replaces
    models: list[Path]
    warnings: list[str]
    notes: list[str]  # for the terminal alone


def make_plan(request: Request) -> Plan:
    folder, settings = request.folder, read_settings(request.folder)
    warnings: list[str] = []
    notes: list[str] = []
    declared = {source.name: source for source in settings.sources}
    dropped = {source.name: source for source in _dropped_in(folder, declared.values(), [])}
    lasting: dict[str, Source] = {}
    for given in _given(request):
        known = _known(given, dropped | declared | lasting, request)
        source = given if known is None else _merged(known, given, request, warnings, notes)
        if source != known:
            lasting[(known or source).name] = source
    named = list((declared | lasting).values())
    sources = attach_mended([*named, *_dropped_in(folder, named, warnings)])
    models = _listing(folder.systems, _MODELS, set(), warnings)
    if settings.scheduler and find_spec("prefect_dask") is None:
        remedy = "Install it with: pip install 'fleetrel[dask]'"
        raise InputError("a Dask scheduler is set, but the dask extra is missing", remedy, folder.settings)
    if request.kind == "redundancy" and not models:
        raise InputError("the project has no system to advise on", "Put a system file here.", folder.systems)
    if not sources and not models:
        remedy = "Give `fleetrel run` a file, drop one in data/, or try `fleetrel demo`."
        raise InputError("the project has no records and no systems", remedy, folder.root)
    return Plan(settings, request.adjust(settings.options), sources, lasting, models, warnings, notes)


def _given(request: Request) -> list[Source]:
    for file in request.files:
        check_name(Path(file).absolute())
        if Path(file).resolve().is_relative_to(request.folder.reports.resolve()):
            raise InputError("a file among the reports may be pruned", "Move it to data/.", file)
    sources = sources_of(request.files, request.flags)
    return [_rooted(source, request.folder) for source in sources]


def _rooted(source: Source, folder: Folder) -> Source:
    """As it will be read back from fleetrel.yaml."""
    return read_source(Node.of(source_data(source, folder.root)), folder.root)


def _known(given: Source, sources: dict[str, Source], request: Request) -> Source | None:
    """The source that the given one updates: its namesake, or else the one that has its files."""
    if given.name in sources:
        return sources[given.name]
    wanted = _paths(given.files)
    for source in sources.values():
        held = _paths(source.files)
        renamed = wanted == held and source.where == given.where
        if wanted and (renamed if "name" in request.flags else wanted <= held):
            return source
    return None


def _merged(known: Source, given: Source, request: Request, warnings: list[str], notes: list[str]) -> Source:
    """The flags that were given, over the settings that the source had."""
    changes = {key: getattr(given, key) for key in request.flags} | {"map": known.map | given.map}
    wanted = _paths(given.files)
    if not wanted or not wanted <= _paths(known.files):
        if all(map(_is_mended, given.files)):
            changes["files"] = (*known.files, *given.files)
        else:
            changes["files"] = given.files
            warnings.append(
                f"Source '{known.name}' now reads {listed(given.files, 3)} in place of "
                f"{listed(known.files, 3)}. To keep both, give both files, or give another --name."
            )
    if kept := source_data(known, request.folder.root).keys() - {"name", "files", *request.flags}:
        notes.append(f"Source '{known.name}' keeps these settings from fleetrel.yaml: {listed(sorted(kept))}")
    return _rooted(replace(known, **changes), request.folder)


def _is_mended(file: str) -> bool:
    return attach_mended([Source("", (file,))])[0].name != ""


def _dropped_in(folder: Folder, named: Iterable[Source], warnings: list[str]) -> list[Source]:
    """A source for each name among the files of data/ that no other source reads."""
    others = {source.name: source for source in named}
    taken = _paths([path for s in others.values() for path in (*s.files, *s.replacements, *s.register)])
    files = [str(path) for path in _listing(folder.data, _RECORDS, taken, warnings)]
    mended = [file for file in files if _is_mended(file)]
    sources = sources_of([file for file in files if file not in mended])
    for source in (source for source in sources if source.name in others):
        remedy = "Rename or remove the file, or add it to that source's files in fleetrel.yaml."
        raise InputError(f"another source is already named '{source.name}'", remedy, source.files[0])
    return [*sources, *(Source(file, (file,)) for file in mended)]


def _listing(directory: Path, suffixes: str, taken: set[Path], warnings: list[str]) -> list[Path]:
    """The files to read at the top of a folder. Whatever else it holds is named in a warning."""
    found, passed = [], []
    for parent, folders, names in os.walk(directory, onerror=_unless_absent):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        for path in (Path(parent, name) for name in sorted(names)):
            name = path.name.casefold()
            is_aside = name.startswith((".", "~$", "readme")) or name.endswith(_UNFINISHED)
            if is_aside or path.resolve() in taken:
                continue
            if path.parent == directory and path.suffix.casefold() in suffixes.split() and is_text(path):
                found.append(path)
            else:
                passed.append(printable(path.relative_to(directory).as_posix()))
    if passed:
        warnings.append(
            f"Not read, for its kind, its name or its subfolder: {listed(passed, 5)} in {directory.name}/."
        )
    return found


def _unless_absent(error: OSError) -> None:
    if not isinstance(error, FileNotFoundError):
        raise InputError(f"the folder cannot be read ({error.strerror})", "Check it.", error.filename)


def _paths(patterns: Sequence[str]) -> set[Path]:
    found: set[Path] = set()
    for pattern in patterns:
        try:
            found.update(path.resolve() for path in expand([pattern]))
        except InputError:
            continue  # loading the source will say what is wrong
    return found
