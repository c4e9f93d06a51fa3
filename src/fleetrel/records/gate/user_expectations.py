"""The Great Expectations that users add to a source."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import polars as pl

from fleetrel.base.errors import suggest
from fleetrel.records.gate.ledger import Ledger
from fleetrel.records.source import Source, parse_iso_date
from fleetrel.records.vocabulary.cells import SAMPLE_CELLS, column_kind

EXPECTED_PREFIX = "expected:"  # the prefix of the columns that are read for them
Parser = Callable[[pl.DataFrame, Sequence[str], Ledger], pl.DataFrame]  # parses the named columns
_COLUMN_KEYS = ("column", "column_A", "column_B", "column_list")
_BOUNDS = {"min_value", "max_value"}
_TEXT_EXPECTATIONS = ("regex", "length", "like_pattern", "strftime", "parseable", "json")


def expectation_columns(source: Source) -> tuple[str, ...]:
    """The columns that a source's expectations name."""
    return tuple(dict.fromkeys(name for settings in source.expectations for name in _named_columns(settings)))


def check_expectations(rows: pl.DataFrame, parsers: Mapping[str, Parser], ledger: Ledger) -> pl.DataFrame:
    """Quarantine the rows that fail an expectation. If one about a whole column fails, refuse the source.

    `parsers` reads a column by its kind, "number" or "date".
    """
    if not ledger.source.expectations or rows.is_empty():
        return rows
    from fleetrel.records.gate.gx_gate import run_expectation  # takes seconds, so only when there is a need

    breaches = []
    for settings in ledger.source.expectations:
        names = _named_columns(settings)
        on_text = any(word in settings["type"].lower() for word in _TEXT_EXPECTATIONS)
        cells = {name: _column_values(rows, name, {} if on_text else parsers, ledger) for name in names}
        frame = pl.DataFrame(cells) if cells else rows.select("line")
        title = f"{settings['type']}({', '.join(names)})"
        shown = ", ".join(f"{key}: {value}" for key, value in settings.items() if key != "type")
        reason = f"it fails {settings['type']} ({shown[:200]})"
        success, positions, observed = run_expectation(
            frame, _typed_arguments(settings, frame), ledger.source.name
        )
        if positions is not None:
            breaches.append((title, reason, positions))
        elif not success:
            ledger.refusal = f"{reason}: the figure is {str(observed)[:200]}"
    return ledger.reject(rows, breaches).drop(pl.selectors.starts_with(EXPECTED_PREFIX))


def _named_columns(settings: dict[str, Any]) -> list[str]:
    values = [value for key, value in settings.items() if key in _COLUMN_KEYS]
    return [str(name) for value in values for name in (value if isinstance(value, list) else [value])]


def _column_values(rows: pl.DataFrame, name: str, parsers: Mapping[str, Parser], ledger: Ledger) -> pl.Series:
    """A column, named by its header or its role, as numbers or dates where it mostly holds such."""
    column = next(
        (candidate for candidate in (EXPECTED_PREFIX + name, name) if candidate in rows.columns), None
    )
    if column is None:
        headers = dict.fromkeys(header for file in ledger.files for header in file.headers if header)
        raise ledger.error(f"there is no column '{name}', which an expectation names", suggest(name, headers))
    cells = rows.select("file", "line", cell=column)
    kind = column_kind(cells["cell"].drop_nulls().head(SAMPLE_CELLS).to_list())
    return (parsers[kind](cells, ["cell"], ledger) if kind in parsers else cells)["cell"]


def _typed_arguments(settings: dict[str, Any], frame: pl.DataFrame) -> dict[str, Any]:
    """Give dates and a set's members, which YAML leaves as text, the type of the column."""
    if isinstance(members := settings.get("value_set"), list) and frame.dtypes[0] == pl.Float64:
        numbers = pl.Series([str(member) for member in members], dtype=pl.String).cast(
            pl.Float64, strict=False
        )
        return settings | {"value_set": numbers.drop_nulls().to_list()}
    if frame.dtypes[0] == pl.Datetime:
        with suppress(ValueError):  # GX will say what is wrong with it
            return settings | {key: parse_iso_date(str(settings[key])) for key in settings.keys() & _BOUNDS}
    return settings
