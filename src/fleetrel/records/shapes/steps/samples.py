"""What a table's first rows show of its shape, where the headers leave that open or may mislead."""

import re
from collections.abc import Mapping
from statistics import median
from typing import NamedTuple

import polars as pl

from fleetrel.base.units import conversion_factor, measures_time
from fleetrel.records.columns.matching import ColumnMatcher
from fleetrel.records.formats.non_data_rows import stripped_cell
from fleetrel.records.gate.ledger import Ledger
from fleetrel.records.gate.rules import polars_gate
from fleetrel.records.source import Source
from fleetrel.records.values.dates import read_dates
from fleetrel.records.vocabulary.cells import plain_value
from fleetrel.records.vocabulary.headers import LIKELY, match_header, names_record, stated_unit
from fleetrel.records.vocabulary.status_words import is_yes_or_no, status_meaning
from fleetrel.records.vocabulary.word_lists import plain_name

_SAMPLE_ROWS = 20_000  # enough for the units of a large fleet to come round again
_MIN_GAPS = 3
_DAY = 24.0  # hours
# Of the time between a unit's records, work takes less than this share, and a life more.
_WORK_SHARE = 0.1


class Spells(NamedTuple):
    """The spans between two date columns."""

    in_order: bool  # whether nearly all end after they start
    median_hours: float
    share: float | None  # of a unit's time that lies within them; None if too few units repeat
    span_hours: float  # from the first start to the last


def sample_rows(
    columns: ColumnMatcher, dates: Mapping[str, int], others: Mapping[str, int | None]
) -> pl.DataFrame:
    """The first rows, with these columns under these names: `dates` parsed, and `others` as text."""
    table = columns.table
    cells = {name: pl.lit("") if i is None else stripped_cell(i) for name, i in {**dates, **others}.items()}
    rows = table.body.head(_SAMPLE_ROWS).select("line", file=pl.lit(0, pl.UInt32), **cells).collect()
    readings = []
    for order in [columns.source.date_order] if columns.source.date_order else ["dmy", "mdy"]:
        scratch = Ledger(Source("", (), date_order=order), polars_gate)
        readings.append(read_dates(rows, list(dates), scratch).select(*dates, *others))
        if scratch.date_order is None:  # no date depends on the order
            break
    return min(readings, key=lambda reading: sum(reading.null_count().row(0)))


def measure_spells(columns: ColumnMatcher, start: int, end: int, unit: int | None) -> Spells | None:
    """Measure the spans from one date column to another; None if no row has both."""
    rows = sample_rows(columns, {"start": start, "end": end}, {"unit": unit}).drop_nulls(["start", "end"])
    hours = _hours(pl.col("end") - pl.col("start"))
    if set(columns.table.parts(start)) & set(columns.table.parts(end)):  # times of day on one date
        hours %= _DAY
    return _measure(rows.with_columns(hours=hours))


def measure_lengths(columns: ColumnMatcher, date: int, length: int, unit: int | None) -> Spells | None:
    """The same for spans that start at a date and last for a number of hours, or of the header's unit of
    time.
    """
    stated = stated_unit(columns.table.headers[length]) or "hours"
    if not measures_time(stated):
        return None
    rows = sample_rows(columns, {"start": date}, {"length": length, "unit": unit})
    hours = (
        pl.col("length").str.extract(r"^(\d+[.,]?\d*)").str.replace(",", ".").cast(pl.Float64, strict=False)
    )
    return _measure(
        rows.with_columns(hours=hours * conversion_factor(stated, "hours")).drop_nulls(["start", "hours"])
    )


def _hours(span: pl.Expr) -> pl.Expr:
    return span.dt.total_seconds() / 3600


