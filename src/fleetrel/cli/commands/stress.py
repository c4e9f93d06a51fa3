"""`fleetrel stress`: stress-strength interference."""

from pathlib import Path
from typing import Annotated

import typer

from fleetrel.cli.flags.shared import JsonFlag
from fleetrel.cli.output import console, print_json, warn


def stress(
    file: Annotated[Path, typer.Argument(help="A YAML file with a load and a strength.", show_default=False)],
    as_json: JsonFlag = False,
) -> None:
    """The chance that a load exceeds a strength, and what would change it."""
    from fleetrel.base.yaml_nodes import read_document
    from fleetrel.physics.stress.evaluate import evaluate_stress

    result = evaluate_stress(read_document(file))
    warn(*result.warnings)
    if as_json:
        print_json(result)
        return
    from fleetrel.cli.terminal.models import stress_lines

    console().print("\n".join(stress_lines(result)))
