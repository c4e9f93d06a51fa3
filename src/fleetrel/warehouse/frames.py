"""Move polars frames into and out of DuckDB a slice at a time, so that no table is ever in memory twice."""

from collections.abc import Sequence

import polars as pl

from fleetrel.warehouse.database import Connection

_SLICE_ROWS = 491_520  # four of DuckDB's row groups


def insert_frame(db: Connection, table: str, frame: pl.DataFrame, **computed: tuple[str, object]) -> None:
    """Append `frame` to `table`, matching columns by name.

    Each keyword fills one more column of the table, from a pair: an SQL expression with one `?`, and the
    value for that `?`. Frame columns whose names begin with "_" are not inserted: they are there for those
    expressions to use.
    """
    names = [name for name in frame.columns if not name.startswith("_")]
    for part in frame.iter_slices(_SLICE_ROWS):
        # Most columns hold one value or none, so they go as a parameter and not a row at a time.
        # The first column is always sent whole, to give the number of rows.
        constant = [name for name in names[1:] if part[name].eq_missing(part[name].first()).all()]
        expressions = {name: ("?", part[name].first()) for name in constant} | computed
        selected = [f'"{name}"' for name in names if name not in constant]
        selected += [f'{sql} AS "{name}"' for name, (sql, _) in expressions.items()]
        db.register("incoming", part.drop(constant).to_arrow())
        query = f"INSERT INTO {table} BY NAME SELECT {', '.join(selected)} FROM incoming"
        db.execute(query, [value for _, value in expressions.values()])
        db.unregister("incoming")


def fetch_frame(db: Connection, query: str, parameters: Sequence[object] = ()) -> pl.DataFrame:
    """Run a query and return its rows as a frame, which has the query's columns even when it is empty."""
    reader = db.sql(query, params=parameters).to_arrow_reader(_SLICE_ROWS)
    parts = [pl.DataFrame(batch) for batch in reader]
    return pl.concat(parts, rechunk=False) if parts else pl.DataFrame(reader.schema.empty_table())
