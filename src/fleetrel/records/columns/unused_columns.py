"""Columns that were given no role, but look as if they would change the answer."""

import re

from fleetrel.records.columns.lookup import distinct_cells, find_columns
from fleetrel.records.formats.table import TextTable
from fleetrel.records.gate.ledger import Ledger
from fleetrel.records.vocabulary.cells import plain_value
from fleetrel.records.vocabulary.headers import match_header, names_equipment, plain_name
from fleetrel.records.vocabulary.roles import has_id, role_word

_TYPE_HEADER = re.compile(
    r"(work|order|workorder|wo|pm|maint|maintenance|notif\w*|job|event)type$|^(auart|qmart|msaus|breakdown)$"
)
_LOOKALIKES = {
    "count": re.compile(
        "count$|^count(?!r|y|er)|qty|quantity|freq|^(case)?weights?$|^wt$|^numberof|^noof|^(n|num|number|units)$"
    ),
    "entry": re.compile("entry|entered|truncat|atstart|startofobs|firstseen|firstobs"),
}
_KIND_OF_ASSET = re.compile("model(no|number|name)?$|^(object|equipment|asset|machine|vehicle)(type|class)$")
_PLANNED = re.compile(
    r"(pm|pm0[2-9]|ppm|prevent\w*|planned|scheduled|routine|inspection|insp|cancell?ed|can)( \w+)?"
)


_MAX_WORK_TYPES = 50  # more different values are free text


def check_work_types(table: TextTable, roles: dict[str, int], ledger: Ledger) -> None:
    """Stop at a column that may mark planned work in a log, whose every row would count as a failure."""
    if "status" in roles or ledger.source.is_off("status"):
        return
    filters = find_columns(table.headers, ledger.source.where).values()
    for column, header in enumerate(table.headers):
        values = {row[column] for row in table.head if any(row)}
        if _TYPE_HEADER.search(plain_name(header)):  # the log may be sorted by it, so its head is not enough
            values = {*values, *distinct_cells(table, column)} - {header}
        elif not any(_PLANNED.fullmatch(plain_value(value)) for value in values):
            continue
        if column in filters or not 2 <= len(values) <= _MAX_WORK_TYPES:
            continue
        shown = ", ".join(value or "empty" for value in sorted(values)[:6])
        cause = f"column '{header}' ({shown}) may tell failures from other work"
        remedy = (
            f"Keep the failures with --where '{header}=VALUE'; or, if the other rows renew the part, "
            f"give --map 'status={header}' --failed VALUE."
        )
        if not ledger.source.shape:
            raise table.error(cause, f"{remedy} If every row is a failure, give --shape events.")
        ledger.warn(f"Every row was counted as a failure, but {cause}. {remedy}")


def warn_of_lookalikes(table: TextTable, roles: dict[str, int], ledger: Ledger) -> None:
    """Warn of each unused column of the records that may have a role, and give the flag that would use it."""
    source, shape = ledger.source, ledger.shape
    settled = {*roles, *source.map}
    for column, header in enumerate(table.headers):
        if column in roles.values():
            continue
        name, kind = plain_name(header), table.kind(column)
        for role, pattern in _LOOKALIKES.items():
            if shape.is_life_table and role not in settled and pattern.search(name) and kind == "number":
                _warn_of_unused(header, role, ledger)
        if shape.end_role == "time" and not source.shape and _repeats_units(table, column, roles):
            ledger.warn(
                f"Column '{header}' names a unit more than once, and each row was taken as a life. If the "
                f"ages are running totals, give --shape recurrent --map 'unit={header}'."
            )
        is_pooled = "fleet" not in settled and not source.where
        if is_pooled and _KIND_OF_ASSET.search(name) and len(set(table.sample(column))) > 1:
            ledger.note(f"The values of '{header}' are pooled. To fit each, give --map 'fleet={header}'.")
        may_be_age = match_header(header, "time") is not None and match_header(header, "status") is None
        if may_be_age and kind == "number" and "time" in roles.keys() - source.map.keys():
            _warn_of_unused(header, "time", ledger)
        may_be_end = match_header(header, "removed") is not None and kind == "date"
        if may_be_end and shape.has_spells and "removed" not in source.map:
            used = table.headers[roles["removed"]]
            ledger.warn(
                f"Column '{header}' was not used. If it ends the spells that have no '{used}', "
                f"give --map 'removed={used}' --map 'removed={header}'."
            )


def warn_of_unused_dates(register: TextTable, roles: dict[str, int], ledger: Ledger) -> None:
    """Warn of dates in a log's register that may be those of installation."""
    if not ledger.shape.is_log or "installed" in roles or "installed" in ledger.source.map:
        return
    for column, header in enumerate(register.headers):
        if column not in roles.values() and register.kind(column) == "date":
            ledger.warn(
                f"The register's column '{header}' was not used. If it is the date of installation, "
                f"give --map 'installed={header}'."
            )


def _warn_of_unused(header: str, role: str, ledger: Ledger) -> None:
    ledger.warn(
        f"Column '{header}' was not used. If it is the {role_word(role)}, give --map '{role}={header}'."
    )


def _repeats_units(table: TextTable, column: int, roles: dict[str, int]) -> bool:
    if has_id(roles) or "component" in roles:
        return False
    ids = table.sample(column)
    return names_equipment(table.headers[column], numbered=True) and len(set(ids)) < len(ids)
