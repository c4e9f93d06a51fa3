"""Noticing records of failures that begin long after the units were installed."""

from datetime import datetime, timedelta

import polars as pl

from fleetrel.records.gate.ledger import Ledger
from fleetrel.records.question import Answer
from fleetrel.records.values.window import start_of_log

_FIRST_FAILURES = 20
_STEEPEST_WEAR_OUT = 10  # a Weibull shape that real fleets hardly reach
_SURELY_LATE, _PERHAPS_LATE = 1e-4, 1e-2  # chances of so sudden a start
_MIN_SILENCE, _LONG_SILENCE = timedelta(days=90), timedelta(days=3652)


def check_start_of_records(
    installed: pl.Series, recorded: pl.Series, as_of: datetime, ledger: Ledger
) -> None:
    """Ask for --observed-from if the dates in `recorded` begin too late and too suddenly for wear to explain.

    Suppose that failures come at a rate that grows like t^(b - 1) from the installations, with b as steep as
    wear-out gets. Of the first k, at times t_1 to t_k, the chance that they lie so close together is then
    (1 - (t_1 / t_k)^b)^(k - 1).
    """
    dates, installed = recorded.drop_nulls().bottom_k(_FIRST_FAILURES).sort(), installed.drop_nulls()
    if ledger.source.observed_from or dates.is_empty() or installed.is_empty():
        return
    first = start_of_log(dates, ledger) or dates[0]
    early: datetime = installed.bottom_k(len(installed) // 10 + 1).sort()[-1]  # one wrong date cannot move it
    silence = first - early
    if silence < _MIN_SILENCE:
        return
    # Dates that are whole days or years may have been further apart than they show.
    resolution = timedelta(
        days=365 if (dates.dt.ordinal_day() == 1).all() else 31 if (dates.dt.day() == 1).all() else 1
    )
    chance = (1 - (silence / (dates[-1] + resolution - early)) ** _STEEPEST_WEAR_OUT) ** (len(dates) - 1)
    is_sudden, is_long = chance < _SURELY_LATE, silence > _LONG_SILENCE
    # A log lists only what went wrong, so its silence is more telling than that among spells.
    is_late = (
        (is_sudden or (is_long and silence > as_of - first))
        if ledger.shape.is_log
        else (is_sudden and is_long)
    )
    cause = f"the records begin on {first:%Y-%m-%d}, though units were in service from {early:%Y-%m-%d}"
    oldest: datetime = installed.bottom_k(1)[0]
    remedy = (
        "If earlier failures were not recorded, give --observed-from "
        f"{first - timedelta(days=1):%Y-%m-%d}, or the true "
        f"start of the records. If there were none, give --observed-from {oldest:%Y-%m-%d}."
    )
    if is_late:
        answers = [
            Answer(
                "earlier failures were not recorded",
                {"observed_from": f"{first - timedelta(days=1):%Y-%m-%d}"},
            ),
            Answer(f"nothing failed before {first:%Y-%m-%d}", {"observed_from": f"{oldest:%Y-%m-%d}"}),
        ]
        raise ledger.ask(cause, remedy, answers)
    if chance < _PERHAPS_LATE:
        ledger.warn(f"{cause.capitalize()}, and it was taken that nothing failed before. {remedy}")
