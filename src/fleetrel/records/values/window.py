"""The window of observation, and the dates that are too far outside it to be believed."""

from contextlib import suppress
from datetime import datetime, timedelta

import polars as pl

from fleetrel.base.errors import InputError
from fleetrel.records.gate.ledger import Ledger
from fleetrel.records.source import parse_iso_date
from fleetrel.records.values.dates import read_dates
from fleetrel.records.vocabulary.roles import DATE_ROLES

_EARLIEST, _LATEST = datetime(1800, 1, 1), datetime(2100, 1, 1)
_NO_DATE = datetime(1899, 12, 30), datetime(1900, 1, 1, 23, 59, 59)  # to Excel and SQL Server
_EPOCH = datetime(1970, 1, 1)
_MAX_LEAD = timedelta(days=60 * 365)  # how far a date may lie before nine in ten of the others
_SURELY_PAST = datetime(2026, 12, 1)  # fixed, because no result may depend on the clock
_NEIGHBOURS = 20
_YEAR = timedelta(days=365)


def observed_from(ledger: Ledger) -> datetime | None:
    return parse_iso_date(ledger.source.observed_from) if ledger.source.observed_from else None


def end_of_observation(dates: pl.Series, ledger: Ledger) -> datetime:
    """--as-of, or else the latest of the dates and of those that --where did not keep."""
    if ledger.source.as_of:
        ledger.as_of = parse_iso_date(ledger.source.as_of)
        return ledger.as_of
    dates = pl.concat([dates, *ledger.unwanted_dates]).drop_nulls()
    last = dates.max()
    if not isinstance(last, datetime):
        return datetime.min  # every row has been set aside
    if len(dates) >= _NEIGHBOURS and (stray := _first_stray(dates, dates, _EARLIEST)):
        before = dates.filter(dates < stray).sort()[-1]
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
            ledger.unwanted_dates.append(sound.select(pl.coalesce(roles[::-1])).to_series())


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
    latest = _LATEST
    dated = pl.concat(rows[role] for role in roles)
    if not ledger.source.as_of and (dated > _SURELY_PAST).any():
        stray = _first_stray(dated, rows.select(pl.max_horizontal(roles)).to_series(), _SURELY_PAST)
        latest = min(latest, stray - timedelta(days=1)) if stray else latest
    early = dated.cast(pl.Int64).quantile(0.1, "higher")
    usual = min(max(_EPOCH + timedelta(microseconds=early or 0), _EARLIEST), _LATEST)
    earliest = max(_EARLIEST, usual - _MAX_LEAD)
    dates = pl.col(roles)
    wrong = ~dates.is_between(earliest, latest) | dates.is_between(*_NO_DATE)
    return pl.any_horizontal(wrong | (dates == _EPOCH) if usual.year >= 1990 else wrong)  # a Unix time of 0


def _first_stray(dates: pl.Series, is_group_end: pl.Series, after: datetime) -> datetime | None:
    """The first date past a gap of three years, or of one if the 20 dates before it took less than the gap.

    Of the rows, whose last dates are `ends`, only one, or one in ten, may lie beyond the gap.
    """
    usual = is_group_end.filter(is_group_end <= _LATEST).top_k(max(1, len(is_group_end) // 10) + 1).min()
    if not isinstance(usual, datetime):
        return None
    date = pl.col("date")
    gap, run_up = date.diff(), date.shift() - date.shift(_NEIGHBOURS).fill_null(date.first())
    distinct = dates.filter(dates > _NO_DATE[1]).unique().sort().to_frame("date")
    strays = distinct.filter(date > max(usual, after), gap > run_up.clip(_YEAR, 3 * _YEAR))["date"]
    return strays[0] if len(strays) else None
