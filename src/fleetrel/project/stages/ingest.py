"""The first stage: each source through the gate into the warehouse, then all as one table of lives."""

from collections.abc import Iterable, Iterator

import polars as pl
from msgspec.structs import replace

from fleetrel.base.errors import InputError
from fleetrel.base.grammar import listed
from fleetrel.base.lives import GROUP
from fleetrel.project.file_ready import complete
from fleetrel.project.fingerprints import content_print, digest, source_print
from fleetrel.project.run import Intake, Run
from fleetrel.project.source_entries import save_sources
from fleetrel.records.combine import combine
from fleetrel.records.gate.rules import Gate
from fleetrel.records.load import SourceRefused, load_source
from fleetrel.records.source import Source, moment, source_files
from fleetrel.warehouse.errors import TransientError
from fleetrel.warehouse.loads import (
    Version,
    find_version,
    names_in_use,
    read_lives,
    store_combined,
    store_version,
    version_in_use,
)

_SLOW_TO_STORE = 100_000  # rows


def ingest(run: Run, source: Source, gate: Gate) -> None:
    with complete(source_files(source)):
        content = content_print(source)
        twin = next((each for each in run.intakes.values() if each.content == content), None)
        if twin and twin.name != source.name:
            warning = f"'{source.name}' has the same bytes and settings as '{twin.name}', and was left out."
            run.intakes[source.name] = Intake(source.name, "copy", None, warning=warning)
            return
        version = _version(run, source, gate)
        if not version.reading.refusal and (as_of := run.request.scope.as_of):
            run.intakes[source.name] = _back_dated(run, source, gate, version, content, as_of)
        elif version.reading.refusal:
            last, warning = _last_good(run, source.name)
            run.intakes[source.name] = Intake(source.name, "refused", last, version, content, warning)
        else:
            run.intakes[source.name] = Intake(source.name, "accepted", version, version, content)


def go_on_without(run: Run, source: Source, error: InputError) -> None:
    """With nobody at the terminal, one bad file must not cost the report of all the others."""
    if run.request.attended or (isinstance(error, TransientError) and error.file == str(run.warehouse.path)):
        raise error
    last, warning = _last_good(run, source.name)
    run.intakes[source.name] = Intake(source.name, "unreadable", last, warning=warning)
    run.leave_out(source.files[0], error)


def sources_in_turn(run: Run) -> list[Source]:
    """Those already in use come first, so that of two copies the newcomer is left out."""
    known = names_in_use(run.warehouse)
    return sorted(run.plan.sources, key=lambda source: source.name not in known)


def gather(run: Run) -> None:
    """Once every source is read: keep those of the command line, and make the table of lives."""
    if run.plan.lasting:
        save_sources(run.request.folder, run.plan.lasting)
    intakes = [run.intakes[source.name] for source in run.plan.sources]
    warnings = [intake.warning for intake in intakes if intake.warning]
    warnings += _read_twice(run)
    renamed = run.plan.lasting.keys()
    if gone := sorted(names_in_use(run.warehouse) - run.intakes.keys() - renamed):
        warnings.append(f"No longer in the project, and so not in these figures: source {_quoted(gone)}.")
    loads = [intake.used.id for intake in intakes if intake.used]
    frames = [read_lives(run.warehouse, load) for load in loads]
    lives, overlaps = _pooled(frames, run.plan.settings.fleets)
    if frames and lives is not frames[0] and not lives.equals(pl.concat(frames, how="diagonal")):
        fingerprint = digest(loads, run.plan.settings.fleets)
        loads = [store_combined(run.warehouse, fingerprint, run.info.id, lives)]
    run.lives, run.loads = lives, loads
    run.warnings += warnings + overlaps


def _version(run: Run, source: Source, gate: Gate) -> Version:
    fingerprint = source_print(source)
    if known := find_version(run.warehouse, fingerprint):
        return known
    run.say(f"Reading {source.name}")
    try:
        loaded = load_source(source, gate, run.plan.sources)
    except SourceRefused as refusal:
        loaded = refusal.loaded
    if source_print(source) != fingerprint:
        raise TransientError("the files changed while they were read", "Run again.", source.files[0])
    if len(loaded.lives) > _SLOW_TO_STORE:
        run.say(f"Storing {len(loaded.lives):,} rows of {source.name}")
    return store_version(run.warehouse, fingerprint, run.info.id, source, loaded)


def _back_dated(run: Run, source: Source, gate: Gate, whole: Version, content: str, as_of: str) -> Intake:
    name, end = source.name, whole.reading.as_of
    if end is None:
        warning = f"Source '{name}' has no dates, so it is used whole and not as of {as_of}."
        return Intake(name, "accepted", whole, whole, content, warning)
    if moment(end) <= moment(as_of):  # a later end would add time in which no failure could be seen
        return Intake(name, "accepted", whole, whole, content)
    try:
        version = _version(run, replace(source, as_of=as_of), gate)
    except TransientError:
        raise
    except InputError as error:
        warning = f"Source '{name}' is left out: as of {as_of}, {error.cause}."
        return Intake(name, "unreadable", None, None, content, warning)
    if version.reading.refusal:
        return Intake(name, "refused", None, version, content)
    return Intake(name, "accepted", version, version, content)


def _last_good(run: Run, name: str) -> tuple[Version | None, str]:
    # That version would hold what happened after the date of a back-dated run.
    last = None if run.request.scope.as_of else version_in_use(run.warehouse, name)
    if last is None:
        return None, f"Source '{name}' has no earlier good version to use, and is not in these figures."
    rows = last.reading.counts.accepted
    return last, f"Source '{name}' keeps its last good version: {rows:,} rows, loaded by run {last.run}."


def _read_twice(run: Run) -> Iterator[str]:
    """Other settings may be meant to draw other lives from the same rows, so both are kept."""
    first: dict[str, str] = {}
    for source in run.plan.sources:
        if version := run.intakes[source.name].used:
            hashes = [file.sha256 for file in version.reading.files if file.purpose == "records"]
            other = first.setdefault(digest(hashes, source.where, source.sheet), source.name)
            if other != source.name:
                yield f"'{source.name}' has the same bytes as '{other}' but other settings. Both are counted."


def _pooled(frames: list[pl.DataFrame], fleets: dict[str, str]) -> tuple[pl.DataFrame, list[str]]:
    """One table, under the fleets' names of fleetrel.yaml."""
    if not fleets:
        return combine(frames)
    unknown = fleets.keys() - {name for frame in frames for name in frame["fleet"].unique()}
    lives, warnings = combine([frame.with_columns(pl.col("fleet").replace(fleets)) for frame in frames])
    mixed = lives.group_by(GROUP).agg(pl.col("time_unit").n_unique()).filter(pl.col("time_unit") > 1)
    if len(mixed):
        cause = f"the fleet '{mixed['fleet'].min()!s}' would pool ages in different units"
        raise InputError(cause, "Keep those fleets apart under 'fleets' in fleetrel.yaml.")
    if unknown:
        warnings.append(f"Named under 'fleets' in fleetrel.yaml, but not in the records: {_quoted(unknown)}.")
    return lives, warnings


def _quoted(names: Iterable[str]) -> str:
    return listed(f"'{name}'" for name in sorted(names))
