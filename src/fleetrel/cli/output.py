"""Where words go: results to standard output; progress, warnings and errors to standard error."""

import sys
from typing import Annotated

import typer
from rich.console import Console

from fleetrel.base.json_result import Result, to_json

JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]


def console(*, stderr: bool = False) -> Console:
    """A console on which users' names stay text, and which never folds a path."""
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False, soft_wrap=True)


def print_json(result: Result) -> None:
    sys.stdout.flush()
    sys.stdout.buffer.write(to_json(result) + b"\n")
    sys.stdout.buffer.flush()


def warn(message: str) -> None:
    console(stderr=True).print(f"Warning: {message}", style="yellow")
