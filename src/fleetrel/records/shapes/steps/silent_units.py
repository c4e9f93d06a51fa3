"""Units of a log whose records stop, as if they had been retired without a word."""

from datetime import datetime, timedelta

import polars as pl

from fleetrel.records.gate.ledger import Ledger

_MIN_SILENCE = timedelta(days=90)  # no shorter silence is worth a warning
_FALSE_ALARM = 0.01  # the chance of that warning in a fleet of steady units, none of which was retired
_MIN_RECORDS = 10  # fewer do not show how long a unit's quiet spells can be
_GAPS_OF_SILENCE = 2  # times the unit's longest gap between records
_MAX_NAMED = 5
_FIRST, _LAST = pl.col("first"), pl.col("last")


def with_silences(assets: pl.DataFrame, as_of: datetime, ledger: Ledger) -> pl.DataFrame:
    """Add `silent_from`, the last record of each unit that --retire-after retires, and `seems_retired`.

    A unit that only seems retired is not forecast, but its silence still counts as service in the fits.
    """
    is_unlisted = pl.col("removed").is_null() if "removed" in assets.columns else pl.lit(True)
    if (days := ledger.source.retire_after) is not None:
        is_silent = is_unlisted & (pl.lit(as_of) - _LAST > timedelta(days=days))
        what = f"silences of over {days:g} days after a unit's last record"
        ledger.leave_out(assets.filter(is_silent).height, what)
        return assets.with_columns(silent_from=pl.when(is_silent).then(_LAST), seems_retired=False)
    _warn_of_silent_units(assets.filter(is_unlisted), as_of, ledger)
    # If all records stop, it is the log that has ended. So the silence is measured to its last record.
    end = _LAST.max()
    seems_retired = (
        _is_too_silent(end)
        & (pl.col("events") >= _MIN_RECORDS)
        & (end - _LAST > _GAPS_OF_SILENCE * pl.col("longest_gap"))  # real units fail in bursts
        & (not _lists_retirements(ledger))
    )
    return assets.with_columns(
        silent_from=pl.lit(None, pl.Datetime("us")),
        seems_retired=(is_unlisted & seems_retired).fill_null(False),
    )


def _lists_retirements(ledger: Ledger) -> bool:
    """Whether the register says of some unit that it has left, and so can be trusted about the others."""
    if (register := ledger.register) is None:
        return False
    has_dates = "removed" in register.columns and register["removed"].is_not_null().any()
    return bool(has_dates or ("has_left" in register.columns and register["has_left"].any()))


def _is_too_silent(end: pl.Expr) -> pl.Expr:
    """Whether a unit's records stop earlier than chance explains, were its rate steady."""
    # The chance that all events after the first fall as early as they did.
    chance = ((_LAST - _FIRST) / (end - _FIRST)) ** (pl.col("events") - 1)
    return (end - _LAST > _MIN_SILENCE) & (chance < _FALSE_ALARM / pl.len())


def _warn_of_silent_units(assets: pl.DataFrame, as_of: datetime, ledger: Ledger) -> None:
    silent = assets.filter(_is_too_silent(pl.lit(as_of))).sort("last", "fleet", "unit")
    if silent.is_empty():
        return
    first_few = silent.select("unit", "last").head(_MAX_NAMED).rows()
    named = ", ".join(f"{unit} ({day:%Y-%m-%d})" for unit, day in first_few)
    more = f" and {len(silent) - _MAX_NAMED:,} more" if len(silent) > _MAX_NAMED else ""
    ledger.warn(
        f"The records of {named}{more} stop long before {as_of:%Y-%m-%d}, yet the fits count the time "
        "since as service without failure. If they were retired, end their observation at their last record "
        f"with --retire-after {(as_of - silent['last'][-1]).days - 1}."
    )
