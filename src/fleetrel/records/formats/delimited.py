"""Delimited text. Polars splits the rows; only those with unusual quoting are first tidied one by one."""

import csv
import io
import re
from collections.abc import Collection

import numpy as np
import polars as pl

from fleetrel.base.errors import InputError
from fleetrel.records.formats.limits import MAX_LINE
from fleetrel.records.formats.table import (
    HEAD_ROWS,
    LINE_BREAK,
    TextTable,
    cell_column,
    clean_header,
    find_header,
    header_score,
    headerless_ages_table,
    is_headerless_ages,
    pad_rows,
    require_header,
)

_NO_SEPARATOR = "\x1f"  # the separator of a table with one column
_SEPARATORS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", " ": "space"}
_OVERFLOW_COLUMNS = 3  # read beyond the header, so that a row with too many cells is noticed
_SCAN_BYTES = 1 << 19  # at a time, to stay within the processor's cache
_HEAD_BYTES = 2 * MAX_LINE


def read_delimited(data: bytes, encoding: str, given_headers: Collection[str]) -> TextTable:
    """Read UTF-8 text as a table. `encoding` is the one that the file was in, for the account."""
    _check_line_lengths(data)
    if is_headerless_ages(rows := _split_head(data, _NO_SEPARATOR), given_headers):
        lines = pl.scan_lines(data, name=cell_column(0), row_index_name="line", row_index_offset=1)
        return headerless_ages_table(lines, rows, f"text, {encoding}", _NO_SEPARATOR)
    separator = _choose_separator(data, given_headers)
    kind = f"{_SEPARATORS[separator]}-separated text" if separator in _SEPARATORS else "text"
    split_by = separator
    if separator == " ":
        data, split_by = _spaces_to_tabs(data), "\t"
    if b'"' in data:
        data = _tidy_quotes(data, split_by)
    rows = _split_head(data, split_by)
    index = require_header(rows, given_headers)
    headers, head = [clean_header(text) for text in rows[index]], rows[index + 1 :]
    if _has_row_names(headers, head):
        headers.insert(0, "")
    body = pl.scan_csv(
        data,
        has_header=False,
        separator=split_by,
        skip_lines=index,
        schema={cell_column(column): pl.String for column in range(len(headers) + _OVERFLOW_COLUMNS)},
        missing_columns="insert",
        truncate_ragged_lines=True,
        row_index_name="line",
        row_index_offset=index + 1,
    ).slice(1)
    file_format = f"{kind}, {encoding}"
    return TextTable(
        headers,
        body,
        pad_rows(head, len(headers)),
        index + 1,
        file_format,
        separator,
        _OVERFLOW_COLUMNS,
        is_stripped=_has_no_padding(data, split_by),
    )


def _has_no_padding(data: bytes, separator: str) -> bool:
    """Whether no cell can begin or end with a space.

    Finding that out is far quicker than stripping them all.
    """
    others = set("\t" + LINE_BREAK) - {separator}
    if not data.isascii() or any(ord(mark) in data for mark in others):
        return False
    is_edge = np.zeros(256, dtype=bool)
    is_edge[[ord(mark) for mark in separator + '"\r\n']] = True
    text = np.frombuffer(data, np.uint8)
    for start in range(0, len(text), _SCAN_BYTES):
        spaces = start + np.flatnonzero(text[start : start + _SCAN_BYTES] == ord(" "))
        if is_edge[text[spaces - 1]].any() or is_edge[text.take(spaces + 1, mode="clip")].any():
            return False
    return not data.startswith(b" ") and not data.endswith(b" ")


def _check_line_lengths(data: bytes) -> None:
    start = 0
    while start + MAX_LINE < len(data):
        if (end := data.rfind(b"\n", start, start + MAX_LINE + 1)) < 0:
            cause = f"a line is longer than {MAX_LINE:,} bytes"
            raise InputError(
                cause, "Leave long texts out of the export.", line=data.count(b"\n", 0, start) + 1
            )
        start = end + 1


def _split_head(data: bytes, separator: str) -> list[list[str]]:
    """The first lines as cells, a row for each line."""
    rows = []
    for line in data[:_HEAD_BYTES].split(b"\n", HEAD_ROWS)[:HEAD_ROWS]:
        text = line.decode(errors="ignore").rstrip("\r")
        # An odd quote is a stray, and the csv module has a limit on a cell.
        if text.count('"') % 2 or len(text) > csv.field_size_limit():
            rows.append(text.split(separator))
        else:
            rows.append(next(csv.reader([text], delimiter=separator, skipinitialspace=True), []))
    return rows


