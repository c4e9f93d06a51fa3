"""Values split over two columns: a date and its time of day, or the ends of failures and of the rest."""

import re

import polars as pl

from fleetrel.base.errors import InputError
from fleetrel.records.formats.table import TextTable
from fleetrel.records.gate.ledger import Ledger
from fleetrel.records.vocabulary.cells import is_missing, is_open_end
from fleetrel.records.vocabulary.headers import (
    LIKELY,
    SURE,
    match_header,
    plain_name,
    says_failure,
    says_suspension,
    stated_unit,
)
from fleetrel.records.vocabulary.roles import CLOCK_PREFIX, DATE_ROLES, OTHER_PREFIX
from fleetrel.records.vocabulary.status_words import ENDS_IN_FAILURE, says_running

_PLAIN_END = re.compile("end|stop|lastseen")


def find_split_columns(table: TextTable, roles: dict[str, int], ledger: Ledger) -> dict[str, int]:
    """The unused columns that complete a role, keyed by CLOCK_PREFIX or OTHER_PREFIX and that role.

    A role that --map gives has the columns named there, and no other.
    """
    free = [column for column in range(len(table.headers)) if column not in roles.values()]
    found = {}
    for role in (role for role in DATE_ROLES if role in roles):
        date, clock = roles[role], roles[role] + 1
        if clock not in free or not _is_clock_of(table, clock, date):
            continue
        if role in ledger.source.map or any(":" in text for text in table.sample(date)):
            ledger.warn(f"The time of day in column '{table.headers[clock]}' was not used.")
        else:
            found[CLOCK_PREFIX + role] = clock
    end = ledger.shape.end_role
    if end and end not in ledger.source.map and not (end == "time" and roles.keys() & {"status", "failed"}):
        others = [column for column in free if _is_other_end(table, column, roles[end], end)]
        if len(others) == 1:
            found[OTHER_PREFIX + end] = others[0]
    return found


def _is_clock_of(table: TextTable, clock: int, date: int) -> bool:
    name = plain_name(table.headers[date])
    names = ("time", "timeofday", "zeit", "uhrzeit", name.replace("date", "") + "time")
    return plain_name(table.headers[clock]) in names and table.kind(clock) == "clock"


def _is_other_end(table: TextTable, column: int, taken: int, role: str) -> bool:
    """Whether one of the two columns is for the lives that failed, and the other for the rest."""
    header, taken_header, kind = table.headers[column], table.headers[taken], table.kind(column)
    if says_failure(header) == says_failure(taken_header):
        return False
    if role == "time":
        same_unit = stated_unit(header) == stated_unit(taken_header)
        return same_unit and kind in ("number", "empty") and says_suspension(header)
    return kind in ("date", "empty") and _names_an_end(header) and _names_an_end(taken_header)


def _names_an_end(header: str) -> bool:
    match = match_header(header, "removed")
    return match == SURE or (match == LIKELY and bool(_PLAIN_END.search(plain_name(header))))


def merge_role_columns(role: str, by_header: dict[str, pl.Expr]) -> dict[str, pl.Expr]:
    """The role's value as the first of its columns that is filled.

    Where the headers tell a failure from another end, ENDS_IN_FAILURE says which it was.
    """
    filled = {}
    for header, text in by_header.items():
        is_empty = is_missing(text)
        if role == "removed":
            is_empty |= is_open_end(text) | says_running(text)
        filled[header] = pl.when(~is_empty).then(text)
    cells = {role: pl.coalesce(*filled.values())} if len(filled) > 1 else {}
    has_other_ends = role == "removed" or (role == "time" and any(map(says_suspension, by_header)))
    if has_other_ends and any(map(says_failure, by_header)):
        cells[ENDS_IN_FAILURE] = pl.coalesce(
            pl.when(text.is_not_null()).then(says_failure(header)) for header, text in filled.items()
        )
    return cells


def check_one_age(rows: pl.DataFrame, table: TextTable, roles: dict[str, int]) -> None:
    """Refuse a row with both a failure age and a suspension age: it may be two lives, or one."""
    other = OTHER_PREFIX + "time"
    if other in roles and len(both := rows.filter(ENDS_IN_FAILURE, ~is_missing(pl.col(other)))):
        first, second = table.headers[roles["time"]], table.headers[roles[other]]
        remedy = "Give each life a row of its own; or, to use the first column alone, --map time=COLUMN."
        raise InputError(
            f"the row has an age under both '{first}' and '{second}'", remedy, line=both["line"][0]
        )
