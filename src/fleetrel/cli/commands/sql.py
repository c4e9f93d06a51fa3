"""`fleetrel sql`: read-only SQL on the warehouse."""

from pathlib import Path
from typing import Annotated

import msgspec
import typer

from fleetrel.cli.flags.shared import JsonFlag, ProjectFlag
from fleetrel.cli.output import console, warn

_MAX_ROWS_SHOWN = 1000  # in the terminal; the JSON has every row


def sql(
    query: Annotated[str, typer.Argument(metavar="QUERY", help="One SELECT statement, in DuckDB's SQL.")],
    project: ProjectFlag = Path(),
    as_json: JsonFlag = False,
) -> None:
    """Ask the warehouse. The views are lives, events, service, quarantine, sources, runs, fits, groups and
    maintenance.
    """
    from fleetrel.cli.terminal.columns import align_columns
    from fleetrel.project.folder import ProjectFolder
    from fleetrel.reports.words import printable
    from fleetrel.warehouse.database import Warehouse
    from fleetrel.warehouse.query import run_query

    answer = run_query(Warehouse(ProjectFolder.at(project).warehouse, warn), query)
    if as_json:
        rows = [dict(zip(answer.columns, row, strict=True)) for row in answer.rows]
        encoder = msgspec.json.Encoder(enc_hook=str, decimal_format="number")
        typer.echo(encoder.encode({"schema": 1, "columns": answer.columns, "rows": rows}))
        return

    shown = [answer.columns, *answer.rows[:_MAX_ROWS_SHOWN]]
    table = [[printable(_cell_text(cell)) for cell in row] for row in shown]
    console().out("\n".join(align_columns(table, indent="")), highlight=False)
    if len(answer.rows) > _MAX_ROWS_SHOWN:
        warn(f"These are the first {_MAX_ROWS_SHOWN:,} of {len(answer.rows):,} rows; --json gives them all.")


def _cell_text(cell: object) -> str:
    """Write a value for the terminal: a struct or a list as JSON, and NULL as nothing."""
    if isinstance(cell, dict | list):
        return msgspec.json.encode(cell, enc_hook=str).decode()
    return "" if cell is None else str(cell)
