"""Two lists side by side, one of failure ages and one of suspension ages, whose rows pair nothing."""

import re

import polars as pl

from fleetrel.records.columns.cell_kinds import is_missing, kind_of
from fleetrel.records.columns.split_columns import OTHER
from fleetrel.records.columns.status_words import ENDS_IN_FAILURE
from fleetrel.records.columns.vocabulary import says_failure, squash, stated_unit
from fleetrel.records.formats.non_data_rows import stripped
from fleetrel.records.formats.table import Table, cell
from fleetrel.records.gate.mending import MENDED
from fleetrel.records.source import Source

_SECOND = OTHER + "time"
_AGE = re.compile("time|age|life|lives")


def list_roles(table: Table, source: Source) -> dict[str, int]:
    """The roles of the two lists; none if the table may be anything else."""
    own = [column for column, header in enumerate(table.headers) if header or table.sample(column)]
    if len(own) != 2 or source.shape not in (None, "lives") or source.failed or any(source.map.values()):
        return {}
    own.sort(key=lambda column: not says_failure(table.headers[column]))
    first, second = (table.headers[column] for column in own)
    named = says_failure(first) and not says_failure(second) and re.search("suspen|censor", squash(second))
    # Beside "failure time", a bare "suspended" is a flag or a count.
    alike = len({(stated_unit(header), bool(_AGE.search(squash(header)))) for header in (first, second)}) == 1
    if not named or not alike:
        return {}
    roles = {"time": own[0], _SECOND: own[1]}
    if table.format.startswith(MENDED):  # a few rows of the lists say too little
        return roles
    numeric = all(kind_of(table.sample(column)) == "number" for column in own)
    return roles if numeric and _are_lists(table, own, first, second) else {}


def _are_lists(table: Table, columns: list[int], first: str, second: str) -> bool:
    """Lists start at the top and have no gaps. One life a row, or an age and a flag, must be ruled out."""
    cells = table.body.select(map(stripped, columns))
    filled = cells.select(~is_missing(pl.col(cell(column))) for column in columns)
    failures, suspensions = filled.filter(pl.any_horizontal(pl.all())).collect()
    if not failures.is_sorted(descending=True) or not suspensions.is_sorted(descending=True):
        return False
    if set(table.sample(columns[1])) <= {"0", "1", "2", "-1"}:
        return False
    plural = all(re.search("times|ages", squash(header)) for header in (first, second))
    if suspensions.all() and "censor" in squash(second):  # each unit's planned end, failed or not
        return plural or (squash(first).startswith("failures") and not failures.all())
    return plural or not (failures & suspensions).all()


def stacked(rows: pl.DataFrame) -> pl.DataFrame:
    """A row for each age. Both ages of a line keep its number."""
    second = rows.filter(ENDS_IN_FAILURE, ~is_missing(pl.col(_SECOND)))
    second = second.with_columns(pl.lit(False).alias(ENDS_IN_FAILURE), time=_SECOND)
    return pl.concat([rows, second]).sort("line", maintain_order=True)
