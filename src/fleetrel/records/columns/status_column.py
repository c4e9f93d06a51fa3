"""With no column named like a status, one that holds the like must not be passed over in silence."""

import re

from fleetrel.base.errors import InputError
from fleetrel.records.columns.cell_kinds import MISSING, comparable, kind_of
from fleetrel.records.columns.status_words import FAILURES, is_flag, meaning
from fleetrel.records.columns.vocabulary import says_failure, squash
from fleetrel.records.formats.non_data_rows import stripped
from fleetrel.records.formats.table import Table

_FEW = 30  # distinct values; more are free text
_WHY_IT_ENDED = re.compile("(status|outcome)$|(remov|change|replace).*(type|reason)|reason.*(remov|change)")
_NO_FAILURE = re.compile(r"\b(in service|suspen(ded|sion)$|censored|surviv|no(t| fault| failure) f|no fail)")


def status_by_content(
    table: Table,
    roles: dict[str, int],
    among: list[int],
    shape: str,
    failed: set[str],
    filters: set[int | None],
) -> int | None:
    """The column that plainly is the status. One that only may be stops the read."""
    told = shape == "events" or ("removed" in roles and says_failure(table.headers[roles["removed"]]))
    doubtful = []
    for index in among:
        header, words = table.headers[index], _words(table, index, shape)
        kinds = [meaning(word, header, shape) for word in words]
        failing = sum(kind in FAILURES for kind in kinds)
        plain = all(kinds) and 0 < failing < len(words) and not any(map(is_flag, words))
        if (failed & words and not all(map(str.isdigit, failed))) or (plain and shape != "events"):
            return index
        if told or index in filters or index == roles.get("mode"):
            continue
        if "mode" in roles:
            if _belies_mode(table, index, roles["mode"]):
                doubtful.append(header)
        elif _may_be_status(table, index, words, shape):
            doubtful.append(header)
    for header in doubtful[:1]:
        otherwise = "If all failed, give --map status= alone."
        if "mode" in roles:
            otherwise = f"If the mode does, give --map 'status={table.headers[roles['mode']]}' and --failed."
        remedy = f"If it does, give --map 'status={header}'. {otherwise}"
        raise InputError(f"column '{header}' may say which rows are failures", remedy, line=table.header_line)
    return None


def _words(table: Table, index: int, shape: str) -> set[str]:
    words = set(map(comparable, table.sample(index))) - MISSING
    header = table.headers[index]
    # The rows may be sorted by it, and then the head shows too few of its values.
    if len(words) <= 3 and shape != "events" and all(meaning(word, header, shape) for word in words):
        values = table.body.select(stripped(index).drop_nulls().unique(maintain_order=True).head(_FEW))
        words |= set(map(comparable, values.collect().to_series())) - MISSING - {comparable(header)}
    return words


def _may_be_status(table: Table, index: int, words: set[str], shape: str) -> bool:
    header = table.headers[index]
    kinds = {word: kind for word in words if (kind := meaning(word, header, shape))}
    failing = sum(kind in FAILURES for kind in kinds.values())
    # Lone letters such as N and S are anything, unless one of them stands for failure.
    letters = any(len(word) == 1 and word.isalpha() for word in words)
    telling = 0 < failing < len(words) or (not failing and not letters)
    if (2 * len(kinds) > len(words) and telling) or {"running", "removed"} & set(kinds.values()):
        return True
    if len(words) > _FEW or kind_of(sorted(words)) != "text":
        return False
    # Left and right are as often the side of a machine, and CM or RC part of a name.
    spelt = [w for w, kind in kinds.items() if len(w) > 2 and not is_flag(w) and kind in ("failure", "other")]
    if len(words) == 1:  # only the failures may be marked
        return bool(spelt) and any(not row[index] and sum(map(bool, row)) for row in table.head)
    return bool(spelt or _WHY_IT_ENDED.search(squash(header)) or any(map(_NO_FAILURE.search, words)))


def _belies_mode(table: Table, index: int, mode: int) -> bool:
    """Whether a row that its mode would make a failure is called planned or suspended here."""
    for row in table.head:
        word, named = comparable(row[index]), comparable(row[mode])
        failing = named not in MISSING and meaning(named, "", "") in (None, *FAILURES)
        if failing and len(word) > 2 and not is_flag(word) and meaning(word, "", "") in ("removed", "other"):
            return True
    return False
