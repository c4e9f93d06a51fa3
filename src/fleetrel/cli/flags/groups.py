"""A decorator that adds a whole group of flags to a command, which Typer itself has no way to do."""

import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Annotated, Any

import typer

Command = Callable[..., None]
GivenFlags = dict[str, Any]  # the flags of a group that the user gave, by key


def flag_name(key: str) -> str:
    """Spell a key as it is typed on the command line: `time_unit` is `--time-unit`."""
    return f"--{key.replace('_', '-')}"


def flag_group(
    parameter: str, title: str, flags: Mapping[str, tuple[Any, str, str]]
) -> Callable[[Command], Command]:
    """Make a decorator that replaces a command's `parameter` with one optional flag for each of `flags`.

    `flags` maps each key to its type, its placeholder and its help, which `--help` shows under `title`.
    When the command runs, `parameter` receives the `GivenFlags`.
    """

    def declare(key: str) -> inspect.Parameter:
        value_type, placeholder, help_text = flags[key]
        option = typer.Option(flag_name(key), metavar=placeholder, help=help_text, rich_help_panel=title)
        annotation = Annotated[value_type | None, option]  # type: ignore[valid-type]
        return inspect.Parameter(key, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def wrapper(**arguments: Any) -> None:
            values = {key: arguments.pop(key) for key in flags}
            arguments[parameter] = {key: value for key, value in values.items() if value not in (None, [])}
            command(**arguments)

        # Typer finds a command's flags in its signature and annotations.
        others = [
            other for other in inspect.signature(command).parameters.values() if other.name != parameter
        ]
        parameters = [*others, *map(declare, flags)]
        wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        wrapper.__annotations__ = {declared.name: declared.annotation for declared in parameters}
        return wrapper

    return decorate
