"""Tables in HTML or Excel 2003 XML, which is what Maximo and SAP write when asked for an .xls file."""

import re
from collections.abc import Collection
from html.parser import HTMLParser

import polars as pl

from fleetrel.base.errors import InputError
from fleetrel.records.formats.limits import MAX_CELLS, check_width
from fleetrel.records.formats.table import TextTable, grid_table


def is_markup(data: bytes) -> bool:
    return bool(
        re.match(rb"\s*<(\?xml|!doctype|!--|html|head|meta|body|style|table|div)", data, re.IGNORECASE)
    )


def read_markup(data: bytes, given_headers: Collection[str]) -> TextTable:
    """Read the table of an HTML or XML file. Lines are the rows as a spreadsheet would number them."""
    parser = _TableParser()
    try:
        parser.feed(data.decode())
    except AssertionError:  # how the parser rejects an unknown declaration
        parser.rows.clear()
    if parser.sheets > 1:
        raise InputError(
            "this XML workbook has several sheets", "Save it as .xlsx, and choose one with --sheet."
        )
    width = max(map(len, parser.rows), default=0)
    check_width(width)
    if not 0 < width * len(parser.rows) <= MAX_CELLS:
        raise InputError("this page holds no table that can be read", "Export the records as CSV or .xlsx.")
    rows = [row + [""] * (width - len(row)) for row in parser.rows]
    grid = pl.DataFrame(rows, schema={str(column): pl.String for column in range(width)}, orient="row")
    return (
        grid_table(grid, given_headers, "XML workbook")
        if parser.sheets
        else grid_table(grid, given_headers, "HTML", "\t")
    )


class _TableParser(HTMLParser):
    """Collects the text of table cells. `column` is the cell that is open, if any."""

    def __init__(self) -> None:
        super().__init__()
        self.rows: list[list[str]] = []
        self.sheets = 0
        self.column: int | None = None

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        tag = tag.removeprefix("ss:")
        numbers = {key: int(text) for key, text in attrs if text and re.fullmatch("[0-9]{1,4}", text)}
        self.sheets += tag == "worksheet"
        if tag in ("tr", "row"):
            self.rows.append([])
            self.column = None
        elif tag in ("td", "th", "cell") and self.rows:
            row = self.rows[-1]
            row += [""] * (numbers.get("ss:index", 0) - 1 - len(row))
            self.column = len(row)
            row += [""] * max(numbers.get("colspan", 1), numbers.get("ss:mergeacross", 0) + 1)
            check_width(len(row))
        elif tag == "br":
            self.handle_data(" ")
        elif tag == "comment":
            self.column = None

    def handle_endtag(self, tag: str) -> None:
        if tag.removeprefix("ss:") in ("td", "th", "cell", "tr", "table"):
            self.column = None

    def handle_data(self, data: str) -> None:
        if self.column is not None:
            self.rows[-1][self.column] += data
