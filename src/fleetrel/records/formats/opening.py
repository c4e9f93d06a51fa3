"""Any record file as a table. The format is told from the content, never from the name."""

import hashlib
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from fleetrel.base.errors import InputError
from fleetrel.records.formats.decoding import read_stable_bytes, to_utf8, unpack
from fleetrel.records.formats.delimited import read_delimited
from fleetrel.records.formats.markup import is_markup, read_markup
from fleetrel.records.formats.table import TextTable
from fleetrel.records.formats.typed import is_json, read_json, read_parquet
from fleetrel.records.source import Source
from fleetrel.records.vocabulary.headers import plain_name

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


@dataclass(frozen=True)
class OpenedFile:
    """A file's table, with the digest and the size of its bytes on disk."""

    table: TextTable
    sha256: str
    size: int


@contextmanager
def errors_name_file(path: Path) -> Iterator[None]:
    """Add the file's name to any InputError raised inside, and turn polars' errors into such."""
    try:
        yield
    except InputError as error:
        if error.file:
            raise
        raise InputError(error.cause, error.remedy, path, error.line) from None
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        cause = f"the file is damaged ({str(error).partition(chr(10))[0][:200]})"
        raise InputError(cause, "Export it again, as CSV if you can.", path) from None


def open_table(path: Path, source: Source) -> OpenedFile:
    """Read one file of a source as a table of text."""
    headers = [*(header for headers in source.map.values() for header in headers), *source.where]
    with errors_name_file(path):
        packed = read_stable_bytes(path)
        data, packing = unpack(packed)
        table = _parse_table(data, source, {plain_name(header) for header in [*headers, *source.covariate]})
    if packing:
        table = replace(table, format=f"{table.format}, {packing}")
    return OpenedFile(table, hashlib.sha256(packed).hexdigest(), len(packed))


def _parse_table(data: bytes, source: Source, given_headers: Collection[str]) -> TextTable:
    if data.startswith(b"PAR1") and b"\x00" in data:
        return read_parquet(data)
    if data.startswith(_WORKBOOKS):
        from fleetrel.records.formats.workbook import read_workbook  # only workbooks pay for its import

        return read_workbook(data, source.sheet, given_headers)
    data, encoding = to_utf8(data, source.encoding)
    if b"\r" in data and data.count(b"\r") != data.count(b"\r\n"):
        data = re.sub(rb"\r\r?\n|\r", b"\n", data)
    if is_json(data):
        table = read_json(data)
    else:
        table = (
            read_markup(data, given_headers)
            if is_markup(data)
            else read_delimited(data, encoding, given_headers)
        )
    if not encoding.startswith("utf") and not source.encoding:
        note = f"The text is not Unicode and was read as {encoding}; if names look wrong, give --encoding."
        return replace(table, notes=[*table.notes, note])
    return table
