"""Which column tells units apart, where its name alone leaves that open."""

import re

from fleetrel.records.formats.table import TextTable
from fleetrel.records.vocabulary.headers import match_header, names_equipment, plain_name
from fleetrel.records.vocabulary.roles import ShapeTraits, has_id


def choose_unit_column(
    table: TextTable,
    roles: dict[str, int],
    free: list[int],
    shape: ShapeTraits,
    purpose: str,
    has_register: bool,
) -> None:
    """Correct the `unit` in `roles`: "Truck" names a unit, and an "ID" may only number the rows."""
    needed, headers = shape.needs_unit or has_register, table.headers
    if not needed and not shape.has_spells:
        return
    equipment = [column for column in free if names_equipment(headers[column], numbered=not needed)]
    if (
        shape.is_log
        and purpose != "register"
        and "unit" in roles
        and plain_name(headers[roles["unit"]]) == "id"
    ):
        ids = table.sample(roles["unit"])
        if len(set(ids)) == len(ids) and (equipment or (is_row_numbering(ids) and not has_register)):
            del roles["unit"]
    if has_id(roles):
        return
    if len(equipment) == 1:
        roles["unit"] = equipment[0]
    elif needed and "fleet" in roles and match_header(headers[roles["fleet"]], "unit") is not None:
        roles["unit"] = roles["fleet"]  # each asset is fitted on its own


def is_row_numbering(sample: list[str]) -> bool:
    """Whether the cells are whole numbers that count up by one."""
    if len(sample) < 3 or not re.fullmatch("[0-9]{1,18}", sample[0]):
        return False
    return sample == [str(int(sample[0]) + step) for step in range(len(sample))]
