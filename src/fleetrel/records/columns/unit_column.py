"""Which column tells units apart, where its name alone leaves that open."""

import re

from fleetrel.records.columns.vocabulary import names_a_thing, rank, squash
from fleetrel.records.formats.table import Table

ONE_HISTORY = ("events", "recurrent", "snapshots")  # a unit's rows are read together


def settle_unit(
    table: Table, roles: dict[str, int], free: list[int], shape: str, purpose: str, registered: bool
) -> None:
    """Where rows must be told by their unit, "Truck" names one, and an "ID" may only number the rows."""
    needed, headers = shape in ONE_HISTORY or registered, table.headers
    if not needed and shape != "dated":
        return
    things = [index for index in free if names_a_thing(headers[index], numbered=not needed)]
    if (
        shape == "events"
        and purpose != "register"
        and "unit" in roles
        and squash(headers[roles["unit"]]) == "id"
    ):
        ids = table.sample(roles["unit"])
        if len(set(ids)) == len(ids) and (things or (numbers_rows(ids) and not registered)):
            del roles["unit"]
    if roles.keys() & {"unit", "serial"}:
        return
    if len(things) == 1:
        roles["unit"] = things[0]
    elif needed and "fleet" in roles and rank(headers[roles["fleet"]], "unit") is not None:
        roles["unit"] = roles["fleet"]  # each asset is fitted on its own


def numbers_rows(sample: list[str]) -> bool:
    if len(sample) < 3 or not re.fullmatch("[0-9]{1,18}", sample[0]):
        return False
    return sample == [str(int(sample[0]) + step) for step in range(len(sample))]
