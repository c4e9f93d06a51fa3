"""Analysts' SQL, which can read the warehouse and nothing else, and can write nothing at all."""

import json
from dataclasses import dataclass
from typing import Any

import duckdb

from fleetrel.base.errors import InputError
from fleetrel.warehouse.database import Warehouse

MOST_ROWS = 1_000_000

# With no access to files, DuckDB still allows its own temporary folder; so there is none.
_SEALED = {"temp_directory": "", "enable_external_access": False}
_VIEWS = "The views are lives, quarantine, sources, runs, fits and groups."


@dataclass(frozen=True)
class Answer:
    columns: list[str]
    rows: list[tuple[Any, ...]]


def ask(warehouse: Warehouse, query: str) -> Answer:
    """All rows are fetched before any is shown, so that a pager never holds the warehouse."""
    with warehouse.reading(_SEALED) as db:
        try:
            db.execute("SET lock_configuration = true")
            statements = db.extract_statements(query)
            if [statement.type for statement in statements] != [duckdb.StatementType.SELECT]:
                raise InputError("the query must be one SELECT statement", f"It can only read. {_VIEWS}")
            db.execute(statements[0].query)
            columns, kinds = ([str(column[k]) for column in db.description or ()] for k in (0, 1))
            rows = db.fetchmany(MOST_ROWS + 1)
        except duckdb.Error as error:
            unknown = isinstance(error, duckdb.CatalogException | duckdb.PermissionException)
            cause = str(error).partition("\n\nLINE")[0].replace("\n", " ")
            raise InputError(cause, _VIEWS if unknown else "") from None
    if len(rows) > MOST_ROWS:
        remedy = "Add a LIMIT, or open the warehouse read-only in DuckDB."
        raise InputError(f"the answer has more than {MOST_ROWS:,} rows", remedy)
    if "JSON" in kinds:
        rows = [tuple(map(_parsed, row, kinds)) for row in rows]
    return Answer(_distinct(columns), rows)


def _parsed(cell: Any, kind: str) -> Any:
    return json.loads(cell) if kind == "JSON" and cell is not None else cell


def _distinct(columns: list[str]) -> list[str]:
    """A join repeats names, and as keys they would hide each other."""
    names: dict[str, None] = {}
    for column in columns:
        candidates = (f"{column}_{k}" if k else column for k in range(len(columns) + 1))
        names[next(name for name in candidates if name not in names)] = None
    return list(names)
