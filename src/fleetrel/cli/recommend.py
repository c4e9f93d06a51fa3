"""`fleetrel recommend`: where redundancy pays."""

from pathlib import Path
from typing import Annotated

import typer

from fleetrel.base.errors import InputError
from fleetrel.cli.output import JsonFlag, console, print_json, warn
from fleetrel.cli.project_options import MissionFlag
from fleetrel.cli.system import FitsFlag, SystemFile, open_system


def recommend(
    file: SystemFile,
    mission: MissionFlag = None,
    budget: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=X", help="A cap on what is added, like cost=500 or copies=3. Repeatable."),
    ] = None,
    target: Annotated[
        float | None, typer.Option(metavar="R", help="Also find the cheapest plan with this reliability.")
    ] = None,
    project: FitsFlag = Path(),
    json: JsonFlag = False,
) -> None:
    """What to duplicate, by centroids and by exact gain, and the best plan within a budget."""
    from fleetrel.system import study

    limits = _limits(budget or [])
    result = study.recommend(open_system(file, project, mission), limits, target)
    for warning in result.warnings:
        warn(warning)
    if json:
        print_json(result)
        return
    from fleetrel.cli.recommend_text import recommendation_lines

    console().print("\n".join(recommendation_lines(result)))


def _limits(flags: list[str]) -> dict[str, float]:
    limits: dict[str, float] = {}
    for flag in flags:
        name, _, amount = (part.strip() for part in flag.rpartition("="))
        if name in limits:
            raise InputError(f"--budget gives {name} twice", "Keep one.")
        try:
            limits[name] = float(amount if name else "")
        except ValueError:
            raise InputError(
                f"--budget {flag} is not NAME=NUMBER", "Write it like --budget cost=500."
            ) from None
    return limits
