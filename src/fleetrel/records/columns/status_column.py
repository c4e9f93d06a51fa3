"""Finding a status by its values, so that one under an unusual header is not passed over in silence."""

import re
from collections.abc import Mapping

from fleetrel.records.columns.lookup import distinct_cells, find_columns
from fleetrel.records.columns.matching import ColumnMatcher
from fleetrel.records.formats.table import TextTable
from fleetrel.records.question import role_answer
from fleetrel.records.vocabulary.cells import MISSING, column_kind, plain_value
from fleetrel.records.vocabulary.headers import says_failure
from fleetrel.records.vocabulary.roles import ShapeTraits
from fleetrel.records.vocabulary.status_words import FAILURE_KINDS, is_yes_or_no, status_meaning
from fleetrel.records.vocabulary.word_lists import plain_name

_MAX_STATUSES = 30  # distinct values; more are free text
_WHY_IT_ENDED = re.compile("(status|outcome)$|(remov|change|replace).*(type|reason)|reason.*(remov|change)")
_NO_FAILURE = re.compile(r"\b(in service|suspen(ded|sion)$|censored|surviv|no(t| fault| failure) f|no fail)")


def status_by_content(columns: ColumnMatcher, roles: dict[str, int], shape: ShapeTraits) -> int | None:
    """The column whose values plainly are a status. It is an error if some column only may be one."""
    table, mode = columns.table, roles.get("mode")
    filters = find_columns(table.headers, columns.source.where).values()
    failures_are_known = shape.is_log or (
        "removed" in roles and says_failure(table.headers[roles["removed"]])
    )
    doubtful = []
    for column in columns.free:
        if column in roles.values() and column != mode:
            continue
        header, words = table.headers[column], _distinct_words(table, column, shape)
        kinds = {word: status_meaning(word, header, shape.status_words) for word in words}
        holds_failed = columns.failed_values & words and not all(map(str.isdigit, columns.failed_values))
        all_known = all(kinds.values()) and not any(map(is_yes_or_no, words))
        if holds_failed or (all_known and _has_both_outcomes(kinds) and not shape.is_log):
            return column
        if failures_are_known or column in filters or column == mode:
            continue
        if _may_be_status(table, column, kinds) if mode is None else _contradicts_mode(table, column, mode):
            doubtful.append(header)
    if not doubtful:
        return None
    otherwise = "If all failed, give --map status= alone."
    if mode is not None:
        otherwise = f"If the mode does, give --map 'status={table.headers[mode]}' and --failed."
    remedy = f"If it does, give --map 'status={doubtful[0]}'. {otherwise}"
    answers = [role_answer("status", header) for header in doubtful]
    answers.append(
        role_answer(
            "status",
            None if mode is None else table.headers[mode],
            "every row is a failure" if mode is None else "",
        )
    )
    raise table.ask(f"column '{doubtful[0]}' may say which rows are failures", remedy, *answers)


def _distinct_words(table: TextTable, column: int, shape: ShapeTraits) -> set[str]:
    words, header = set(map(plain_value, table.sample(column))) - MISSING, table.headers[column]
    # The rows may be sorted by it, and then the head shows too few of its values.
    if (
        len(words) <= 3
        and not shape.is_log
        and all(status_meaning(w, header, shape.status_words) for w in words)
    ):
        words |= (
            set(map(plain_value, distinct_cells(table, column, _MAX_STATUSES)))
            - MISSING
            - {plain_value(header)}
        )
    return words


def _has_both_outcomes(kinds: Mapping[str, str | None]) -> bool:
    return 0 < sum(kind in FAILURE_KINDS for kind in kinds.values()) < len(kinds)


def _may_be_status(table: TextTable, column: int, kinds: Mapping[str, str | None]) -> bool:
    """Whether a column may be a status, from what each of its distinct words means, if anything."""
    meanings = [kind for kind in kinds.values() if kind]
    # Lone letters such as N and S are anything, unless one of them stands for failure.
    has_letters = any(len(word) == 1 and word.isalpha() for word in kinds)
    only_survivors = not has_letters and not set(meanings) & set(FAILURE_KINDS)
    mostly_known = 2 * len(meanings) > len(kinds)
    if (mostly_known and (_has_both_outcomes(kinds) or only_survivors)) or {"running", "removed"} & set(
        meanings
    ):
        return True
    if len(kinds) > _MAX_STATUSES or column_kind(sorted(kinds)) != "text":
        return False
    # Left and right are as often the side of a machine, and CM or RC part of a name.
    spelt_out = any(_is_spelt_out(word) and kind in ("failure", "other") for word, kind in kinds.items())
    if len(kinds) == 1:  # only the failures may be marked
        return spelt_out and any(any(row) and not row[column] for row in table.head)
    says_why = _WHY_IT_ENDED.search(plain_name(table.headers[column]))
    return bool(spelt_out or says_why or any(map(_NO_FAILURE.search, kinds)))


def _contradicts_mode(table: TextTable, column: int, mode_column: int) -> bool:
    """Whether a row that its mode would make a failure is called planned or suspended in this column."""
    for row in table.head:
        word, mode = plain_value(row[column]), plain_value(row[mode_column])
        mode_says_failure = mode not in MISSING and status_meaning(mode) in (None, *FAILURE_KINDS)
        if mode_says_failure and _is_spelt_out(word) and status_meaning(word) in ("removed", "other"):
            return True
    return False


def _is_spelt_out(word: str) -> bool:
    return len(word) > 2 and not is_yes_or_no(word)