def _choose_separator(data: bytes, given_headers: Collection[str]) -> str:
    """The separator under which most headers are recognised, and then most rows are as wide as the header."""
    if declared := re.match(rb'"?sep=([\t;|,])"?\s', data, re.IGNORECASE):
        return declared[1].decode()
    scores: dict[str, tuple[int, float, bool]] = {}
    for separator in (*_SEPARATORS, _NO_SEPARATOR):
        if separator != _NO_SEPARATOR and separator.encode() not in data[:_HEAD_BYTES]:
            continue
        rows = _split_head(data, separator)
        index = find_header(rows, given_headers)
        if index is None or (separator != _NO_SEPARATOR and len(rows[index]) < 2):
            continue
        width = len(rows[index])
        below = [len(row) for row in rows[index + 1 :] if any(row)] or [width]
        agreeing = sum(length in (width, width + 1) for length in below) / len(below)
        split = sum(length > 1 for length in below) / len(below)
        # Any text has spaces, so they must split nearly every row alike. Other marks need only be common.
        if separator == _NO_SEPARATOR or (agreeing > 0.9 if separator == " " else split >= 0.3):
            known = header_score(rows[index], given_headers).known
            scores[separator] = (known, separator != _NO_SEPARATOR and agreeing, separator != " ")
    if scores.keys() - {" ", _NO_SEPARATOR}:
        scores.pop(" ", None)
        scores.pop(_NO_SEPARATOR, None)
    return max(scores, key=lambda separator: scores[separator], default=",")


def _spaces_to_tabs(data: bytes) -> bytes:
    cells = pl.col("line").str.extract_all(r'"[^"]*"|\S+').list.join("\t")
    return pl.read_lines(data).select(cells.str.join("\n")).item().encode()  # type: ignore[no-any-return]


def _has_row_names(headers: list[str], head: list[list[str]]) -> bool:
    """Whether R has numbered the rows, in a first column that has no place in the header."""
    rows = [row for row in head if row]
    numbered = all(len(row) == len(headers) + 1 and row[0] == str(n) for n, row in enumerate(rows, 1))
    return len(rows) > 2 and numbered and any(row[-1] for row in rows)


def _tidy_quotes(data: bytes, separator: str) -> bytes:
    """Rewrite the rows with a stray quote or a line break in a cell, keeping every row on its first line."""
    mark = rf"\x{ord(separator):02x}"
    plain = rf'(?:"(?:[^"]|"")*"|[^"{mark}]*)'
    regular = pl.col("line").str.contains(rf"^{plain}(?:{mark}{plain})*$")
    if pl.scan_lines(data).select(regular.all()).collect(engine="streaming").item():
        return data
    data = data.replace(b"\r\n", b"\n")
    size = pl.col("line").str.len_bytes().cast(pl.Int64) + 1
    is_group_start = (
        pl.scan_lines(data).select((size.cum_sum() - size).filter(~regular)).collect().to_series()
    )
    quoted = re.compile(rf' *"((?:[^"]++|"")*+)" *(?={mark}|\n|\Z)'.encode())
    bare = re.compile(rf"[^{mark}\n]*".encode())
    tidy, copied_to = io.BytesIO(), 0
    for start in is_group_start:
        if start >= copied_to:
            tidy.write(data[copied_to:start])
            row, copied_to = _tidy_row(data, start, separator.encode(), quoted, bare)
            tidy.write(row + b"\n" * data.count(b"\n", start, copied_to))
    tidy.write(data[copied_to:])
    return tidy.getvalue()


def _tidy_row(
    data: bytes, start: int, separator: bytes, quoted: re.Pattern[bytes], bare: re.Pattern[bytes]
) -> tuple[bytes, int]:
    """Quote every cell of the row at byte `start` properly. Return the row, and the byte at which it ends."""
    cells, position = [], start
    while True:
        found = quoted.match(data, position, position + MAX_LINE)
        if found and not _swallows_rows(data, start, found, separator):
            cells.append(found[1].replace(b"\n", LINE_BREAK.encode()))
        else:
            found = bare.match(data, position)
            assert found  # it matches the empty text too
            cells.append(found[0].replace(b'"', b'""'))
        position = found.end()
        if data[position : position + 1] != separator:
            return separator.join(b'"%s"' % text for text in cells), position
        position += 1


def _swallows_rows(data: bytes, start: int, found: re.Match[bytes], separator: bytes) -> bool:
    """Whether two stray quotes, such as ditto or inch marks, only seem to enclose the rows between them."""
    if b"\n" not in found[0]:
        return False
    end = data.find(b"\n", found.end())
    widths = {line.count(separator) for line in data[start : end if end >= 0 else None].split(b"\n")}
    return len(widths) == 1 and widths != {0} and separator in found[0]
