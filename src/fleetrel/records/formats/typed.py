"""Parquet and JSON, whose columns have names and types of their own."""

import io
import json
import re
from dataclasses import replace

import msgspec
import polars as pl

from fleetrel.base.errors import InputError
from fleetrel.records.formats.limits import MAX_CELLS, check_width
from fleetrel.records.formats.table import HEAD_ROWS, Table, cell, clean_header, padded

_MAX_BRACKETS = 500  # in a row


def read_parquet(data: bytes) -> Table:
    """Lines are the rows, from 1."""
    if not data.endswith(b"PAR1"):
        raise InputError("the Parquet file is incomplete", "Copy or export it again.")
    frame = pl.scan_parquet(io.BytesIO(data))
    if frame.select(pl.len()).collect().item() > MAX_CELLS:
        raise InputError(f"the file has more than {MAX_CELLS:,} rows", "Split it into several sources.")
    return _table(frame, pl.int_range(1, pl.len() + 1, dtype=pl.UInt32), "Parquet")


def is_json(data: bytes) -> bool:
    return bool(re.match(rb'\s*(\[\s*)?\{\s*["}]', data))


def read_json(data: bytes) -> Table:
    """An object on each line; or one list of objects, whose places in it are then the lines."""
    if (listed := _listed(data)) is not None:
        data = b"\n".join(re.sub(rb"[\r\n]", b" ", item) for item in listed)
    lines = pl.read_lines(data, name="text", row_index_name="line", row_index_offset=1)
    lines = lines.filter(pl.col("text").str.strip_chars() != "")
    form, places = "JSON Lines" if listed is None else "JSON", pl.lit(lines["line"])
    if (frame := _all_sound(lines)) is not None:
        return _table(frame.lazy(), places, form)
    objects = [_object(text) for text in lines["text"]]
    malformed = pl.Series([not row for row in objects])
    if 2 * malformed.sum() >= len(objects):
        remedy = 'Write one object on each line, such as {"hours": 120, "status": "failed"}.'
        line = lines["line"].filter(malformed)[0]
        raise InputError("this line is not a JSON object with values", remedy, line=line)
    keys = _keys(objects)
    columns = {key: [None if row.get(key) is None else str(row[key]) for row in objects] for key in keys}
    table = _table(pl.LazyFrame(columns, schema=dict.fromkeys(keys, pl.String)), places, form)
    # A malformed line stands whole beyond the header, where the gate finds it.
    beyond = pl.when(pl.lit(malformed)).then(pl.lit(lines["text"])).alias(cell(len(keys)))
    return replace(table, body=table.body.with_columns(beyond).collect().lazy(), spare=1)


def _all_sound(lines: pl.DataFrame) -> pl.DataFrame | None:
    """The quick way, which gives up at a malformed line or a nested value."""
    # Rows that spell their keys alike need only one of them looked at.
    outline = pl.col("text").str.replace_all(r':\s*("(?:[^"\\]|\\.)*"|[^"{\[,}]+)', ":")
    objects = [_object(text) for text in lines.filter(outline.is_first_distinct())["text"]]
    if not all(objects):
        return None
    kind = pl.Struct(dict.fromkeys(_keys(objects), pl.String))
    # Python writes NaN for a missing number, which is not JSON.
    text = pl.col("text").str.replace_all(r'(":\s*)NaN(\s*[,}])', "${1}null${2}")
    try:
        return lines.select(text.str.json_decode(kind)).unnest("text")
    except pl.exceptions.PolarsError:
        return None


def _keys(objects: list[dict[str, object]]) -> list[str]:
    keys = list(dict.fromkeys(key for row in objects for key in row))
    check_width(len(keys))
    return keys


def _listed(data: bytes) -> list[msgspec.Raw] | None:
    """The items of a document that is one list, or an object around one list."""
    try:
        if data.lstrip().startswith(b"["):
            return msgspec.json.decode(data, type=list[msgspec.Raw])
        members = msgspec.json.decode(data, type=dict[str, msgspec.Raw]).values()
        lists = [member for member in members if re.match(rb"\[\s*\{", member)]
        return msgspec.json.decode(lists[0], type=list[msgspec.Raw]) if len(lists) == 1 else None
    except (msgspec.DecodeError, RecursionError):
        return None


def _object(text: str) -> dict[str, object]:
    """Empty where the text is no JSON object."""
    try:
        found = json.loads(text) if text.count("[") + text.count("{") < _MAX_BRACKETS else None
    except (ValueError, RecursionError):
        return {}
    return found if isinstance(found, dict) else {}


def _table(frame: pl.LazyFrame, line: pl.Expr, form: str) -> Table:
    schema = frame.collect_schema()
    check_width(len(schema))
    cells = {cell(column): _text(pl.nth(column), kind) for column, kind in enumerate(schema.values())}
    if not cells:
        raise InputError("the file is empty", "Export the records again.")
    head = frame.head(HEAD_ROWS).select(**cells).fill_null("").collect().rows()
    headers = [clean_header(name) for name in schema]
    return Table(headers, frame.select(line=line, **cells), padded(head, len(headers)), None, form)


def _text(column: pl.Expr, kind: pl.DataType) -> pl.Expr:
    if isinstance(kind, pl.Datetime) and kind.time_zone:
        return column.dt.convert_time_zone("UTC").dt.replace_time_zone(None).cast(pl.String)
    if isinstance(kind, pl.Duration):
        return (column.dt.total_microseconds() / 3.6e9).cast(pl.String) + " hours"
    if kind.is_float():
        return column.cast(pl.String).str.strip_suffix(".0")
    if kind.is_nested() or kind in (pl.Binary, pl.Object):
        return pl.when(column.is_null()).then(pl.lit(None, pl.String))
    return column.cast(pl.String)
