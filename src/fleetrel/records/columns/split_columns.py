"""Columns that complete the column of a role: a second end of life, or a date's time of day."""

import re

import polars as pl

from fleetrel.base.errors import InputError
from fleetrel.records.columns.cell_kinds import is_missing, kind_of
from fleetrel.records.columns.status_words import ENDS_IN_FAILURE, says_running
from fleetrel.records.columns.vocabulary import (
    DATE_ROLES,
    LIKELY,
    SURE,
    rank,
    says_failure,
    squash,
    stated_unit,
)
from fleetrel.records.formats.table import Table
from fleetrel.records.gate.ledger import Ledger
from fleetrel.records.values.dates import is_open

OTHER, CLOCK = "other ", "time of "  # before the role, as the account shows them
_END = {"dated": "removed", "lives": "time"}
_PLAIN_END = re.compile("end|stop|lastseen")


def companions(table: Table, roles: dict[str, int], ledger: Ledger) -> dict[str, int]:
    """A role that --map gives has the columns named there, and no other."""
    free = [column for column in range(len(table.headers)) if column not in roles.values()]
    found = {}
    for role in (role for role in DATE_ROLES if role in roles):
        date, clock = roles[role], roles[role] + 1
        if clock not in free or not _is_clock_of(table, clock, date):
            continue
        if role in ledger.source.map or any(":" in text for text in table.sample(date)):
            ledger.warn(f"The time of day in column '{table.headers[clock]}' was not used.")
        else:
            found[CLOCK + role] = clock
    end = _END.get(ledger.shape)
    if end and end not in ledger.source.map and not (end == "time" and roles.keys() & {"status", "failed"}):
        others = [column for column in free if _is_other_end(table, column, roles[end], end)]
        if len(others) == 1:
            found[OTHER + end] = others[0]
    return found


def _is_clock_of(table: Table, clock: int, date: int) -> bool:
    name = squash(table.headers[date])
    names = ("time", "timeofday", "zeit", "uhrzeit", name.replace("date", "") + "time")
    return squash(table.headers[clock]) in names and kind_of(table.sample(clock)) == "clock"


def _is_other_end(table: Table, column: int, taken: int, role: str) -> bool:
    """Whether one of the two columns is for the lives that failed, and the other for the rest."""
    header, first, kind = table.headers[column], table.headers[taken], kind_of(table.sample(column))
    if says_failure(header) == says_failure(first):
        return False
    if role == "time":
        alike = stated_unit(header) == stated_unit(first)
        return alike and kind in ("number", "empty") and _says_suspension(header)
    plain = [
        rank(name, role) == SURE or (rank(name, role) == LIKELY and _PLAIN_END.search(squash(name)))
        for name in (header, first)
    ]
    return kind in ("date", "empty") and all(plain)


def _says_suspension(header: str) -> bool:
    return bool(re.search("suspen|censor", squash(header)))


def end_and_outcome(role: str, columns: dict[str, pl.Expr]) -> dict[str, pl.Expr]:
    """The first filled of a role's columns; and, where their headers tell, whether it is a failure."""

    def is_empty(text: pl.Expr) -> pl.Expr:
        return (
            is_missing(text) | is_open(text) | says_running(text) if role == "removed" else is_missing(text)
        )

    filled = {header: pl.when(~is_empty(text)).then(text) for header, text in columns.items()}
    cells = {role: pl.coalesce(*filled.values())} if len(filled) > 1 else {}
    has_rest = role == "removed" or (role == "time" and any(map(_says_suspension, columns)))
    if has_rest and any(map(says_failure, columns)):
        cells[ENDS_IN_FAILURE] = pl.coalesce(
            pl.when(text.is_not_null()).then(says_failure(header)) for header, text in filled.items()
        )
    return cells


def check_one_age(rows: pl.DataFrame, table: Table, roles: dict[str, int]) -> None:
    """Ages of failure and of suspension in one row may be two lives, or one that ended at the earlier."""
    if OTHER + "time" not in roles:
        return
    for line in rows.filter(ENDS_IN_FAILURE, ~is_missing(pl.col(OTHER + "time")))["line"].head(1):
        first, second = (table.headers[roles[role]] for role in ("time", OTHER + "time"))
        remedy = "Give each life a row of its own; or, to use the first column alone, --map time=COLUMN."
        raise InputError(f"the row has an age under both '{first}' and '{second}'", remedy, line=line)
