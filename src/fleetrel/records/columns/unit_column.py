"""Which column tells units apart, where its name alone leaves that open."""

from fleetrel.records.columns.lookup import never_repeats
from fleetrel.records.columns.matching import ColumnMatcher
from fleetrel.records.vocabulary.cells import is_row_numbering
from fleetrel.records.vocabulary.headers import LIKELY, match_header, names_equipment
from fleetrel.records.vocabulary.roles import ShapeTraits, has_id
from fleetrel.records.vocabulary.word_lists import plain_name, split_words


def needs_ids(columns: ColumnMatcher, shape: ShapeTraits) -> bool:
    """Whether the rows cannot be read, or summed up by unit, without telling their units apart."""
    return shape.needs_unit or bool(columns.source.register) or "exposure" in shape.roles


def choose_unit_column(
    columns: ColumnMatcher, roles: dict[str, int], free: list[int], shape: ShapeTraits, purpose: str
) -> None:
    """Correct the `unit` in `roles`: "Truck" names a unit, and an "ID" may only number the records."""
    table, has_register = columns.table, bool(columns.source.register)
    needed, headers = needs_ids(columns, shape), table.headers
    if not needed and not shape.has_spells:
        return
    equipment = [column for column in free if names_equipment(headers[column], numbered=not needed)]
    if shape.is_log and purpose != "register" and "unit" in roles and never_repeats(table, roles["unit"]):
        others = [*equipment, *columns.best("unit", free)]
        repeating = list(dict.fromkeys(column for column in others if not never_repeats(table, column)))
        is_plain_id = plain_name(headers[roles["unit"]]) == "id"
        is_numbering = is_row_numbering(table.sample(roles["unit"])) and not has_register
        if (is_plain_id and (equipment or is_numbering)) or (
            repeating and match_header(headers[roles["unit"]], "unit") == LIKELY
        ):
            del roles["unit"]
            equipment = repeating or equipment
    if has_id(roles):
        return
    if needed and not equipment:  # a longer header may end in such a name, as "Productive unit label" does
        equipment = [column for column in free if _ends_in_name_of_unit(headers[column])]
    if len(equipment) == 1:
        roles["unit"] = equipment[0]
    elif needed and "fleet" in roles and match_header(headers[roles["fleet"]], "unit") is not None:
        roles["unit"] = roles["fleet"]  # each asset is fitted on its own


def _ends_in_name_of_unit(header: str) -> bool:
    ending = " ".join(split_words(header)[-2:])
    return names_equipment(ending) or match_header(ending, "unit") is not None
