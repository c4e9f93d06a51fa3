"""Finding the column of an outage log that tells failures from planned stops."""

from fleetrel.records.columns.lookup import distinct_cells, find_columns
from fleetrel.records.columns.matching import ColumnMatcher
from fleetrel.records.columns.unused_columns import marks_planned_work
from fleetrel.records.formats.table import TextTable
from fleetrel.records.gate.ledger import Ledger
from fleetrel.records.question import Answer, role_answer
from fleetrel.records.vocabulary.cells import MISSING, plain_value
from fleetrel.records.vocabulary.headers import SURE, match_header, names_work_type
from fleetrel.records.vocabulary.roles import ShapeTraits
from fleetrel.records.vocabulary.status_words import hints_at, is_yes_or_no, status_meaning
from fleetrel.records.vocabulary.word_lists import plain_name, word_list

_MAX_KINDS_OF_STOP = 200  # more different values are free text


def stop_kind_column(columns: ColumnMatcher, roles: dict[str, int], shape: ShapeTraits) -> int | None:
    """The column with the kind of each stop; None if all are failures.

    It is a question if one only may be it.
    """
    table = columns.table
    filters = find_columns(table.headers, columns.source.where).values()
    taken = set(roles.values()) - {roles.get("mode")}
    candidates = [c for c in columns.free if c not in taken and table.kind(c) not in ("date", "clock")]
    candidates.sort(key=lambda column: not names_work_type(table.headers[column]))
    # The first rows mostly settle it, and looking through a whole column takes as long as reading the file.
    for column in candidates[:1] if not filters else ():
        header, in_head = table.headers[column], set(map(plain_value, table.sample(column))) - MISSING
        is_only = names_work_type(header) and sum(map(names_work_type, table.headers)) == 1
        if is_only and (
            in_head & columns.failed_values
            if columns.failed_values
            else in_head and _tells_kinds(header, in_head, shape)
        ):
            return column
    words = {column: _distinct_words(table, column) for column in candidates}
    if columns.failed_values:
        # A digit may stand in any column, so it counts only under a header for the kind of work.
        is_spelt_out = not all(map(str.isdigit, columns.failed_values))
        holders = [column for column in candidates if words[column] & columns.failed_values]
        return next((c for c in holders if is_spelt_out or _names_kind(table.headers[c])), None)
    candidates = [column for column in candidates if words[column] and column not in filters]
    certain = [column for column in candidates if _tells_kinds(table.headers[column], words[column], shape)]
    if len(certain) == 1:
        return certain[0]
    doubtful = certain or [
        c for c in candidates if _may_tell_kinds(table.headers[c], words[c], columns, shape)
    ]
    if not doubtful:
        return None
    headers = [table.headers[column] for column in doubtful[:2]]
    raise table.ask(
        f"column '{headers[0]}' may tell failures from planned stops",
        f"If it does, give --map 'status={headers[0]}' and --failed VALUE for each value that means failure. "
        "If every stop is a failure, give --map status= alone.",
        *(role_answer("status", header, f"'{header}' is the kind of stop") for header in headers),
        role_answer("status", None, "every stop is a failure"),
    )


def marks_planned_stops(columns: ColumnMatcher) -> bool:
    """Whether some column says of some rows that they are planned work."""
    table = columns.table
    return any(
        marks_planned_work(table.headers[i], {row[i] for row in table.head if any(row)}) for i in columns.free
    )


def review_stop_kinds(columns: ColumnMatcher, roles: dict[str, int], ledger: Ledger) -> None:
    """Ask about cancelled work orders among the stops, and warn if every stop counts as a failure."""
    table, source = columns.table, ledger.source
    filters = find_columns(table.headers, source.where).values()
    for column in (c for c in columns.free if c not in (*roles.values(), *filters)):
        if match_header(table.headers[column], "status") is not None:
            _check_cancelled(table, column, ledger)
    if "status" not in roles and not source.is_off("status") and not filters:
        ledger.warn(
            "Every stop was counted as a failure. If a column tells some that are not, name it with "
            "--map status=COLUMN, and the failures with --failed VALUE."
        )
    if roles.get("start") in table.joined and "shift" in plain_name(table.headers[roles["start"]]):
        ledger.warn(
            "A shift's date was taken as the calendar date, so a stop after midnight may be a day early."
        )


def _check_cancelled(table: TextTable, column: int, ledger: Ledger) -> None:
    header, values = table.headers[column], distinct_cells(table, column, _MAX_KINDS_OF_STOP)
    kept = tuple(value for value in values if plain_name(value) not in word_list("words", "cancelled"))
    if not 0 < len(kept) < len(values):
        return
    cause = f"column '{header}' says that some rows were cancelled"
    remedy = f"Keep the others with --where '{header}=VALUE'."
    if not ledger.source.shape or ledger.is_trial:
        raise table.ask(cause, remedy, Answer("cancelled rows are left out", {"where": {header: kept}}))
    ledger.warn(f"Every row was counted as a stop, but {cause}. {remedy}")


def _distinct_words(table: TextTable, column: int) -> set[str]:
    cells = distinct_cells(table, column, _MAX_KINDS_OF_STOP + 1)
    return set(map(plain_value, cells)) - MISSING - {plain_value(table.headers[column])}


def _names_kind(header: str) -> bool:
    return names_work_type(header) or match_header(header, "status") == SURE


def _tells_kinds(header: str, words: set[str], shape: ShapeTraits) -> bool:
    """Whether the column is a yes or no under a name for failure, or spells out failures or planned stops.

    Under a header for the kind of work one such word is enough: any unknown ones are asked about later.
    """
    if all(map(is_yes_or_no, words)):
        return _names_kind(header)
    kinds = [
        status_meaning(word, own_words=shape.status_words)
        for word in words
        if len(word) > 1 and not is_yes_or_no(word)
    ]
    is_spelt_out = "failure" in kinds or "removed" in kinds
    return is_spelt_out and (_names_kind(header) or (len(kinds) == len(words) and all(kinds)))


def _may_tell_kinds(header: str, words: set[str], columns: ColumnMatcher, shape: ShapeTraits) -> bool:
    if any(status_meaning(word, own_words=shape.status_words) == "removed" for word in words):
        return True
    if len(words) > _MAX_KINDS_OF_STOP:
        return False
    # Rows that are dated as failures are such, unless the header is plainly that of a type of work.
    if names_work_type(header, only_common=columns.is_common("date")) and len(words) > 1:
        return True
    paperwork = word_list("words", "paperwork") | word_list("words", "cancelled")
    words = {word for word in words if plain_name(word) not in paperwork}
    if match_header(header, "status") == SURE and len(words) > 1 and not columns.is_common("date"):
        return True
    return any(hints_at(word, "planned_hints") and len(word.split()) <= 3 for word in words)
