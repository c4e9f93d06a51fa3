"""Delimited text. Polars splits the rows; only those with unusual quoting are first tidied one by one."""

import csv
import io
import re
from collections.abc import Collection

import polars as pl

from fleetrel.base.errors import InputError
from fleetrel.records.formats.limits import MAX_LINE
from fleetrel.records.formats.table import (
    HEAD_ROWS,
    LINE_BREAK,
    Table,
    bare_list,
    cell,
    clean_header,
    find_header,
    header_score,
    is_bare_list,
    padded,
    require_header,
)

_NONE = "\x1f"  # the separator of a table with one column
_SEPARATORS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", " ": "space"}
_SPARE = 3
_HEAD_BYTES = 2 * MAX_LINE


def read_delimited(data: bytes, encoding: str, named: Collection[str]) -> Table:
    _check_lines(data)
    if is_bare_list(rows := _head(data, _NONE), named):
        lines = pl.scan_lines(data, name=cell(0), row_index_name="line", row_index_offset=1)
        return bare_list(lines, rows, f"text, {encoding}", _NONE)
    separator = _separator(data, named)
    kind = f"{_SEPARATORS[separator]}-separated text" if separator in _SEPARATORS else "text"
    split_by = separator
    if separator == " ":
        data, split_by = _spaces_to_tabs(data), "\t"
    if b'"' in data:
        data = _tidy_quotes(data, split_by)
    rows = _head(data, split_by)
    index = require_header(rows, named)
    headers, head = [clean_header(text) for text in rows[index]], rows[index + 1 :]
    if _has_row_names(headers, head):
        headers.insert(0, "")
    body = pl.scan_csv(
        data,
        has_header=False,
        separator=split_by,
        skip_lines=index,
        schema={cell(column): pl.String for column in range(len(headers) + _SPARE)},
        missing_columns="insert",
        truncate_ragged_lines=True,
        row_index_name="line",
        row_index_offset=index + 1,
    ).slice(1)
    form = f"{kind}, {encoding}"
    return Table(headers, body, padded(head, len(headers)), index + 1, form, separator, _SPARE)


def _check_lines(data: bytes) -> None:
    start = 0
    while start + MAX_LINE < len(data):
        if (end := data.rfind(b"\n", start, start + MAX_LINE + 1)) < 0:
            cause = f"a line is longer than {MAX_LINE:,} bytes"
            raise InputError(
                cause, "Leave long texts out of the export.", line=data.count(b"\n", 0, start) + 1
            )
        start = end + 1


def _head(data: bytes, separator: str) -> list[list[str]]:
    """The first lines as cells, a row for each line."""
    lines = data[:_HEAD_BYTES].split(b"\n", HEAD_ROWS)[:HEAD_ROWS]
    rows = []
    for line in lines:
        text = line.decode(errors="ignore").rstrip("\r")
        # An odd quote is a stray, and the csv module has a limit on a cell.
        plain = text.count('"') % 2 or len(text) > csv.field_size_limit()
        rows.append(
            text.split(separator)
            if plain
            else next(csv.reader([text], delimiter=separator, skipinitialspace=True), [])
        )
    return rows


def _separator(data: bytes, named: Collection[str]) -> str:
    """The one under which a header is best recognised and the rows below agree with it."""
    if declared := re.match(rb'"?sep=([\t;|,])"?\s', data, re.IGNORECASE):
        return declared[1].decode()
    scores: dict[str, tuple[int, float, bool]] = {}
    for separator in (*_SEPARATORS, _NONE):
        if separator != _NONE and separator.encode() not in data[:_HEAD_BYTES]:
            continue
        rows = _head(data, separator)
        index = find_header(rows, named)
        if index is None or (separator != _NONE and len(rows[index]) < 2):
            continue
        width = len(rows[index])
        below = [len(row) for row in rows[index + 1 :] if any(row)] or [width]
        agreeing = sum(length in (width, width + 1) for length in below) / len(below)
        split = sum(length > 1 for length in below) / len(below)
        if separator == _NONE or (agreeing > 0.9 if separator == " " else split >= 0.3):
            known = header_score(rows[index], named)[0]
            scores[separator] = (known, separator != _NONE and agreeing, separator != " ")
    if scores.keys() - {" ", _NONE}:
        scores.pop(" ", None)
        scores.pop(_NONE, None)
    return max(scores, key=lambda separator: scores[separator], default=",")


def _spaces_to_tabs(data: bytes) -> bytes:
    cells = pl.col("line").str.extract_all(r'"[^"]*"|\S+').list.join("\t")
    return pl.read_lines(data).select(cells.str.join("\n")).item().encode()  # type: ignore[no-any-return]


def _has_row_names(headers: list[str], head: list[list[str]]) -> bool:
    """R numbers its rows in a first column that has no place in the header."""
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
    starts = pl.scan_lines(data).select((size.cum_sum() - size).filter(~regular)).collect().to_series()
    quoted = re.compile(rf' *"((?:[^"]++|"")*+)" *(?={mark}|\n|\Z)'.encode())
    bare = re.compile(rf"[^{mark}\n]*".encode())
    tidy, done = io.BytesIO(), 0
    for start in starts:
        if start >= done:
            tidy.write(data[done:start])
            row, done = _tidy_row(data, start, separator.encode(), quoted, bare)
            tidy.write(row + b"\n" * data.count(b"\n", start, done))
    tidy.write(data[done:])
    return tidy.getvalue()


def _tidy_row(
    data: bytes, start: int, separator: bytes, quoted: re.Pattern[bytes], bare: re.Pattern[bytes]
) -> tuple[bytes, int]:
    cells, at = [], start
    while True:
        found = quoted.match(data, at, at + MAX_LINE)
        if found and not _swallows_rows(data, start, found, separator):
            cells.append(found[1].replace(b"\n", LINE_BREAK.encode()))
        else:
            found = bare.match(data, at)
            assert found  # it matches the empty text too
            cells.append(found[0].replace(b'"', b'""'))
        at = found.end()
        if data[at : at + 1] != separator:
            return separator.join(b'"%s"' % text for text in cells), at
        at += 1


def _swallows_rows(data: bytes, start: int, found: re.Match[bytes], separator: bytes) -> bool:
    """Whether two stray quotes, such as ditto or inch marks, only seem to enclose the rows between them."""
    if b"\n" not in found[0]:
        return False
    end = data.find(b"\n", found.end())
    widths = {line.count(separator) for line in data[start : end if end >= 0 else None].split(b"\n")}
    return len(widths) == 1 and widths != {0} and separator in found[0]
