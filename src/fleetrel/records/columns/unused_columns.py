"""Columns that were given no role, but look as if they would change the answer."""

import re

from fleetrel.base.errors import InputError
from fleetrel.records.columns.cell_kinds import comparable, kind_of
from fleetrel.records.columns.roles import find_column
from fleetrel.records.columns.vocabulary import names_a_thing, rank, role_word, squash
from fleetrel.records.formats.non_data_rows import stripped
from fleetrel.records.formats.table import Table
from fleetrel.records.gate.ledger import Ledger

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


def check_work_types(table: Table, roles: dict[str, int], ledger: Ledger) -> None:
    """A log of work orders holds planned work too, which must not be counted as failures unawares."""
    if "status" in roles or ledger.source.map.get("status") == ():
        return
    filtered = {find_column(table.headers, name) for name in ledger.source.where}
    for column, header in enumerate(table.headers):
        values = sorted({row[column] for row in table.head if any(row)})
        if _TYPE_HEADER.search(squash(header)):  # the log may be sorted by it, so its head is not enough
            values = sorted(
                {*values, *table.body.select(stripped(column).drop_nulls().unique()).collect().to_series()}
                - {header}
            )
        typed = _TYPE_HEADER.search(squash(header)) or any(_PLANNED.fullmatch(comparable(v)) for v in values)
        if not typed or not any(values) or column in filtered or not 2 <= len(values) <= 50:
            continue
        shown = ", ".join(value or "empty" for value in values[:6])
        cause = f"column '{header}' ({shown}) may tell failures from other work"
        remedy = (
            f"Keep the failures with --where '{header}=VALUE'; or, if the other rows renew the part, "
            f"give --map 'status={header}' --failed VALUE."
        )
        if not ledger.source.shape:
            remedy += " If every row is a failure, give --shape events."
            raise InputError(cause, remedy, line=table.header_line)
        ledger.warn(f"Every row was counted as a failure, but {cause}. {remedy}")


def warn_of_lookalikes(table: Table, roles: dict[str, int], ledger: Ledger) -> None:
    for column, header in enumerate(table.headers):
        if column in roles.values():
            continue
        for role, pattern in _LOOKALIKES.items() if ledger.shape in ("lives", "intervals") else ():
            is_open = role not in roles and role not in ledger.source.map
            if is_open and pattern.search(squash(header)) and kind_of(table.sample(column)) == "number":
                ledger.warn(
                    f"Column '{header}' was not used. If it is the {role_word(role)}, "
                    f"give --map '{role}={header}'."
                )
        if ledger.shape == "lives" and not ledger.source.shape and _repeats_units(table, column, roles):
            ledger.warn(
                f"Column '{header}' names a unit more than once, and each row was taken as a life. If the "
                f"ages are running totals, give --shape recurrent --map 'unit={header}'."
            )
        pooled = "fleet" not in {*roles, *ledger.source.map} and not ledger.source.where
        if pooled and _KIND_OF_ASSET.search(squash(header)) and len(set(table.sample(column))) > 1:
            ledger.note(f"The values of '{header}' are pooled. To fit each, give --map 'fleet={header}'.")
        is_age = "time" in roles and "time" not in ledger.source.map and rank(header, "time") is not None
        if is_age and kind_of(table.sample(column)) == "number" and rank(header, "status") is None:
            ledger.warn(f"Column '{header}' was not used. If it is the age, give --map 'time={header}'.")
        is_end = (
            ledger.shape == "dated"
            and "removed" not in ledger.source.map
            and rank(header, "removed") is not None
        )
        if is_end and kind_of(table.sample(column)) == "date":
            used = table.headers[roles["removed"]]
            ledger.warn(
                f"Column '{header}' was not used. If it ends the spells that have no '{used}', "
                f"give --map 'removed={used}' --map 'removed={header}'."
            )


def _repeats_units(table: Table, column: int, roles: dict[str, int]) -> bool:
    if roles.keys() & {"unit", "serial", "component"} or not names_a_thing(
        table.headers[column], numbered=True
    ):
        return False
    return len(set(ids := table.sample(column))) < len(ids)


def warn_of_unused_dates(register: Table, roles: dict[str, int], ledger: Ledger) -> None:
    if ledger.shape != "events" or "installed" in roles or "installed" in ledger.source.map:
        return
    for column, header in enumerate(register.headers):
        if column not in roles.values() and kind_of(register.sample(column)) == "date":
            ledger.warn(
                f"The register's column '{header}' was not used. If it is the date of installation, "
                f"give --map 'installed={header}'."
            )