def _measure(rows: pl.DataFrame) -> Spells | None:
    if rows.is_empty():
        return None
    start, hours = pl.col("start"), pl.col("hours")
    cycles = rows.sort("unit", "start").with_columns(cycle=_hours(start.shift(-1).over("unit") - start))
    cycles = cycles.filter(pl.col("cycle") > 0)
    share = (
        cycles.select(hours.clip(0, "cycle").sum() / pl.col("cycle").sum()).item()
        if len(cycles) >= _MIN_GAPS
        else None
    )
    in_order, middle, span = rows.select(
        in_order=(hours >= 0).mean() > 0.8, middle=hours.median(), span=_hours(start.max() - start.min())
    ).row(0)
    return Spells(in_order, middle, share, span)


def says_survivors(columns: ColumnMatcher) -> bool:
    """Whether the status spells out that some units are running or suspended, which no log of work does."""
    status = columns.column("status")
    words = set() if status is None else set(map(plain_value, columns.table.sample(status)))
    return any(
        not is_yes_or_no(word) and status_meaning(word) in ("running", "right", "other") for word in words
    )


def date_column(columns: ColumnMatcher) -> int | None:
    """The column that dates the rows: by its header, or as the only one of dates."""
    dates = [column for column in columns.free if columns.table.kind(column) == "date"]
    named = [column for column in map(columns.column, ("date", "start")) if column is not None]
    return next(iter(named or (dates if len(dates) == 1 else ())), None)


def holds_hours_of_work(columns: ColumnMatcher) -> bool:
    """Whether a column with a vague name for an age holds the hours that each job or stop took.

    It does if its values are far shorter than the gaps between a unit's dates, or if they are mostly under a
    day and stand beside the number of a work order.
    """
    table, age = columns.table, columns.column("time")
    if age is None or "time" in columns.given or says_survivors(columns):
        return False
    header = table.headers[age]
    is_vague = (
        columns.match("time") == LIKELY
        or plain_name(header) == "time"
        or match_header(header, "downtime") is not None
    )
    if not is_vague or not measures_time(stated_unit(header) or "hours"):
        return False
    date, unit = date_column(columns), columns.unit_column()
    spells = None if date is None else measure_lengths(columns, date, age, unit)
    if spells and spells.share is not None and unit is not None:
        # With no unit stated, ages in days would look like hours that take up a 24th of the time.
        return spells.share < (_WORK_SHARE if stated_unit(header) else _WORK_SHARE / 5)
    numbers = [
        float(text.replace(",", ".")) for text in table.sample(age) if re.fullmatch(r"\d+([.,]\d+)?", text)
    ]
    is_short = (
        bool(numbers) and median(numbers) * conversion_factor(stated_unit(header) or "hours", "hours") <= _DAY
    )
    return is_short and not columns.has("status") and any(map(names_record, table.headers))


def rises_with_dates(columns: ColumnMatcher, age: int, date: int, unit: int) -> bool:
    """Whether a column rises from date to date within each unit, as the readings of a meter do."""
    rows = sample_rows(columns, {"date": date}, {"age": age, "unit": unit})
    number = pl.col("age").str.replace_all(r"[^\d.]", "").cast(pl.Float64, strict=False)
    steps = rows.drop_nulls().sort("unit", "date").select(number.diff().over("unit"))["age"].drop_nulls()
    return len(steps) >= 10 and bool((steps > 0).sum() >= 0.95 * len(steps))


def are_outages(spells: Spells) -> bool:
    """Whether the spans are brief, and take up little of their units' time."""
    if spells.share is None:
        return spells.median_hours <= _DAY and spells.median_hours < spells.span_hours / 100
    return (spells.share < 0.25 and spells.median_hours <= 14 * _DAY) or (
        spells.share < 0.5 and spells.median_hours <= _DAY
    )


def may_be_outages(spells: Spells) -> bool:
    """Whether the spans are too short, beside the gaps between them, to be taken for service unasked."""
    if spells.share is None:
        return spells.median_hours <= 7 * _DAY and spells.median_hours < spells.span_hours / 100
    return spells.share < 0.15 or are_outages(spells)
