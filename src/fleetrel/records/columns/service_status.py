"""The column, beside the status, that says which units have left service."""

from fleetrel.records.columns.lookup import distinct_cells
from fleetrel.records.formats.table import TextTable
from fleetrel.records.gate.ledger import Ledger
from fleetrel.records.vocabulary.cells import MISSING, plain_value
from fleetrel.records.vocabulary.status_words import is_yes_or_no, says_left_service
from fleetrel.records.vocabulary.word_lists import plain_name, word_list

_MAX_VALUES = 30  # more different values are free text


def find_service_status(
    table: TextTable, roles: dict[str, int], purpose: str, ledger: Ledger
) -> dict[str, int]:
    """Find an unused column such as "Asset status" with "sold" in it, or "In service" with yes and no."""
    is_about_work = purpose != "register" and ledger.shape.needs_unit  # its rows are events, not units
    if "service_status" in ledger.source.map or is_about_work:
        return {}
    for column, header in enumerate(table.headers):
        name = plain_name(header).removeprefix("is")
        is_flag = name in word_list("words", "in_service") or says_left_service(name)
        if column in roles.values() or not (is_flag or name in word_list("words", "service_status")):
            continue
        values = set(map(plain_value, distinct_cells(table, column, _MAX_VALUES))) - {
            *MISSING,
            plain_value(header),
        }
        if any(map(says_left_service, values)) or (is_flag and values and all(map(is_yes_or_no, values))):
            return {"service_status": column}
    return {}
