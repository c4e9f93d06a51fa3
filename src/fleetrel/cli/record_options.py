"""The flags that say how to read records, declared once for every command that takes record files."""

import functools
import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from fleetrel.records.source import Source

# key of a source: (placeholder, whether it may be repeated, help)
_FLAGS = {
    "shape": (
        "SHAPE",
        False,
        "lives, intervals, inspections, dated, events, recurrent, snapshots or nevada.",
    ),
    "map": ("ROLE=COLUMN", True, "Give a column its role, as in time=hours. ROLE= switches a role off."),
    "failed": ("VALUE", True, "A status value that means failure; all others are suspensions."),
    "where": ("COLUMN=VALUE", True, "Keep only these rows."),
    "time_unit": ("UNIT", False, "The unit of ages and meters, such as hours, days, km or cycles."),
    "observed_from": ("DATE", False, "Failures before this date were not recorded."),
    "as_of": ("DATE", False, "The end of observation. Default: the latest date in the records."),
    "population": ("N", False, "The fleet's size, when the file lists failures alone."),
    "replacements": ("FILE", True, "For events: a log of planned replacements."),
    "register": ("FILE", True, "A list of the units, with their fleets and installation dates."),
    "retire_after": ("DAYS", False, "For events: a unit silent for so long is watched to its last record."),
    "covariate": ("COLUMN", True, "A numeric column that may act on the hazard."),
    "max_rejected": ("SHARE", False, "Refuse a source with more of its rows in quarantine. Default: 0.1."),
    "name": ("NAME", False, "Read all the files as one source of this name."),
    "sheet": ("SHEET", False, "The sheet of a workbook, by name or number."),
    "date_order": ("ORDER", False, "dmy, mdy or ymd, for dates such as 01/02/2020."),
    "decimal": ("MARK", False, "point or comma, for numbers such as 1.234."),
    "encoding": ("NAME", False, "The code page of a text file that is not Unicode, such as cp1250."),
}


@dataclass(frozen=True)
class RecordFlags:
    """The record flags that were given, under their keys in fleetrel.yaml."""

    given: dict[str, str | list[str]]

    def sources(self, files: Sequence[str | Path]) -> "list[Source]":
        from fleetrel.records.grouping import sources_of

        return sources_of([str(file) for file in files], self.given)


def with_record_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Put the flags in place of a command's `records` parameter, which then receives a RecordFlags."""

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> None:
        flags = {key: arguments.pop(key) for key in _FLAGS}
        given = {key: value for key, value in flags.items() if value not in (None, [])}
        command(**arguments, records=RecordFlags(given))

    own = [each for each in inspect.signature(command).parameters.values() if each.name != "records"]
    parameters = [*own, *map(_parameter, _FLAGS)]
    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {each.name: each.annotation for each in parameters}
    return wrapper


def _parameter(key: str) -> inspect.Parameter:
    placeholder, repeats, text = _FLAGS[key]
    flag = f"--{key.replace('_', '-')}"
    option = typer.Option(flag, metavar=placeholder, help=text, rich_help_panel="Reading the records")
    annotation = Annotated[list[str] | None, option] if repeats else Annotated[str | None, option]
    return inspect.Parameter(key, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
