"""Frames into and out of DuckDB, a slice at a time so that no table is ever in memory twice."""

from collections.abc import Sequence

import polars as pl

from fleetrel.warehouse.database import Connection

_SLICE = 491_520  # four of DuckDB's row groups


def insert(db: Connection, table: str, frame: pl.DataFrame, **computed: tuple[str, object]) -> None:
    """Columns are matched by name. A computed one is SQL with one parameter, and may use those named _N."""
    for start in range(0, len(frame), _SLICE):
        part = frame.slice(start, _SLICE)
        # Most columns hold one value or none, which need not be spelt out a row at a time.
        named = [name for name in part.columns if not name.startswith("_")]
        same = [name for name in named[1:] if part[name].eq_missing(part[name].first()).all()]
        given = {name: ("?", part[name].first()) for name in same} | computed
        select = [f'"{name}"' for name in named if name not in same]
        select += [f'{sql} AS "{name}"' for name, (sql, _) in given.items()]
        db.register("incoming", part.drop(same).to_arrow())
        query = f"INSERT INTO {table} BY NAME SELECT {', '.join(select)} FROM incoming"
        db.execute(query, [value for _, value in given.values()])
        db.unregister("incoming")


def fetch(db: Connection, query: str, parameters: Sequence[object] = ()) -> pl.DataFrame:
    reader = db.sql(query, params=parameters).to_arrow_reader(_SLICE)
    parts = [pl.DataFrame(batch) for batch in reader]
    return pl.concat(parts, rechunk=False) if parts else pl.DataFrame(reader.schema.empty_table())
