"""`fleetrel demo` and `fleetrel init`: write a new project."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from fleetrel.base.json_result import Result
from fleetrel.cli.commands.run import run_project
from fleetrel.cli.flags.shared import JsonFlag
from fleetrel.cli.output import console, print_json

DirectoryArgument = Annotated[Path, typer.Argument(metavar="[DIR]", help="The project's folder.")]


class _InitResult(Result, frozen=True, kw_only=True):
    """What `fleetrel init --json` prints."""

    schema: int = 1
    project: str


def demo(directory: DirectoryArgument = Path("demo"), as_json: JsonFlag = False) -> None:
    """Write a sample project and run it."""
    from fleetrel.project.demo.starters import write_demo
    from fleetrel.project.folder import ProjectFolder

    write_demo(ProjectFolder.at(directory))
    run_project(directory, as_json)


def init(directory: DirectoryArgument = Path(), as_json: JsonFlag = False) -> None:
    """Write a commented, empty project."""
    from fleetrel.project.demo.starters import write_empty_project
    from fleetrel.project.folder import ProjectFolder

    folder = ProjectFolder.at(directory)
    write_empty_project(folder)
    if as_json:
        print_json(_InitResult(project=str(folder.root)))
        return
    project_flag = "" if directory == Path() else f" --project {shlex.quote(str(directory))}"
    console().print(f"Wrote {folder.settings}")
    console().print(f"Put record files in {folder.data}, then run: fleetrel run{project_flag}")
