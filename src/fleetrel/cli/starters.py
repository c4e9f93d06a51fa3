"""`fleetrel demo` and `fleetrel init`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from fleetrel.base.json_result import Result
from fleetrel.cli.output import JsonFlag, console, print_json

Directory = Annotated[Path, typer.Argument(metavar="[DIR]", help="The project's folder.")]


class _Started(Result, frozen=True, kw_only=True):
    schema: int = 1
    project: str


def demo(directory: Directory = Path("demo"), as_json: JsonFlag = False) -> None:
    """Write a sample project and run it."""
    from fleetrel.cli.run import run_project
    from fleetrel.project.folder import Folder
    from fleetrel.project.starters import write_demo

    write_demo(Folder.at(directory))
    run_project(directory, as_json=as_json)


def init(directory: Directory = Path(), as_json: JsonFlag = False) -> None:
    """Write a commented, empty project."""
    from fleetrel.project.folder import Folder
    from fleetrel.project.starters import write_empty

    write_empty(folder := Folder.at(directory))
    if as_json:
        print_json(_Started(project=str(folder.root)))
        return
    where = "" if directory == Path() else f" --project {shlex.quote(str(directory))}"
    console().print(
        f"Wrote {folder.settings}\nPut record files in {folder.data}, then run: fleetrel run{where}"
    )
