"""A table of text cells under a header, and how the header is found among title rows."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import polars as pl

from fleetrel.base.errors import InputError
from fleetrel.records.columns.cell_kinds import is_figure, is_period
from fleetrel.records.columns.vocabulary import is_known, squash
from fleetrel.records.formats.limits import check_width

HEAD_ROWS = 300  # the rows that are looked at to tell what a file and its columns are
TITLE_ROWS = 100
LINE_BREAK = "\x1e"  # stands for a line break inside a cell, so that a row of text is one line
_BARE_AGE = re.compile(r"\d*\.?\d+([eE][-+]?\d+)? ?\+?")


@dataclass(frozen=True)
class Table:
    """`body` has `line`, a String `cell(i)` for each header, and `spare` more for overlong rows."""

    headers: list[str]
    body: pl.LazyFrame
    head: list[list[str]]  # the first rows of the body, stripped, as wide as the header
    header_line: int | None
    format: str
    separator: str | None = None  # None where the format keeps numbers as numbers
    spare: int = 0
    notes: list[str] = field(default_factory=list)

    def sample(self, column: int) -> list[str]:
        return [row[column] for row in self.head if row[column]]


def cell(column: int) -> str:
    return f"cell{column}"


def header_score(row: Sequence[str], named: Collection[str]) -> tuple[int, int]:
    """How much a row looks like a header: its known names, then its filled cells. (0, 0) is not at all."""
    filled = [text for text in row if text.strip()]
    known = len({squash(text) for text in filled if squash(text) in named or is_known(text)})
    figures = [text for text in filled if is_figure(text) and squash(text) not in named]
    periods = sum(map(is_period, figures))
    if periods == len(figures) >= 2 and len(filled) - periods <= max(known, 1) + 1 and _may_head_chart(row):
        return known + 1, len(filled)
    return (known, len(filled)) if not figures or (known >= 2 and _counts_up(figures)) else (0, 0)


def _may_head_chart(row: Sequence[str]) -> bool:
    """Whether dates run along the row's end, as in a Nevada chart, rather than being a record's dates."""
    first = next(index for index, text in enumerate(row) if is_period(text))
    labels = [text for text in row[:first] if text.strip()]
    return first >= 2 and (not labels or any(map(is_known, labels)))


def _counts_up(figures: list[str]) -> bool:
    numbers = [text.strip() for text in figures]
    return len(numbers) > 1 and any(
        numbers == [str(n + start) for n in range(len(numbers))] for start in (0, 1)
    )


def find_header(rows: Sequence[Sequence[str]], named: Collection[str]) -> int | None:
    best, found = (0, 0), None
    data = 0  # rows of figures since the best header so far
    for index, row in enumerate(rows[:TITLE_ROWS]):
        score = header_score(row, named)
        if score == (0, 0):
            data += sum(map(bool, map(str.strip, row))) >= max(best[1] - 1, 1)
        # Below a header's own data, only a clearly better row can take its place.
        elif score > best and (data < 3 or score[0] > max(best[0], 1) or score[1] > 2 * best[1]):
            best, found, data = score, index, 0
    return found


def is_bare_list(rows: Sequence[Sequence[str]], named: Collection[str]) -> bool:
    """Whether the rows are one column of ages with no header. A comma might part two columns."""
    filled = [[text.strip() for text in row] for row in rows if any(map(str.strip, row))]
    if len(filled) < 2 or any(any(row[1:]) or header_score(row, named)[0] for row in filled):
        return False
    ages = [bool(_BARE_AGE.fullmatch(row[0])) for row in filled]
    return ages[0] and 2 * sum(ages) > len(ages) and not any("," in row[0] for row in filled)


def bare_list(body: pl.LazyFrame, rows: Sequence[Sequence[str]], form: str, separator: str | None) -> Table:
    note = "No row names the columns, so the one column of numbers was taken as ages."
    return Table(["age"], body, padded(rows, 1), None, form, separator, notes=[note])


def require_header(rows: Sequence[Sequence[str]], named: Collection[str]) -> int:
    if not any(text.strip() for row in rows for text in row):
        raise InputError("the file is empty", "Export the records again.")
    if (index := find_header(rows, named)) is None:
        remedy = "Add a first row that names the columns, such as: hours,status"
        raise InputError("no row names the columns", remedy, line=1)
    check_width(len(rows[index]))
    return index


def clean_header(text: str) -> str:
    return " ".join(text.replace(LINE_BREAK, " ").replace("\ufeff", "").split())


def padded(rows: Sequence[Sequence[str]], width: int) -> list[list[str]]:
    return [[text.strip() for text in [*row, *[""] * width][:width]] for row in rows]


def grid_table(grid: pl.DataFrame, named: Collection[str], form: str, separator: str | None = None) -> Table:
    """The table in a sheet of String cells, whose rows are its lines."""
    check_width(grid.width)
    rows = grid.head(HEAD_ROWS).fill_null("").rows()
    grid.columns = [cell(column) for column in range(grid.width)]
    if grid.width == 1 and is_bare_list(rows, named):
        return bare_list(grid.with_row_index("line", 1).lazy(), rows, form, separator)
    index = require_header(rows, named)
    body = grid.with_row_index("line", 1).slice(index + 1).lazy()
    headers = [clean_header(text) for text in rows[index]]
    return Table(headers, body, padded(rows[index + 1 :], grid.width), index + 1, form, separator)
