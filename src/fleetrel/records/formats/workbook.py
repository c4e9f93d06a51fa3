"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
from collections.abc import Collection
from dataclasses import replace

import fastexcel
import polars as pl

from fleetrel.errors import InputError, suggest
from fleetrel.records.formats.limits import MAX_CELLS
from fleetrel.records.formats.table import TITLE_ROWS, Table, find_header, grid_table, header_score

_EXTENT = re.compile(rb'<dimension ref="[A-Z]+\d+:([A-Z]{1,3})(\d{1,9})"')


def read_workbook(data: bytes, sheet: str | None, named: Collection[str]) -> Table:
    try:
        _check_extents(data)
        book = fastexcel.read_excel(data)
        name = _named_sheet(book.sheet_names, sheet) if sheet else _only_sheet(book, named)
        table = grid_table(_cells(book, name), named, f"workbook, sheet '{name}'")
    except (fastexcel.FastExcelError, zipfile.BadZipFile):
        cause = "the workbook is damaged, incomplete or locked by a password"
        raise InputError(cause, "Open it and save it again as .xlsx or CSV.") from None
    if not sheet and (others := [other for other in book.sheet_names if other != name]):
        return replace(table, notes=[f"Other sheets were not read: {', '.join(others)} (see --sheet)."])
    return table


def _check_extents(data: bytes) -> None:
    """A sheet is held in memory as a full rectangle, so one stray cell far away could exhaust it."""
    if not data.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for member in (name for name in archive.namelist() if name.startswith("xl/worksheets/")):
            with archive.open(member) as stream:
                extent = _EXTENT.search(stream.read(4096))
            letters = reversed(extent[1]) if extent else ()
            columns = sum((letter - 64) * 26**place for place, letter in enumerate(letters))
            if extent and columns * int(extent[2]) > MAX_CELLS:
                cause = (
                    f"a sheet reaches to cell {(extent[1] + extent[2]).decode()}, over {MAX_CELLS:,} cells"
                )
                raise InputError(cause, "Delete the stray rows and columns, or save it as CSV.")


def _named_sheet(names: list[str], sheet: str) -> str:
    numbered = {str(number): name for number, name in enumerate(names, 1)}
    known = numbered | {name.strip().casefold(): name for name in names}
    if (name := known.get(sheet.strip().casefold())) is None:
        raise InputError(f"the workbook has no sheet '{sheet}'", suggest(sheet, names))
    return name


def _only_sheet(book: fastexcel.ExcelReader, named: Collection[str]) -> str:
    """The sheet that holds records, where cover pages and notes are all that stand beside it."""
    if len(book.sheet_names) == 1:
        return book.sheet_names[0]
    known = {}
    for name in book.sheet_names:
        try:
            sheet = book.load_sheet(name, header_row=None, n_rows=TITLE_ROWS, dtypes="string")
        except fastexcel.CalamineError:  # a chart on a sheet of its own
            continue
        rows = pl.DataFrame(sheet).fill_null("").rows() if sheet.width else []
        index = find_header(rows, named)
        if sheet.visible == "visible" and index is not None and index + 1 < len(rows):
            known[name] = min(header_score(rows[index], named)[0], 2)
    likely = [name for name in known if known[name] == max(known.values())] or book.sheet_names
    if len(likely) != 1:
        raise InputError(
            f"several sheets may hold the records: {', '.join(likely)}", "Choose one with --sheet."
        )
    return likely[0]


def _cells(book: fastexcel.ExcelReader, name: str) -> pl.DataFrame:
    sheet = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
    if not sheet.width:
        raise InputError(f"sheet '{name}' is empty", "Export the records again, or choose one with --sheet.")
    text = pl.DataFrame(sheet)
    # As text a number is cut to nine decimals, so those with a fraction are taken again as numbers.
    fraction = r"^-?(0|\d+\.\d{6,9})$"
    if not text.select(pl.any_horizontal(pl.all().str.contains(fraction).any())).item():
        return text
    numbers = pl.DataFrame(book.load_sheet(name, header_row=None, skip_rows=0, dtypes="float"))
    return text.select(
        pl.when(column.str.contains(fraction) & (exact != column.cast(pl.Float64, strict=False)))
        .then(exact.cast(pl.String))
        .otherwise(column)
        .alias(column.name)
        for column, exact in zip(text, numbers, strict=True)
    )
