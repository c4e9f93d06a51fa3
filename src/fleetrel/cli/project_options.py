"""The flags of the commands that work on a project."""

from pathlib import Path
from typing import Annotated

import typer

ProjectFlag = Annotated[Path, typer.Option("--project", metavar="DIR", help="The project's folder.")]
FleetFlag = Annotated[str | None, typer.Option("--fleet", metavar="NAME", help="Only this fleet.")]
ComponentFlag = Annotated[
    str | None, typer.Option("--component", metavar="NAME", help="Only this component.")
]
MissionFlag = Annotated[
    float | None, typer.Option("--mission", metavar="T", help="In place of each system's own mission.")
]
