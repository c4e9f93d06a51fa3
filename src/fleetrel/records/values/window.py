"""The window of observation, and the dates that are too far outside it to be believed.

A date is judged only by its distance from the others, so that no result depends on the clock.
"""

from contextlib import suppress
from datetime import datetime, timedelta

import polars as pl

from fleetrel.base.errors import InputError
from fleetrel.records.gate.ledger import Ledger
from fleetrel.records.source import parse_iso_date
from fleetrel.records.values.dates import read_dates
from fleetrel.records.vocabulary.roles import DATE_ROLES

_EARLIEST = datetime(1800, 1, 1)
_NO_DATE = datetime(1899, 12, 30), datetime(1900, 1, 1, 23, 59, 59)  # to Excel and SQL Server
_EPOCH = datetime(1970, 1, 1)
_YEAR = timedelta(days=365)
_MAX_LEAD = 60 * _YEAR  # how far a date may lie before nine in ten of the others
_DECADES = 15 * _YEAR  # low enough to catch swapped digits, as in 2042 for 2024
_CENTURY = 100 * _YEAR
_NEIGHBOURS = 20


def observed_from(ledger: Ledger) -> datetime | None:
    return parse_iso_date(ledger.source.observed_from) if ledger.source.observed_from else None


def start_of_log(dates: pl.Series, ledger: Ledger) -> datetime | None:
    """The earliest of the dates, and of those in the rows that --where did not keep."""
    first = dates.min()
    known = [date for date in (first, ledger.first_unwanted_date) if isinstance(date, datetime)]
    return min(known, default=None)


def end_of_observation(dates: pl.Series, ledger: Ledger) -> datetime:
    """--as-of, or else the latest of the dates and of those that --where did not keep."""
    if ledger.source.as_of:
        ledger.as_of = parse_iso_date(ledger.source.as_of)
        return ledger.as_of
    dates = pl.concat([dates, *ledger.unwanted_dates]).drop_nulls()
    last = dates.max()
    if not isinstance(last, datetime):
        return datetime.min  # every row has been set aside
    if before := _last_usual_date(dates):
        ledger.warn(
            f"The end of observation, {last:%Y-%m-%d}, lies far beyond nearly all dates (they stop at "
            f"{before:%Y-%m-%d}). If it is mistyped, correct it or give --as-of."
        )
    ledger.as_of = last
    return last


def remember_filtered_dates(rows: pl.DataFrame, ledger: Ledger) -> None:
    """Learn from the rows that --where drops how dates are spelt, and how long the records were kept."""
    roles = [role for role in DATE_ROLES if role in rows.columns]
    if not ledger.source.where or not roles:
        return
    with suppress(InputError):  # it is raised again if it concerns the rows that are kept
        rows = read_dates(rows, roles, ledger)
        if "removed" in ledger.shape.roles:
            unwanted = pl.col("unwanted") if "unwanted" in rows.columns else True  # the register's filter
            sound = rows.filter(unwanted, ~has_implausible_date(rows, roles, ledger).fill_null(False))
            ledger.unwanted_dates.append(sound.select(pl.max_horizontal(roles)).to_series())
            if ledger.shape.is_log:
                ledger.first_unwanted_date = sound.select(pl.col(ledger.shape.required[0]).min()).item()


def mark_rows_after_as_of(rows: pl.DataFrame, roles: list[str], ledger: Ledger) -> pl.DataFrame:
    """Add `later`, true for the rows wholly after --as-of, which are filtered even if they break a rule."""
    if not ledger.source.as_of or not roles:
        return rows
    first = pl.min_horizontal(roles)
    first = first.dt.truncate("1d") if ledger.shape.is_daily else first
    return rows.with_columns(later=(first > parse_iso_date(ledger.source.as_of)).fill_null(False))


def has_implausible_date(rows: pl.DataFrame, roles: list[str], ledger: Ledger) -> pl.Expr:
    """Whether a row has a placeholder for a date, or one far from the rest.

    A mistyped year would otherwise become the end of observation, and age every unit in service.
    """
    dates = pl.col(roles)
    wrong = (dates < _EARLIEST) | dates.is_between(*_NO_DATE)
    every = pl.concat(rows[role] for role in roles)
    first, last = every.min(), every.max()
    if not isinstance(first, datetime) or not isinstance(last, datetime) or last - first < _DECADES:
        return pl.any_horizontal(wrong)
    usual = max(_EPOCH + timedelta(microseconds=every.cast(pl.Int64).quantile(0.1, "higher") or 0), _EARLIEST)
    if stray := _first_late_stray(rows.select(roles), ledger):
        wrong |= dates >= stray
        usual = min(usual, every.filter(every < stray).sort()[-1])
    wrong |= dates < usual - _MAX_LEAD
    # A Unix time of 0 is a placeholder too, if the other dates begin decades after it.
    return pl.any_horizontal(wrong | (dates == _EPOCH) if usual - _EPOCH >= 20 * _YEAR else wrong)


def _first_late_stray(columns: pl.DataFrame, ledger: Ledger) -> datetime | None:
    """The first date of those that lie decades after all the others.

    Past a century any dates are strays, unless they are most of them. Nearer ones are strays if they are few
    in their columns, or all one placeholder; and not with --as-of, which keeps them from doing harm.
    """
    every = pl.concat(columns)
    every = every.filter(every > _NO_DATE[1])
    distinct = every.unique().sort()
    for index in (distinct.diff() >= _DECADES).arg_true():
        date: datetime = distinct[index]
        if date - distinct[index - 1] >= _CENTURY and 2 * (every >= date).sum() <= len(every):
            return date
        affected = [column.drop_nulls() for column in columns if (column >= date).any()]
        if not ledger.source.as_of and all(_are_strays(column, date) for column in affected):
            return date
    return None


def _are_strays(column: pl.Series, first_late: datetime) -> bool:
    late = column.filter(column >= first_late)
    return len(late) < len(column) and (len(late) <= max(1, len(column) // 10) or late.n_unique() == 1)


def _last_usual_date(dates: pl.Series) -> datetime | None:
    """The last date before a few that follow a long gap; None if there is no such gap.

    A gap is long if it is of three years, or of over one and longer than the 20 dates before it took. Among
    fewer than 20 dates it must be both of three years and longer than they all took.
    """
    latest = dates.top_k(max(1, len(dates) // 10) + 1).sort()
    if not (latest.diff() > _YEAR).any():
        return None
    usual = latest[0]
    days = dates.dt.truncate("1d").unique().sort().to_frame("date")
    date = pl.col("date")
    run_up = date.shift() - date.shift(_NEIGHBOURS).fill_null(date.first())
    long_gap = run_up.clip(_YEAR, 3 * _YEAR) if len(dates) >= _NEIGHBOURS else run_up.clip(3 * _YEAR)
    before = days.select(date.shift().filter(date > usual, date.diff() > long_gap))["date"]
    return before[0] if len(before) and len(dates) > 2 else None
