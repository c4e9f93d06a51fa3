"""`fleetrel stress`: stress-strength interference."""

from pathlib import Path
from typing import Annotated

import typer

from fleetrel.cli.output import JsonFlag, console, print_json, warn


def stress(
    file: Annotated[Path, typer.Argument(help="A YAML file with a load and a strength.", show_default=False)],
    json: JsonFlag = False,
) -> None:
    """The chance that a load exceeds a strength, and what would change it."""
    from fleetrel.base.yaml_nodes import read_document
    from fleetrel.physics.stress.evaluation import evaluate_stress

    result = evaluate_stress(read_document(file))
    for warning in result.warnings:
        warn(warning)
    if json:
        print_json(result)
        return
    from fleetrel.cli.stress_text import stress_lines

    console().print("\n".join(stress_lines(result)))
