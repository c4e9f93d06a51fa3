"""Columns that are added to a table: dates joined from parts, as in Day+Time, and the sheet's name."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import polars as pl

from fleetrel.records.columns.lookup import find_column
from fleetrel.records.formats.non_data_rows import stripped_cell
from fleetrel.records.formats.table import JoinedColumn, TextTable, cell_column
from fleetrel.records.source import Source
from fleetrel.records.vocabulary.cells import (
    CENTURY_TURNS,
    EXCEL_DAY_OF_EPOCH,
    is_calendar_years,
    is_missing,
    plain_value,
)
from fleetrel.records.vocabulary.headers import SURE, match_header
from fleetrel.records.vocabulary.roles import DATE_ROLES
from fleetrel.records.vocabulary.word_lists import split_words, word_list

_SHEET = "sheet"
_PARTS = ("year", "month", "day")


def with_added_columns(table: TextTable, source: Source) -> TextTable:
    """Add the joined dates; and, where several sheets are read, a column with the sheet's name."""
    table = _with_joined_dates(table, source)
    if table.sheet is None or len(source.sheets) < 2 or find_column(table.headers, _SHEET) is not None:
        return table
    return _add_column(table, _SHEET, JoinedColumn((), _SHEET), pl.lit(table.sheet))


def _with_joined_dates(table: TextTable, source: Source) -> TextTable:
    """Add a column for each date that --map joins with a +, and for each that the headers show to be split.

    An added column's header is those of its parts with a + between them.
    """
    named = [name for role in DATE_ROLES for name in source.map.get(role, ()) if "+" in name]
    exact = set(map(plain_value, table.headers))
    for name in named:
        parts = [find_column(table.headers, part) for part in name.split("+")]
        if plain_value(name) not in exact and None not in parts:
            table = _add_column(table, name, JoinedColumn(tuple(p for p in parts if p is not None), name))
    if table.joined:
        return table
    for joined in (*_calendar_parts(table), *_clocks_of_one_date(table)):
        table = _add_column(table, "+".join(table.headers[part] for part in joined.parts), joined)
    return table


def _calendar_parts(table: TextTable) -> Iterator[JoinedColumn]:
    """Columns for a year, a month and a day whose headers are otherwise alike, as "Start year" and so on."""
    by_subject: dict[str, dict[str, int]] = {}
    for column, header in enumerate(table.headers):
        words = split_words(header)
        for part in _PARTS:
            rest = [word for word in words if word not in word_list("words", part)]
            if len(rest) == len(words) - 1:
                by_subject.setdefault(" ".join(rest), {})[part] = column
    for subject, columns in by_subject.items():
        days = table.sample(columns["day"]) if len(columns) == len(_PARTS) else []
        if days and all(re.fullmatch(r"[0-3]?\d(\.0)?", day) for day in days):
            yield JoinedColumn(tuple(columns[part] for part in _PARTS), f"{subject} date")


def _clocks_of_one_date(table: TextTable) -> Iterator[JoinedColumn]:
    """The times of day of a start and any end that share the table's only date, as in Date, From, To."""
    columns = range(len(table.headers))
    clocks = [
        [
            column
            for column in columns
            if match_header(table.headers[column], role) is not None and table.kind(column) == "clock"
        ]
        for role in ("start", "end")
    ]
    has_length = clocks[1] or any(match_header(header, "downtime") == SURE for header in table.headers)
    dates = [column for column in columns if table.holds_dates(column)] if clocks[0] and has_length else []
    if len(dates) == 1:
        for column in (*clocks[0], *clocks[1]):
            yield JoinedColumn((dates[0], column), table.headers[column])


def _add_column(
    table: TextTable, header: str, joined: JoinedColumn, text: pl.Expr | None = None
) -> TextTable:
    width = len(table.headers)
    if text is None:
        text = _joined_text([stripped_cell(part) for part in joined.parts], table, joined.parts)
    # The new column takes the place after the header's last, so the overflow columns move up by one.
    beyond = {cell_column(i + 1): cell_column(i) for i in range(width, width + table.overflow_columns)}
    body = table.body.with_columns(text.alias(cell_column(width)), **beyond)
    head = pl.DataFrame(table.head, dict.fromkeys(map(cell_column, range(width)), pl.String), orient="row")
    cells = head.with_columns(joined=text.fill_null(""))["joined"]
    return replace(
        table,
        headers=[*table.headers, header],
        body=body,
        head=[[*row, cell] for row, cell in zip(table.head, cells, strict=True)],
        joined=table.joined | {width: joined},
    )


