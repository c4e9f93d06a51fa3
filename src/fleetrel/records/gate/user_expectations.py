"""The Great Expectations that users add to a source."""

from contextlib import suppress
from typing import Any

import polars as pl

from fleetrel.base.errors import suggest
from fleetrel.records.columns.cell_kinds import kind_of
from fleetrel.records.gate.ledger import Ledger
from fleetrel.records.source import Source, moment
from fleetrel.records.values.dates import read_dates
from fleetrel.records.values.numbers import read_numbers

EXPECTED = "expected:"  # the prefix of the columns that are read for them
_BOUNDS = {"min_value", "max_value"}
_ON_TEXT = ("regex", "length", "like_pattern", "strftime", "parseable", "json")


def named_columns(source: Source) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for settings in source.expectations for name in _columns(settings)))


def check_expectations(rows: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    """Rows that fail an expectation go to quarantine; one about a whole column refuses the source."""
    if not ledger.source.expectations or rows.is_empty():
        return rows
    from fleetrel.records.gate.gx_gate import run_expectation  # takes seconds, so only when there is a need

    breaches = []
    for settings in ledger.source.expectations:
        names = _columns(settings)
        cells = {name: _values(rows, name, settings, ledger) for name in names}
        frame = pl.DataFrame(cells) if cells else rows.select("line")
        title = f"{settings['type']}({', '.join(names)})"
        shown = ", ".join(f"{key}: {value}" for key, value in settings.items() if key != "type")
        success, positions, observed = run_expectation(frame, _typed(settings, frame), ledger.source.name)
        if positions is not None:
            breaches.append((title, f"it fails {settings['type']} ({shown[:200]})", positions))
        elif not success:
            ledger.refusal = (
                f"it fails {settings['type']} ({shown[:200]}): the figure is {str(observed)[:200]}"
            )
    return ledger.reject(rows, breaches).drop(pl.selectors.starts_with(EXPECTED))


def _columns(settings: dict[str, Any]) -> list[str]:
    values = [
        value for key, value in settings.items() if key in ("column", "column_A", "column_B", "column_list")
    ]
    return [str(name) for value in values for name in (value if isinstance(value, list) else [value])]


def _values(rows: pl.DataFrame, name: str, settings: dict[str, Any], ledger: Ledger) -> pl.Series:
    """A column, named by its header or its role, as numbers or dates where it mostly holds such."""
    column = next((each for each in (EXPECTED + name, name) if each in rows.columns), None)
    if column is None:
        headers = dict.fromkeys(header for file in ledger.files for header in file.headers if header)
        raise ledger.error(f"there is no column '{name}', which an expectation names", suggest(name, headers))
    cells = rows.select("file", "line", cell=column)
    kind = kind_of(cells["cell"].drop_nulls().head(60).to_list())
    if kind in ("number", "date") and not any(word in settings["type"].lower() for word in _ON_TEXT):
        cells = (read_numbers if kind == "number" else read_dates)(cells, ["cell"], ledger)
    return cells["cell"]


def _typed(settings: dict[str, Any], frame: pl.DataFrame) -> dict[str, Any]:
    """YAML leaves dates and a set's members as text; here they take the type of the column."""
    if isinstance(members := settings.get("value_set"), list) and frame.dtypes[0] == pl.Float64:
        numbers = pl.Series([str(member) for member in members], dtype=pl.String).cast(
            pl.Float64, strict=False
        )
        return settings | {"value_set": numbers.drop_nulls().to_list()}
    if frame.dtypes[0] == pl.Datetime:
        with suppress(ValueError):  # GX will say what is wrong with it
            return settings | {key: moment(str(settings[key])) for key in settings.keys() & _BOUNDS}
    return settings
