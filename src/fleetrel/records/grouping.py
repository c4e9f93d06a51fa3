"""Which files make one source."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from msgspec.structs import replace

from fleetrel.base.errors import InputError
from fleetrel.base.yaml_nodes import Node
from fleetrel.records.formats.opening import open_table
from fleetrel.records.gate.mending import cited
from fleetrel.records.gate.quarantine import LEADING, is_quarantine
from fleetrel.records.source import Source, read_source, source_name


def sources_of(files: Sequence[str], settings: Mapping[str, object] | None = None) -> list[Source]:
    """A source for each name among the files; or one for all, where they are named or can only be one."""
    if not files:
        return []
    whole = read_source(Node.of({**(settings or {}), "files": list(files)}), Path())
    if "name" in (settings or {}):
        return [whole]
    logs = whole.replacements or whole.register or (whole.shape == "events" and whole.map.get("fleet"))
    if len(files) > 1 and (logs or whole.shape == "snapshots"):
        return [replace(whole, name=_shared_name(whole.files))]
    by_name: dict[str, list[str]] = {}
    for file in whole.files:
        by_name.setdefault(source_name(file), []).append(file)
    return attach_mended([replace(whole, name=name, files=tuple(paths)) for name, paths in by_name.items()])


def attach_mended(sources: Sequence[Source]) -> list[Source]:
    """Move each source that is only a quarantine file into the sources that its rows came from."""
    citing = {
        index: names for index, source in enumerate(sources) if (names := _cited_sources(source)) is not None
    }
    found = {source.name: source for index, source in enumerate(sources) if index not in citing}
    for index, names in citing.items():
        for name in names:
            target = found.get(name, replace(sources[index], name=name, files=()))
            found[name] = replace(target, files=tuple(dict.fromkeys([*target.files, *sources[index].files])))
    return list(found.values()) if citing and found else list(sources)


def _cited_sources(source: Source) -> list[str] | None:
    path = Path(source.files[0])
    try:
        if len(source.files) > 1 or not path.is_file():
            return None
        with path.open("rb") as file:
            start = file.read(200).replace(b"\0", b"").lower()
        if "quarantine" not in path.name.lower() and not all(name.encode() in start for name in LEADING):
            return None
        table = open_table(path, source).table
    except (OSError, InputError):
        return None  # loading it will say what is wrong
    return cited(table)["source"].unique(maintain_order=True).to_list() if is_quarantine(table) else None


def _shared_name(files: Sequence[str]) -> str:
    """What the files' names have in common once their dates are gone, or else their folder's name."""
    names = {source_name(file) for file in files if not source_name(file).startswith("quarantine")}
    stems = names if len(names) == 1 else {name.strip("0123456789-_ .") for name in names}
    return (stems.pop() if len(stems) == 1 else "") or Path(files[0]).absolute().parent.name or "records"
