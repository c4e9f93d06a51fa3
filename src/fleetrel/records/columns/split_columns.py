"""Values split over two columns: a date and its time of day, or the ends of failures and of the rest."""

import re
from collections.abc import Collection

import polars as pl

from fleetrel.base.errors import InputError
from fleetrel.records.formats.table import TextTable
from fleetrel.records.gate.ledger import Ledger
from fleetrel.records.vocabulary.cells import is_missing, is_open_end
from fleetrel.records.vocabulary.headers import (
    LIKELY,
    SURE,
    match_header,
    says_failure,
    says_suspension,
    stated_unit,
)
from fleetrel.records.vocabulary.roles import CLOCK_PREFIX, DATE_ROLES, OTHER_PREFIX
from fleetrel.records.vocabulary.status_words import ENDS_IN_FAILURE, says_running
from fleetrel.records.vocabulary.word_lists import plain_name, split_words, word_list

_FILLERS = ("of", "de", "da", "do", "du", "la", "der")
_SAP_TIMES = {
    ("ausvn", "auztv"),
    ("ausbs", "auztb"),
    ("qmdat", "mzeit"),
}  # its fields for a date and its time
_PLAIN_END = re.compile("end|stop|lastseen")


def find_split_columns(table: TextTable, roles: dict[str, int], ledger: Ledger) -> dict[str, int]:
    """The unused columns that complete a role, keyed by CLOCK_PREFIX or OTHER_PREFIX and that role.

    A role that --map gives has the columns named there, and no other. The start and end of an outage are the
    exception, because without their times of day they would give wrong lengths.
    """
    taken = {*roles.values(), *(part for column in roles.values() for part in table.parts(column))}
    free = [column for column in range(len(table.headers)) if column not in taken]
    found = {}
    for role in (role for role in DATE_ROLES if role in roles):
        date = roles[role]
        if (clock := clock_of(table, date, free)) is None:
            continue
        free.remove(clock)
        if any(re.search(r"\d:\d", text.removesuffix(" 00:00:00")) for text in table.sample(date)):
            ledger.warn(f"The time of day in column '{table.headers[clock]}' was not used.")
        elif role in ledger.source.map and not ledger.shape.has_stoppages:
            ledger.warn(
                f"The time of day in column '{table.headers[clock]}' was not used. "
                f"To use it, give --map '{role}={table.headers[date]}+{table.headers[clock]}'."
            )
        else:
            found[CLOCK_PREFIX + role] = clock
    end = ledger.shape.end_role
    if end and end not in ledger.source.map and not (end == "time" and roles.keys() & {"status", "failed"}):
        others = [column for column in free if _is_other_end(table, column, roles[end], end)]
        if len(others) == 1:
            found[OTHER_PREFIX + end] = others[0]
    return found


def clock_of(table: TextTable, date: int, among: Collection[int]) -> int | None:
    """The column among these that holds a date's time of day; the next one, if several may."""
    clocks = [
        column for column in among if table.kind(column) == "clock" and _is_clock_of(table, column, date)
    ]
    return date + 1 if date + 1 in clocks else next(iter(clocks), None)


def _is_clock_of(table: TextTable, clock: int, date: int) -> bool:
    """Whether a time of day is named like the date, follows it under a name for a time, or has no other."""
    header, subject = table.headers[clock], _subject(table.headers[clock], "time")
    if subject and subject == _subject(table.name(date), "date"):
        return True
    if (plain_name(table.headers[date]), plain_name(header)) in _SAP_TIMES:
        return True
    if any(match_header(header, role) is not None for role in ("downtime", "start", "end")) and subject:
        return False  # a length of time, or a time of day with a role of its own
    # SAP marks the time that belongs to a date with (T) or (Z).
    first_word = "".join(split_words(header)[:1])
    says_time = (
        not subject or first_word in word_list("words", "time") - {"time"} or header.endswith(("(T)", "(Z)"))
    )
    if clock - 1 in (date, *table.parts(date)):
        return says_time
    dates = [column for column in range(len(table.headers)) if table.kind(column) == "date"]
    return not subject and dates == [date]


def _subject(header: str, kind: str) -> str:
    """What a header of a "date" or a "time" is about: "start" for "Start time" and for "Startzeit"."""
    name = "".join(word for word in split_words(header) if word not in _FILLERS)
    for word in sorted(word_list("words", kind), key=len, reverse=True):
        if name.startswith(word) or name.endswith(word):
            return name.removeprefix(word).removesuffix(word)
    return name


def _is_other_end(table: TextTable, column: int, end_column: int, role: str) -> bool:
    """Whether one of the two columns is for the lives that failed, and the other for the rest."""
    header, end_header, kind = table.headers[column], table.headers[end_column], table.kind(column)
    if says_failure(header) == says_failure(end_header):
        return False
    if role == "time":
        same_unit = stated_unit(header) == stated_unit(end_header)
        return same_unit and kind in ("number", "empty") and says_suspension(header)
    return kind in ("date", "empty") and _names_an_end(header) and _names_an_end(end_header)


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
