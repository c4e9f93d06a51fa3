"""Whether a column's content bears out its header, and which of several columns suits a role best."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from fleetrel.base.units import SPELLINGS
from fleetrel.records.vocabulary.cells import (
    MISSING,
    column_kind,
    is_calendar_years,
    is_date,
    is_day_numbers,
    is_row_numbering,
    plain_value,
)
from fleetrel.records.vocabulary.headers import (
    LIKELY,
    SURE,
    is_common_header,
    match_header,
    says_failure,
    stated_unit,
)
from fleetrel.records.vocabulary.roles import AGE_ROLES, ALL_ROLES, AMOUNT_ROLES, COUNT_ROLES, DATE_ROLES
from fleetrel.records.vocabulary.status_words import REPAIR_WORDS, is_yes_or_no, status_meaning
from fleetrel.records.vocabulary.word_lists import plain_name, word_list, word_table

_MAX_AMOUNT_LENGTH = 40  # characters
_FEW_YEARS = 5  # fewer ages may all lie between 1850 and 2099 by chance


@dataclass(frozen=True)
class Candidate:
    """A column whose header is a usual name for `role`."""

    role: str
    header: str
    match: int  # SURE or LIKELY
    sample: list[str]
    failed_values: frozenset[str]  # those of --failed, as plain values
    beside_inspected: bool  # whether another column surely counts the units inspected

    @cached_property
    def name(self) -> str:
        return plain_name(self.header)

    @cached_property
    def kind(self) -> str:
        return column_kind(self.sample)

    @cached_property
    def values(self) -> set[str]:
        return set(map(plain_value, self.sample))

    @property
    def has_status_word(self) -> bool:
        return any(status_meaning(value, self.header, REPAIR_WORDS) for value in self.values)


class ContentRule(NamedTuple):
    """A condition on the candidates for some roles, and why it counts against them."""

    roles: Collection[str]
    reason: str
    applies: Callable[[Candidate], object]


def _is_misspelt(column: Candidate) -> bool:
    """Whether a column of text is the role's all the same, so that the gate is to judge its cells."""
    words = column.values - MISSING
    if 2 * sum(bool(status_meaning(word)) for word in words if not word.isdigit()) >= len(words):
        return False  # "removed" may head a yes or no
    if column.role in ("failed", "suspended"):  # these head a status too
        return column.name == column.role and column.beside_inspected
    says_date = "dat" in column.name or any(map(is_date, words))
    return column.name == column.role or (column.role in DATE_ROLES and column.match == SURE and says_date)


def _numbers_are_no_dates(column: Candidate) -> bool:
    says_date = column.match == SURE or "dat" in column.name
    says_date |= column.role in ("installed", "removed") and is_calendar_years(column.sample)
    says_date |= column.role in ("start", "end") and is_day_numbers(column.sample)
    return column.kind == "number" and (not says_date or all(map(is_yes_or_no, column.sample)))


def _holds_flags(column: Candidate) -> bool:
    names_status = match_header(column.header, "status") is not None
    return names_status and bool(column.values) and all(map(is_yes_or_no, column.values))


