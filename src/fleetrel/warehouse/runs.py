"""The record of runs. Nothing that a run stored is in force until `finish_run` commits."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Literal

from msgspec.structs import replace

from fleetrel.analysis.options import Options
from fleetrel.analysis.results import Group, RunResults
from fleetrel.base.errors import InputError, suggest
from fleetrel.base.json_result import Result
from fleetrel.life.results import Curves
from fleetrel.warehouse.database import Warehouse
from fleetrel.warehouse.groups import read_groups
from fleetrel.warehouse.stored_json import from_text, to_text

SourceStatus = Literal["accepted", "refused", "unreadable", "copy"]

STOPPED = "It was stopped before it finished."


class RunSummary(Result, frozen=True):
    id: str
    kind: str
    scope: str | None
    status: str
    started: str
    finished: str | None
    summary: str
    latest: bool  # whether it is the run of reports/latest


@dataclass(frozen=True)
class SourceUse:
    name: str
    status: SourceStatus
    load: int | None  # the version whose lives were used
    offered: int | None  # the version that the files gave


@dataclass(frozen=True)
class Basis:
    """What a run's figures rest on."""

    sources: Sequence[SourceUse]
    loads: Sequence[int]  # together, the table of lives
    keys: Sequence[str]  # of the groups, in their order
    options: Options


@dataclass(frozen=True)
class StoredRun:
    results: RunResults  # without its groups, which `run_groups` reads
    basis: Basis


def begin_run(
    warehouse: Warehouse, started: datetime, kind: str, scope: str | None, settings: object, versions: object
) -> str:
    """The new run's id. The caller holds the run lock, so any run still open was killed."""
    stem = f"{started.astimezone(UTC):%Y%m%d-%H%M%S}"
    with warehouse.writing() as db:
        db.execute(
            "UPDATE store.runs SET status = 'interrupted', summary = ? WHERE status = 'running'", [STOPPED]
        )
        query = "SELECT count(*), count(*) FILTER (starts_with(id, ?)) FROM store.runs"
        [(earlier, alike)] = db.execute(query, [stem]).fetchall()
        run = f"{stem}-{alike + 1}" if alike else stem
        db.execute(
            "INSERT INTO store.runs (number, id, kind, scope, status, started, settings, versions) "
            "VALUES (?, ?, ?, ?, 'running', ?, ?, ?)",
            [earlier + 1, run, kind, scope, _utc(started), to_text(settings), to_text(versions)],
        )
    return run


def finish_run(
    warehouse: Warehouse,
    results: RunResults,
    basis: Basis,
    *,
    status: str,
    summary: str,
    fitted: int,
    models: Mapping[str, str],
) -> None:
    """`models` holds the hash of each system file."""
    run = results.run.id
    curves = [to_text(group.curves) if group.curves else None for group in results.groups]
    with warehouse.writing() as db:
        db.execute(
            "UPDATE store.runs SET status = ?, finished = ?, summary = ?, fitted = ?, reused = ?, "
            "options = ?, models = ?, results = ? WHERE id = ?",
            [
                *(status, _utc(datetime.now(UTC)), summary, fitted, len(basis.keys) - fitted),
                *(to_text(basis.options), to_text(models), to_text(replace(results, groups=())), run),
            ],
        )
        for position, use in enumerate(basis.sources):
            row = [run, position, use.name, use.status, use.load, use.offered]
            db.execute("INSERT INTO store.run_sources VALUES (?, ?, ?, ?, ?, ?)", row)
        for position, load in enumerate(basis.loads):
            db.execute("INSERT INTO store.run_lives VALUES (?, ?, ?)", [run, position, load])
        db.execute(
            "INSERT INTO store.run_groups SELECT ?, unnest(?::VARCHAR[]), unnest(?::VARCHAR[])",
            [run, list(basis.keys), curves],
        )


def fail_run(warehouse: Warehouse, run: str, status: str, why: str) -> None:
    with warehouse.writing() as db:
        db.execute(
            "UPDATE store.runs SET status = ?, finished = ?, summary = ? WHERE id = ? AND status = 'running'",
            [status, _utc(datetime.now(UTC)), why, run],
        )


def list_runs(warehouse: Warehouse) -> list[RunSummary]:
    """Newest first."""
    with warehouse.reading() as db:
        rows = db.execute(
            "SELECT id, kind, scope, status, started, finished, coalesce(summary, ''), "
            "id IN (FROM store.latest) FROM store.runs ORDER BY number DESC"
        ).fetchall()
    return [
        RunSummary(run, kind, scope, status, _iso(started), finished and _iso(finished), summary, latest)
        for run, kind, scope, status, started, finished, summary, latest in rows
    ]


def read_run(warehouse: Warehouse, run: str | None = None) -> StoredRun | None:
    """The named run; or the latest of the whole fleet, which is None before the first."""
    with warehouse.reading() as db:
        [(run,)] = db.execute("SELECT coalesce(?, (FROM store.latest))", [run]).fetchall()
        if run is None:
            return None
        row = db.execute("SELECT status, options, results FROM store.runs WHERE id = ?", [run]).fetchone()
        if row is None:
            known = [
                each for (each,) in db.execute("SELECT id FROM store.runs ORDER BY number DESC").fetchall()
            ]
            raise InputError(
                f"there is no run '{run}'", f"{suggest(run, known, 3)} See `fleetrel runs`.".strip()
            )
        status, options, results = row
        if results is None:
            raise InputError(f"run {run} has no results: it is marked '{status}'", "See `fleetrel runs`.")
        ordered = "WHERE run = ? ORDER BY position"
        uses = db.execute(
            f"SELECT name, status, load, offered FROM store.run_sources {ordered}", [run]
        ).fetchall()
        loads = db.execute(f"SELECT load FROM store.run_lives {ordered}", [run]).fetchall()
        keys = db.execute(
            "SELECT key FROM store.run_groups JOIN store.groups USING (key) WHERE run = ? "
            "ORDER BY fleet, component",
            [run],
        ).fetchall()
    basis = Basis(
        [SourceUse(*use) for use in uses],
        [load for (load,) in loads],
        [key for (key,) in keys],
        from_text(options, Options),
    )
    return StoredRun(from_text(results, RunResults), basis)


def run_groups(warehouse: Warehouse, run: StoredRun) -> tuple[Group, ...]:
    """As they were reported, with their curves."""
    groups = read_groups(warehouse, run.basis.keys)
    with warehouse.reading() as db:
        query = "SELECT key, curves FROM store.run_groups WHERE run = ? AND curves IS NOT NULL"
        for key, curves in db.execute(query, [run.results.run.id]).fetchall():
            groups[key] = replace(groups[key], curves=from_text(curves, Curves))
    return tuple(groups[key] for key in run.basis.keys)


def _utc(moment: datetime) -> datetime:
    return moment.astimezone(UTC).replace(tzinfo=None)


def _iso(moment: datetime) -> str:
    return moment.replace(tzinfo=UTC).isoformat(timespec="seconds")
