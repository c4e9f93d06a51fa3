"""A log of work orders holds planned work too, which must not be counted as failures unawares."""

import re

from fleetrel.errors import InputError
from fleetrel.records.cells import comparable
from fleetrel.records.formats.table import Table
from fleetrel.records.ledger import Ledger
from fleetrel.records.roles import find_column
from fleetrel.records.vocabulary import squash

_TYPE_HEADER = re.compile(
    r"(work|order|workorder|wo|pm|maint|maintenance|notif\w*|job|event)type$|^(auart|qmart|msaus|breakdown)$"
)
_PLANNED = re.compile(
    r"(pm|pm0[2-9]|ppm|prevent\w*|planned|scheduled|routine|inspection|insp|cancell?ed|can)( \w+)?"
)


def check_work_types(table: Table, roles: dict[str, int], ledger: Ledger) -> None:
    if "status" in roles or ledger.source.map.get("status") == ():
        return
    filtered = {find_column(table.headers, name) for name in ledger.source.where}
    for column, header in enumerate(table.headers):
        values = sorted({row[column] for row in table.head if any(row)})
        typed = _TYPE_HEADER.search(squash(header)) or any(_PLANNED.fullmatch(comparable(v)) for v in values)
        if not typed or not any(values) or column in filtered or not 2 <= len(values) <= 20:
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
