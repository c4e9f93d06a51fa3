"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
import zlib
from collections.abc import Collection
from dataclasses import replace

import fastexcel
import polars as pl

from fleetrel.base.errors import InputError, suggest
from fleetrel.records.formats.limits import MAX_CELLS
from fleetrel.records.formats.table import TITLE_ROWS, TextTable, find_header, grid_table, header_score

_EXTENT = re.compile(rb'<dimension ref="[A-Z]+\d+:([A-Z]{1,3})(\d{1,9})"')


def read_workbook(data: bytes, sheet: str | None, given_headers: Collection[str]) -> TextTable:
    """Read the named sheet, or else the only one that holds records."""
    try:
        has_errors = _inspect_sheets(data)
        book = fastexcel.read_excel(_keep_opendocument_errors(data))
        name = _named_sheet(book.sheet_names, sheet) if sheet else _only_sheet(book, given_headers)
        table = grid_table(_read_sheet(book, name, has_errors), given_headers, f"workbook, sheet '{name}'")
    except (fastexcel.FastExcelError, zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError):
        cause = "the workbook is damaged, incomplete or locked by a password"
        raise InputError(cause, "Open it and save it again as .xlsx or CSV.") from None
    if not sheet and (others := [other for other in book.sheet_names if other != name]):
        return replace(
            table, notes=[*table.notes, f"Other sheets were not read: {', '.join(others)} (see --sheet)."]
        )
    return table


def _inspect_sheets(data: bytes) -> bool:
    """Refuse a sheet that is too large, and say whether any may have error cells such as #DIV/0!."""
    if not data.startswith(b"PK"):
        return True
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        has_errors = "xl/workbook.xml" not in archive.namelist()  # only in .xlsx can they be searched for
        for member in (name for name in archive.namelist() if name.startswith("xl/worksheets/")):
            sheet = archive.read(member)
            has_errors |= b' t="e"' in sheet
            # A sheet is held in memory as a full rectangle, so one stray cell far away could exhaust it.
            if extent := _EXTENT.search(sheet, 0, 4096):
                columns = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(extent[1])))
                if columns * int(extent[2]) > MAX_CELLS:
                    corner = (extent[1] + extent[2]).decode()
                    cause = f"a sheet reaches to cell {corner}, which makes over {MAX_CELLS:,} cells"
                    raise InputError(cause, "Delete the stray rows and columns, or save it as CSV.")
    return has_errors


def _keep_opendocument_errors(data: bytes) -> bytes:
    """Remove the empty value that OpenDocument gives an error cell, so that the text it shows is read."""
    if b"opendocument.spreadsheet" not in data[:200]:
        return data
    rewritten = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as archive, zipfile.ZipFile(rewritten, "w") as copy:
        for name in dict.fromkeys(archive.namelist()):
            part = archive.read(name)
            copy.writestr(
                name, part.replace(b' office:string-value=""', b"") if name == "content.xml" else part
            )
    return rewritten.getvalue()


def _cells_with_errors(sheet: fastexcel.ExcelSheet) -> pl.DataFrame:
    """The cells, with "#ERROR" in each error cell. Left empty, an end would mean still running."""
    batch, errors = sheet.to_arrow_with_errors()
    rows: dict[int, list[int]] = {}
    for error in errors.errors if errors else ():
        if "Error(NA)" not in error.detail:
            rows.setdefault(error.offset_position[1], []).append(error.offset_position[0])
    columns = enumerate(pl.DataFrame(batch))
    return pl.DataFrame([column.scatter(rows[i], "#ERROR") if i in rows else column for i, column in columns])


def _named_sheet(names: list[str], sheet: str) -> str:
    """The sheet that --sheet means, by its name or its number."""
    numbered = {str(number): name for number, name in enumerate(names, 1)}
    known = numbered | {name.strip().casefold(): name for name in names}
    if (name := known.get(sheet.strip().casefold())) is None:
        raise InputError(f"the workbook has no sheet '{sheet}'", suggest(sheet, names))
    return name


def _only_sheet(book: fastexcel.ExcelReader, given_headers: Collection[str]) -> str:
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
        index = find_header(rows, given_headers)
        if sheet.visible == "visible" and index is not None and index + 1 < len(rows):
            known[name] = min(header_score(rows[index], given_headers).known, 2)
    likely = [name for name in known if known[name] == max(known.values())] or book.sheet_names
    if len(likely) != 1:
        raise InputError(
            f"several sheets may hold the records: {', '.join(likely)}", "Choose one with --sheet."
        )
    return likely[0]


def _read_sheet(book: fastexcel.ExcelReader, name: str, has_errors: bool) -> pl.DataFrame:
    """All cells of a sheet as text."""
    sheet = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
    if not sheet.width:
        raise InputError(f"sheet '{name}' is empty", "Export the records again, or choose one with --sheet.")
    text = _cells_with_errors(sheet) if has_errors else pl.DataFrame(sheet)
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