def _joined_text(cells: list[pl.Expr], table: TextTable, columns: Sequence[int]) -> pl.Expr:
    """One date from a date or from a year, month and day; then any time of day, or its hour and minute."""
    cells = [pl.when(~is_missing(cell)).then(cell.str.replace(r"^(\d+)\.0$", "$1")) for cell in cells]
    dates = [index for index, column in enumerate(columns) if table.kind(column) == "date"]
    years = [index for index, column in enumerate(columns[:3]) if is_calendar_years(table.sample(column))]
    if dates or (len(columns) == 2 and not years):
        date = cells.pop(dates[0] if dates else 0)
    else:
        order = _calendar_order([table.headers[column] for column in columns[:3]], years)
        year, *rest = (cells[index] for index in order)
        century = (
            pl.when(year.cast(pl.Int32, strict=False) < CENTURY_TURNS)
            .then(pl.lit("20"))
            .otherwise(pl.lit("19"))
        )
        year = pl.when(year.str.len_chars() == 2).then(century + year).otherwise(year)
        # A date that lacks a part is not empty, but unreadable.
        parts = [part.fill_null("?") for part in (year, *rest, pl.lit("1"))][:3]
        date = pl.when(pl.coalesce(year, *rest).is_not_null()).then(pl.concat_str(parts, separator="-"))
        cells = cells[3:]
    if not cells:
        return date
    clock = pl.concat_str([cell.str.zfill(2) for cell in cells], separator=":")
    dated = with_time_of_day(date, clock)
    # With the date shared between a start and an end, no time of day means no end, and not midnight.
    is_end = (
        match_header(table.headers[columns[-1]], "end") is not None
        and match_header(table.headers[columns[0]], "end") is None
    )
    return pl.when(clock.is_not_null()).then(dated) if is_end else dated


def _calendar_order(headers: list[str], years: list[int]) -> list[int]:
    """The places of the year, the month and any day: by their headers, or else year first or last."""
    named = [
        i
        for part in _PARTS
        for i, header in enumerate(headers)
        if word_list("words", part) & set(split_words(header))
    ]
    if sorted(named) == list(range(len(headers))):
        return named
    places = list(range(len(headers)))
    return places[::-1] if years == places[-1:] else places


def with_time_of_day(date: pl.Expr, clock: pl.Expr) -> pl.Expr:
    """The text of a date with that of a time of day: 6:30, 0630, 630, 063000, 6h30 or the hour alone.

    A time that is none of these makes the date unreadable, and an empty one leaves it at midnight.
    """
    clock = clock.str.replace(
        r"^(1899-12-3[01]|1900-01-01|1970-01-01)[ T]", ""
    )  # how a time is exported as a date
    clock = clock.str.replace(r"^(\d\d?)$", "${1}:00").str.replace(r"^(\d\d?)[hH]?(\d\d)$", "${1}:${2}")
    clock = clock.str.replace(r"^(\d\d?)(\d\d)(\d\d)$", "${1}:${2}:${3}")
    days = (date.cast(pl.Float64, strict=False) - EXCEL_DAY_OF_EPOCH).cast(pl.Int32, strict=False)
    is_day_number = date.str.contains(r"^[0-9]{5}(\.0)?$")
    date = (
        pl.when(is_day_number).then(days.clip(-(10**5), 10**5).cast(pl.Date).cast(pl.String)).otherwise(date)
    )
    day = date.str.replace(r"[ T]0?0:00(:00(\.0+)?)?$", "")  # a spreadsheet's date comes with its midnight
    return pl.when(~is_missing(date)).then(pl.when(is_missing(clock)).then(date).otherwise(day + " " + clock))
