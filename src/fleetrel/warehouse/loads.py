"""Versions of sources: their lives, their quarantine and the account of their reading."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import polars as pl

from fleetrel.base import lives as table
from fleetrel.records.gate import quarantine
from fleetrel.records.load import Loaded
from fleetrel.records.results import Reading
from fleetrel.records.source import Source
from fleetrel.warehouse.database import Connection, Warehouse
from fleetrel.warehouse.frames import fetch, insert
from fleetrel.warehouse.stored_json import from_text, to_text


@dataclass(frozen=True)
class Version:
    id: int
    run: str  # the one that loaded it
    reading: Reading


def find_version(warehouse: Warehouse, fingerprint: str) -> Version | None:
    with warehouse.reading() as db:
        return _version(db, "fingerprint = ?", fingerprint)


def version_in_use(warehouse: Warehouse, name: str) -> Version | None:
    """The version of a source on which the latest report rests."""
    with warehouse.reading() as db:
        used = "SELECT load FROM store.run_sources WHERE name = ? AND run = (FROM store.latest)"
        return _version(db, f"id IN ({used})", name)


def names_in_use(warehouse: Warehouse) -> set[str]:
    query = "SELECT name FROM store.run_sources WHERE load IS NOT NULL AND run = (FROM store.latest)"
    with warehouse.reading() as db:
        return {name for (name,) in db.execute(query).fetchall()}


def store_version(
    warehouse: Warehouse, fingerprint: str, run: str, source: Source, loaded: Loaded
) -> Version:
    with warehouse.writing() as db:
        load = _store(
            db, loaded.lives, fingerprint, run, source.name, to_text(source), to_text(loaded.reading)
        )
        insert(db, "store.quarantine", loaded.quarantine, load=("?", load))
    return Version(load, run, loaded.reading)


def store_combined(warehouse: Warehouse, fingerprint: str, run: str, lives: pl.DataFrame) -> int:
    """The table of several sources, where it is not simply all their rows."""
    with warehouse.writing() as db:
        known = db.execute("SELECT id FROM store.loads WHERE fingerprint = ?", [fingerprint]).fetchone()
        return int(known[0]) if known else _store(db, lives, fingerprint, run, None, None, None)


def read_lives(warehouse: Warehouse, load: int, columns: Collection[str] | None = None) -> pl.DataFrame:
    """In the order in which they were stored. With `columns`, only those."""
    names = [name for name in table.SCHEMA if columns is None or name in columns]
    with warehouse.reading() as db:
        [(covariates,)] = db.execute("SELECT covariates FROM store.loads WHERE id = ?", [load]).fetchall()
        covariates = covariates if columns is None else []
        rows = "FROM store.lives WHERE load = ?"
        ranges = ", ".join(f"(count({name}), min({name}), max({name}))" for name in names)
        [(size, *found)] = db.execute(f"SELECT count(*), {ranges} {rows}", [load]).fetchall()
        # Most columns hold one value or none, and as constants they take no memory.
        same = {
            name: pl.lit(low, table.SCHEMA[name])
            for name, (count, low, high) in zip(names, found, strict=True)
            if count in (0, size) and low == high and name != "lower"
        }
        varying = [name for name in names if name not in same]
        varying += [f"covariates[?] AS c{k}" for k in range(len(covariates))]
        frame = fetch(db, f"SELECT {', '.join(varying)} {rows}", [*covariates, load])
    extra = {f"c{k}": table.COVARIATE + name for k, name in enumerate(covariates)}
    return frame.with_columns(**same).select(*names, *extra).rename(extra)


def read_quarantine(warehouse: Warehouse, loads: Sequence[int]) -> pl.DataFrame:
    query = "SELECT * EXCLUDE (load) FROM store.quarantine WHERE load = ?"
    with warehouse.reading() as db:
        return pl.concat([pl.DataFrame(schema=quarantine.SCHEMA), *(fetch(db, query, [k]) for k in loads)])


def _version(db: Connection, condition: str, value: str) -> Version | None:
    row = db.execute(f"SELECT id, run, reading FROM store.loads WHERE {condition}", [value]).fetchone()
    return Version(row[0], row[1], from_text(row[2], Reading)) if row else None


def _store(db: Connection, lives: pl.DataFrame, *about: str | None) -> int:
    [(load,)] = db.execute("SELECT coalesce(max(id), 0) + 1 FROM store.loads").fetchall()
    # Covariates have users' names, which go in as values and never as SQL.
    renamed = {name: f"_{k}" for k, name in enumerate(lives.columns) if name not in table.SCHEMA}
    covariates = [name.removeprefix(table.COVARIATE) for name in renamed]
    db.execute("INSERT INTO store.loads VALUES (?, ?, ?, ?, ?, ?, ?)", [load, *about, covariates])
    values = f"map(?::VARCHAR[], [{', '.join(renamed.values())}])" if covariates else "?"
    insert(
        db, "store.lives", lives.rename(renamed), load=("?", load), covariates=(values, covariates or None)
    )
    return int(load)
