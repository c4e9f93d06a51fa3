"""Frames into and out of DuckDB, a slice at a time so that no table is ever in memory twice."""

from collections.abc import Sequence

import polars as pl

from fleetrel.warehouse.database import Connection

_SLICE = 491_520  # four of DuckDB's row groups


def insert(
    db: Connection, table: str, frame: pl.DataFrame, select: str = "*", parameters: Sequence[object] = ()
) -> None:
    """Columns are matched by name; those that `select` leaves out are null."""
    for part in frame.iter_slices(_SLICE):
        db.register("incoming", part.to_arrow())
        db.execute(f"INSERT INTO {table} BY NAME SELECT {select} FROM incoming", parameters)
        db.unregister("incoming")


def fetch(db: Connection, query: str, parameters: Sequence[object] = ()) -> pl.DataFrame:
    reader = db.sql(query, params=parameters).to_arrow_reader(_SLICE)
    parts = [pl.DataFrame(batch) for batch in reader]
    return pl.concat(parts, rechunk=False) if parts else pl.DataFrame(reader.schema.empty_table())
