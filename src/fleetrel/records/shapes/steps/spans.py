"""The spans between a table's dates, by which outages are told from spells in service."""

from collections.abc import Mapping
from typing import NamedTuple

import polars as pl

from fleetrel.base.units import conversion_factor, measures_time
from fleetrel.records.columns.added_columns import with_time_of_day
from fleetrel.records.columns.matching import ColumnMatcher
from fleetrel.records.columns.split_columns import clock_of
from fleetrel.records.formats.non_data_rows import stripped_cell
from fleetrel.records.gate.ledger import Ledger
from fleetrel.records.gate.rules import polars_gate
from fleetrel.records.source import Source
from fleetrel.records.values.dates import read_dates
from fleetrel.records.vocabulary.cells import plain_value
from fleetrel.records.vocabulary.headers import stated_unit
from fleetrel.records.vocabulary.status_words import is_yes_or_no, status_meaning

_SAMPLE_ROWS = 20_000  # enough for the units of a large fleet to come round again
_MIN_GAPS = 3
_NEARLY_ALL = 0.8
_DAY = 24.0  # hours
_LONG_REPAIR = 14 * _DAY


class Spans(NamedTuple):
    """The spans between two date columns."""

    share_in_order: float  # of the spans, which end after they start
    median_hours: float
    share: float | None  # of a unit's time that lies within them; None if too few units repeat
    span_hours: float  # from the first start to the last

    @property
    def in_order(self) -> bool:
        return self.share_in_order > _NEARLY_ALL

    @property
    def are_reversed(self) -> bool:
        return self.share_in_order < 1 - _NEARLY_ALL


def sample_rows(
    columns: ColumnMatcher, dates: Mapping[str, int], others: Mapping[str, int | None]
) -> pl.DataFrame:
    """The first rows, with these columns under these names: `dates` parsed, and `others` as text."""
    table = columns.table
    cells = {name: pl.lit("") if i is None else stripped_cell(i) for name, i in {**dates, **others}.items()}
    for name, column in dates.items():
        if (clock := clock_of(table, column, columns.free)) is not None:
            cells[name] = with_time_of_day(cells[name], stripped_cell(clock))
    rows = table.body.head(_SAMPLE_ROWS).select("line", file=pl.lit(0, pl.UInt32), **cells).collect()
    readings = []
    for order in [columns.source.date_order] if columns.source.date_order else ["dmy", "mdy"]:
        scratch = Ledger(Source("", (), date_order=order), polars_gate)
        readings.append(read_dates(rows, list(dates), scratch).select(*dates, *others))
        if scratch.date_order is None:  # no date depends on the order
            break
    return min(readings, key=lambda reading: sum(reading.null_count().row(0)))


def measure_spans(columns: ColumnMatcher, start: int, end: int, unit: int | None) -> Spans | None:
    """Measure the spans from one date column to another; None if no row has both."""
    rows = sample_rows(columns, {"start": start, "end": end}, {"unit": unit}).drop_nulls(["start", "end"])
    hours = _hours(pl.col("end") - pl.col("start"))
    if columns.table.share_date(start, end):
        hours %= _DAY
    return _measure(rows.with_columns(hours=hours))


def measure_lengths(columns: ColumnMatcher, date: int, length: int, unit: int | None) -> Spans | None:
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
    # The first number and its unit are near enough, as in 3:20, 1h 57m and 45 min.
    is_minutes, is_hours = (pl.col("length").str.contains(rf"^[\d.,]+\s*{mark}") for mark in ("m", "[h:]"))
    factor = (
        pl.when(is_minutes)
        .then(1 / 60)
        .when(is_hours)
        .then(1.0)
        .otherwise(conversion_factor(stated, "hours"))
    )
    return _measure(rows.with_columns(hours=hours * factor).drop_nulls(["start", "hours"]))


def _hours(span: pl.Expr) -> pl.Expr:
    return span.dt.total_seconds() / 3600


def _measure(rows: pl.DataFrame) -> Spans | None:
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
        in_order=(hours >= 0).mean(), middle=hours.median(), span=_hours(start.max() - start.min())
    ).row(0)
    return Spans(in_order, middle, share, span)


def says_survivors(columns: ColumnMatcher) -> bool:
    """Whether the status spells out that some units are running or suspended, which no log of work does."""
    status = columns.column("status")
    words = set() if status is None else set(map(plain_value, columns.table.sample(status)))
    return any(
        not is_yes_or_no(word) and status_meaning(word) in ("running", "right", "other") for word in words
    )


def are_brief(spans: Spans) -> bool:
    """Whether the spans are mostly no longer than a long repair."""
    return spans.median_hours <= _LONG_REPAIR


def are_outages(spans: Spans) -> bool:
    """Whether the spans are brief, and take up little of their units' time: a quarter, or half if they are
    hours.
    """
    if spans.share is None:
        return spans.median_hours <= _DAY and spans.median_hours < spans.span_hours / 100
    return are_brief(spans) and spans.share < (0.5 if spans.median_hours <= _DAY else 0.25)


def may_be_outages(spans: Spans) -> bool:
    """Whether the spans are too short, beside the gaps between them, to be taken for service unasked."""
    if spans.share is None:
        return spans.median_hours <= 7 * _DAY and spans.median_hours < spans.span_hours / 100
    return spans.share < (0.6 if are_brief(spans) else 0.15)
