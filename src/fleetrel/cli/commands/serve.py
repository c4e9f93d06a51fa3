"""`fleetrel serve`: schedules, triggers and Prefect's UI."""

from pathlib import Path
from typing import Annotated

import typer

from fleetrel.cli.flags.shared import ProjectFlag
from fleetrel.cli.output import console


def serve(
    project: ProjectFlag = Path(),
    port: Annotated[
        int,
        typer.Option(metavar="N", min=0, max=65535, help="Of Prefect's server and UI; 0 takes a free one."),
    ] = 4200,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Any other needs PREFECT_SERVER_API_AUTH_STRING.")
    ] = "127.0.0.1",
) -> None:
    """Run the project's schedules and take triggers, on a Prefect server of its own or at PREFECT_API_URL."""
    from fleetrel.flows.service import serve_project
    from fleetrel.project.folder import ProjectFolder
    from fleetrel.reports.words import printable

    serve_project(
        ProjectFolder.at(project), host, port, lambda line: console(stderr=True).print(printable(line))
    )
