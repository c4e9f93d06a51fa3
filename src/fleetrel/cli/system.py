"""`fleetrel system`: the reliability of a block diagram, a fault tree or a Petri net."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fleetrel.cli.output import JsonFlag, console, print_json, warn
from fleetrel.cli.project_options import MissionFlag

if TYPE_CHECKING:
    from fleetrel.life.results import LifeResult
    from fleetrel.system.model import System

SystemFile = Annotated[
    Path, typer.Argument(help="A system file in YAML, or an Open-PSA fault tree.", show_default=False)
]
FitsFlag = Annotated[
    Path, typer.Option("--project", metavar="DIR", help="The project whose latest run has the fitted parts.")
]


def system(
    file: SystemFile,
    mission: MissionFlag = None,
    project: FitsFlag = Path(),
    confidence: Annotated[float, typer.Option(help="Of the interval from fitted parts, two-sided.")] = 0.9,
    json: JsonFlag = False,
) -> None:
    """A system's reliability, the parts that matter most, and its cut sets."""
    from fleetrel.system.study import evaluate_system

    result = evaluate_system(open_system(file, project, mission), confidence)
    for warning in result.warnings:
        warn(warning)
    if json:
        print_json(result)
        return
    from fleetrel.cli.system_text import system_lines

    console().print("\n".join(system_lines(result)))


def open_system(file: Path, project: Path, mission: float | None) -> "System":
    from fleetrel.system.study import read_system

    return read_system(file, partial(_groups, project), mission)


def _groups(project: Path) -> "list[LifeResult]":
    from fleetrel.project.history import latest_groups

    return list(latest_groups(project))
