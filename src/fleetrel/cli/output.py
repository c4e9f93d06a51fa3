"""Printing: results go to standard output, and progress, warnings and errors to standard error."""

import sys

from rich.console import Console

from fleetrel.base.json_result import Result, to_json


def console(*, stderr: bool = False) -> Console:
    """Make a Rich console that never reads a user's name as markup, and never wraps a long path."""
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False, soft_wrap=True)


def print_json(result: Result) -> None:
    """Write a result to standard output as one line of UTF-8 JSON, whatever the terminal's encoding."""
    sys.stdout.flush()
    sys.stdout.buffer.write(to_json(result) + b"\n")
    sys.stdout.buffer.flush()


def warn(*messages: str) -> None:
    """Print each message as a warning on standard error."""
    for message in messages:
        console(stderr=True).print(f"Warning: {message}", style="yellow")


def print_error(error: object) -> None:
    console(stderr=True).print(f"Error: {error}", style="red")
