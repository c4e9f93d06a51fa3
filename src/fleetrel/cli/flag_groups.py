"""Sets of flags that several commands share, which Typer itself has no way to declare once."""

import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Annotated, Any

import typer

Command = Callable[..., None]


def flag_group(
    parameter: str,
    gather: Callable[[dict[str, Any]], object],
    title: str,
    flags: Mapping[str, tuple[Any, str, str]],
) -> Callable[[Command], Command]:
    """A decorator that puts the flags in place of `parameter`, which then gets those given, gathered.

    Each flag has its type, its placeholder and its help.
    """

    def declared(key: str) -> inspect.Parameter:
        kind, placeholder, text = flags[key]
        option = typer.Option(
            f"--{key.replace('_', '-')}", metavar=placeholder, help=text, rich_help_panel=title
        )
        annotation = Annotated[kind | None, option]  # type: ignore[valid-type]
        return inspect.Parameter(key, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def wrapper(**arguments: Any) -> None:
            given = {key: value for key in flags if (value := arguments.pop(key)) not in (None, [])}
            command(**arguments, **{parameter: gather(given)})

        own = [each for each in inspect.signature(command).parameters.values() if each.name != parameter]
        parameters = [*own, *map(declared, flags)]
        wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        wrapper.__annotations__ = {each.name: each.annotation for each in parameters}
        return wrapper

    return decorate
