"""Giving each role of a shape its column."""

import re

from fleetrel.base.errors import InputError, suggest
from fleetrel.records.columns.lookup import unknown_column_error
from fleetrel.records.columns.matching import ColumnMatcher
from fleetrel.records.columns.status_column import status_by_content
from fleetrel.records.columns.unit_column import choose_unit_column
from fleetrel.records.vocabulary.cells import plain_value
from fleetrel.records.vocabulary.headers import match_header, plain_name
from fleetrel.records.vocabulary.roles import REGISTER_ROLES, SHARED_ROLES, ShapeTraits, has_id, role_word
from fleetrel.records.vocabulary.status_words import is_yes_or_no

_NO_RETIREMENT = re.compile("^(event)?date$|fail|replace")
_COUNTS_FAILURES = re.compile("failures$|^n|^units|units$|count$")


def assign_roles(columns: ColumnMatcher, shape: ShapeTraits, purpose: str) -> dict[str, int]:
    """Map each role to its column, in a file of records, replacements or a register.

    It is an error if two columns tie for a role, or if a role that the shape needs has none.
    """
    table, source = columns.table, columns.source
    wanted = _wanted_roles(shape, purpose)
    roles = {role: column for role, column in columns.given.items() if role in wanted}
    free = list(columns.free)
    # The unit of time goes first, because a column called "unit" may hold it.
    for role in sorted(wanted, key=lambda role: role != "time_unit"):
        if role in roles or source.is_off(role) or not _is_sought(role, columns, shape):
            continue
        if (column := _only_best(role, columns, free, purpose)) is not None:
            roles[role] = column
            free.remove(column)
    if "unit" not in source.map:
        choose_unit_column(table, roles, free, shape, purpose, bool(source.register))
    if "date" in shape.required and purpose != "register" and "date" not in {*roles, *source.map}:
        dates = [column for column in free if table.kind(column) == "date"]
        if len(dates) == 1:
            roles["date"] = dates[0]
    if shape.end_role == "time" and {"count", "failed"} <= roles.keys() - columns.given.keys():
        count, failed = (table.headers[roles[role]] for role in ("count", "failed"))
        raise table.error(
            f"column '{count}' may say how many were inspected, of which '{failed}' had failed",
            "If it does, give --shape inspections. "
            "If all failed at the age in their row, --map count= alone.",
        )
    if purpose == "records" and "status" in shape.roles and roles.keys() >= set(shape.required) - {"status"}:
        _find_unnamed_status(roles, columns, shape)
    _check_required(roles, columns, shape, purpose)
    return roles


def _wanted_roles(shape: ShapeTraits, purpose: str) -> list[str]:
    if purpose == "register":
        return list(REGISTER_ROLES)
    unwanted = ["installed", "removed"] if shape.is_log else []  # these come from the register
    if shape.is_log and purpose == "replacements":
        unwanted += ["status", "mode"]
    return [role for role in (*shape.roles, *SHARED_ROLES) if role not in unwanted]


def _is_sought(role: str, columns: ColumnMatcher, shape: ShapeTraits) -> bool:
    """Whether to look for a column for a role that --map does not give."""
    if role in ("failed", "suspended"):
        return _counts_failures(columns, shape)
    if role == "count":  # on a work order, a quantity is one of spare parts
        return "date" not in shape.roles
    if role == "status" and shape.is_log and not columns.source.failed:
        # A work order's status is that of the paperwork, unless it tells failures from planned work.
        meanings = columns.status_meanings()
        return None not in meanings and not meanings <= {"running"}
    return role != "status" or not _counts_failures(columns, shape)


def _only_best(role: str, columns: ColumnMatcher, free: list[int], purpose: str) -> int | None:
    headers = columns.table.headers
    if role == "removed" and purpose == "register":  # a date of no stated meaning retires nobody
        free = [column for column in free if not _NO_RETIREMENT.search(plain_name(headers[column]))]
    best = columns.best(role, free)
    # Beside a duration, "age" is as often that of the machine or the patient.
    if role == "time" and [plain_name(headers[column]) for column in best] == ["age"]:
        best += columns.best(role, [column for column in free if column not in best])
    if len(best) > 1:
        names = [headers[column] for column in best]
        cause = f"more than one column may be the {role_word(role)}: {', '.join(names)}"
        raise columns.table.error(cause, f"Say which, as in --map '{role}={names[0]}'.")
    return best[0] if best else None


def _counts_failures(columns: ColumnMatcher, shape: ShapeTraits) -> bool:
    """Whether a column says how many failed, in place of a status that says whether."""
    if "failed" in shape.required or columns.given.keys() & {"failed", "suspended"}:
        return True
    table, failed = columns.table, columns.best("failed", columns.free)
    if not shape.is_life_table or "status" in columns.given or columns.source.failed or not failed:
        return False
    others = [
        i for i in columns.free if i not in failed and match_header(table.headers[i], "suspended") is None
    ]
    if columns.best("status", others):
        return False
    header = table.headers[failed[0]]
    only_flags = all(is_yes_or_no(plain_value(text)) for text in table.sample(failed[0]))
    names_count = bool(_COUNTS_FAILURES.search(plain_name(header)))
    if columns.has("suspended") or (names_count and "upper" in shape.roles):
        return True
    return not only_flags and (names_count or match_header(header, "status") is None)


def _find_unnamed_status(roles: dict[str, int], columns: ColumnMatcher, shape: ShapeTraits) -> None:
    if roles.keys() & {"status", "failed"} or columns.source.is_off("status"):
        return
    if (column := status_by_content(columns, roles, shape)) is not None:
        roles["status"] = column
    elif columns.source.failed:
        raise _missing_error(columns, ["status"], "--failed needs")


def _check_required(roles: dict[str, int], columns: ColumnMatcher, shape: ShapeTraits, purpose: str) -> None:
    source = columns.source
    missing = [role for role in shape.required if role not in roles and purpose != "register"]
    # With the shape given and no column that could tell units apart, a group is the history of one.
    all_used = all(not header or i in roles.values() for i, header in enumerate(columns.table.headers))
    is_single_unit = source.is_off("unit") or (source.shape and all_used)
    lacks_unit = not has_id(roles) and (source.register or (shape.needs_unit and not is_single_unit))
    needed_by = f"records of shape {shape.name} need"
    if missing:
        raise _missing_error(columns, [*missing, "unit"] if lacks_unit else missing, needed_by)
    if lacks_unit and source.register:
        raise _missing_error(columns, ["unit"], "a register needs")
    if lacks_unit:
        raise _missing_error(columns, ["unit"], needed_by, "--map unit= alone for a single unit")


def _missing_error(
    columns: ColumnMatcher, roles: list[str], needed_by: str, alternative: str = "another --shape"
) -> InputError:
    table = columns.table
    for role in roles:
        if names := columns.source.map.get(role):
            return unknown_column_error(names[0], f"--map {role}", table.headers)
    what = " or ".join(f"the {role_word(role)}" for role in roles)
    flags = " ".join(f"--map {role}=COLUMN" for role in roles)
    choice = suggest("", filter(None, table.headers), 40)
    remedy = f"Name {'them' if len(roles) > 1 else 'it'} with {flags}, or give {alternative}. {choice}"
    return table.error(f"no column was recognised as {what}, which {needed_by}", remedy)
