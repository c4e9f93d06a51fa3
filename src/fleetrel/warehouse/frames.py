"""Move polars frames into and out of DuckDB a slice at a time, so that no table is ever in memory twice."""

from collections.abc import Mapping, Sequence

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
        constant = [name for name in names[1:] if _is_constant(part[name])]
        expressions = {name: ("?", part[name].first()) for name in constant} | computed
        selected = [f'"{name}"' for name in names if name not in constant]
        selected += [f'{sql} AS "{name}"' for name, (sql, _) in expressions.items()]
        db.register("incoming", part.drop(constant).to_arrow())
        query = f"INSERT INTO {table} BY NAME SELECT {', '.join(selected)} FROM incoming"
        db.execute(query, [value for _, value in expressions.values()])
        db.unregister("incoming")


def _is_constant(column: pl.Series) -> bool:
    return not column.dtype.is_nested() and column.eq_missing(column.first()).all()


def fetch_frame(db: Connection, query: str, parameters: Sequence[object] = ()) -> pl.DataFrame:
    """Run a query and return its rows as a frame, which has the query's columns even when it is empty."""
    reader = db.sql(query, params=parameters).to_arrow_reader(_SLICE_ROWS)
    parts = [pl.DataFrame(batch) for batch in reader]
    return pl.concat(parts, rechunk=False) if parts else pl.DataFrame(reader.schema.empty_table())


def constant_columns(
    db: Connection, rows: str, parameters: Sequence[object], schema: Mapping[str, pl.DataType]
) -> dict[str, pl.Expr]:
    """Return a literal for each column of `schema` that holds one value, or none, throughout some rows.

    Most columns do, and as literals they take no memory. `rows` is the FROM and WHERE of a query.
    """
    ranges = "".join(f', (count("{name}"), min("{name}"), max("{name}"))' for name in schema)
    [(count, *summaries)] = db.execute(f"SELECT count(*){ranges} {rows}", parameters).fetchall()
    return {
        name: pl.lit(lowest, kind)
        for (name, kind), (not_null, lowest, highest) in zip(schema.items(), summaries, strict=True)
        if not_null in (0, count) and lowest == highest
    }