def _holds_calendar_years(column: Candidate) -> bool:
    """Whether the numbers are years such as 1987, or days such as 19870325, whatever the header suggests."""
    if column.sample and all(re.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d", text) for text in column.sample):
        return True
    unit = stated_unit(column.header)
    is_telling = (
        unit == "years" or "year" in column.name or (unit is None and len(column.sample) >= _FEW_YEARS)
    )
    return is_telling and is_calendar_years(column.sample)


def _holds_no_amounts(column: Candidate) -> bool:
    """Whether the cells are text, dates, or a yes or no, as Maximo's DOWNTIME is."""
    filled = column.values - MISSING
    numbers = [text for text in filled if re.search(r"\d", text) and len(text) < _MAX_AMOUNT_LENGTH]
    is_flag = filled <= {"0", "1"} and not stated_unit(column.header)
    return not numbers or 2 * len(numbers) < len(filled) or is_flag or column.kind == "date"


def may_label_rows(column: Candidate) -> bool:
    """Whether a column called N or Number has no value twice, and so may not be a count."""
    all_differ = len(set(column.sample)) == len(column.sample) > 2
    return column.role == "count" and column.match == LIKELY and column.kind == "number" and all_differ


_NUMBER_ROLES = (*AGE_ROLES, *COUNT_ROLES)
# A column that meets any of these cannot play the role.
EXCLUSIONS = (
    ContentRule(
        (*DATE_ROLES, *COUNT_ROLES), "it holds text", lambda c: c.kind == "text" and not _is_misspelt(c)
    ),
    ContentRule((*DATE_ROLES, *_NUMBER_ROLES), "it holds times of day", lambda c: c.kind == "clock"),
    ContentRule((*_NUMBER_ROLES, "status"), "it holds dates", lambda c: c.kind == "date"),
    ContentRule(DATE_ROLES, "its numbers are not said to be dates", _numbers_are_no_dates),
    ContentRule(
        ("date", "installed", "start", "end"),
        "it is vague and empty",
        lambda c: c.match == LIKELY and c.kind == "empty",
    ),
    ContentRule(AGE_ROLES, "it is vague and holds text", lambda c: c.match == LIKELY and c.kind == "text"),
    ContentRule(
        ["temperature"], "it is vague, with no numbers", lambda c: c.match == LIKELY and c.kind != "number"
    ),
    ContentRule(["count"], "it numbers the rows", lambda c: may_label_rows(c) and is_row_numbering(c.sample)),
    ContentRule(AMOUNT_ROLES, "it holds no amounts", _holds_no_amounts),
    ContentRule(["time"], "it holds yes or no, under a name for a status", _holds_flags),
    ContentRule(AGE_ROLES, "it holds calendar years", _holds_calendar_years),
    ContentRule(
        ["status"],
        "it is vague, and holds no status",
        lambda c: c.match == LIKELY and not c.has_status_word and not c.values & c.failed_values,
    ),
)
# Of the columns that remain, one that meets an earlier rule loses to one that meets only later ones.
PENALTIES = (
    ContentRule(DATE_ROLES, "no date in it can be read", lambda c: c.kind in ("text", "empty")),
    ContentRule(COUNT_ROLES, "its numbers cannot be read", lambda c: c.kind == "text"),
    ContentRule(["status"], "it holds no value of --failed", lambda c: not c.values & c.failed_values),
    ContentRule(["status"], "it holds no known status", lambda c: not c.has_status_word),
    ContentRule(ALL_ROLES, "its header is vague", lambda c: c.match == LIKELY),
    ContentRule(
        ALL_ROLES, "its header is not a common one", lambda c: not is_common_header(c.header, c.role)
    ),
    ContentRule(
        ["removed"],
        "it dates no failure",
        lambda c: c.kind in ("date", "number") and not says_failure(c.header),
    ),
    ContentRule(["status"], "it is not called status", lambda c: c.name != "status"),
)


def penalties(column: Candidate) -> list[bool] | None:
    """Which of PENALTIES the column meets, so that the lowest list is the best; None if it is excluded."""
    if any(column.role in rule.roles and rule.applies(column) for rule in EXCLUSIONS):
        return None
    return [column.role in rule.roles and bool(rule.applies(column)) for rule in PENALTIES]


def holds_time_units(header: str, sample: list[str]) -> bool:
    """Whether a column called "unit" mostly holds units of age, rather than the letters of assets."""
    if plain_name(header) not in word_list("words", "unit_of_measure"):
        return False
    words = set(map(plain_value, sample))
    units = words & (SPELLINGS | word_table("units")).keys()
    return 2 * len(units) > len(words) and (words == {"h"} or max(map(len, units)) > 1)
