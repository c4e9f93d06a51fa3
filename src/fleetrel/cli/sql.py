"""`fleetrel sql`: read-only SQL on the warehouse."""

from pathlib import Path
from typing import Annotated, Any

import typer

from fleetrel.cli.output import JsonFlag, console, warn
from fleetrel.cli.project_options import ProjectFlag

_MOST_SHOWN = 1000


def sql(
    query: Annotated[str, typer.Argument(metavar="QUERY", help="One SELECT statement, in DuckDB's SQL.")],
    project: ProjectFlag = Path(),
    as_json: JsonFlag = False,
) -> None:
    """Ask the warehouse. The views are lives, quarantine, sources, runs, fits and groups."""
    import msgspec

    from fleetrel.cli.columns import columns
    from fleetrel.project.folder import Folder
    from fleetrel.reports.words import printable
    from fleetrel.warehouse.database import Warehouse
    from fleetrel.warehouse.query import ask

    answer = ask(Warehouse(Folder.at(project).warehouse, warn), query)
    if as_json:
        rows = [dict(zip(answer.columns, row, strict=True)) for row in answer.rows]
        encoder = msgspec.json.Encoder(enc_hook=str, decimal_format="number")
        typer.echo(encoder.encode({"schema": 1, "columns": answer.columns, "rows": rows}))
        return

    def text(cell: Any) -> str:
        if isinstance(cell, dict | list):
            cell = msgspec.json.encode(cell, enc_hook=str).decode()
        return "" if cell is None else printable(str(cell))

    shown = [answer.columns, *answer.rows[:_MOST_SHOWN]]
    console().out("\n".join(columns(([*map(text, row)] for row in shown), indent="")), highlight=False)
    if len(answer.rows) > _MOST_SHOWN:
        warn(f"These are the first {_MOST_SHOWN:,} of {len(answer.rows):,} rows; --json gives them all.")
