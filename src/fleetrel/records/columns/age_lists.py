"""Two lists side by side, one of failure ages and one of suspension ages, whose rows pair nothing."""

import re

import polars as pl

from fleetrel.records.formats.non_data_rows import stripped_cell
from fleetrel.records.formats.table import TextTable, cell_column
from fleetrel.records.gate.mending import MENDED_FORMAT
from fleetrel.records.source import Source
from fleetrel.records.vocabulary.cells import is_missing
from fleetrel.records.vocabulary.headers import says_failure, says_suspension, stated_unit
from fleetrel.records.vocabulary.roles import OTHER_PREFIX
from fleetrel.records.vocabulary.status_words import ENDS_IN_FAILURE
from fleetrel.records.vocabulary.word_lists import plain_name

_SUSPENSION_AGE = OTHER_PREFIX + "time"
_AGE = re.compile("time|age|life|lives")


def age_list_roles(table: TextTable, source: Source) -> dict[str, int]:
    """The roles of the two lists; empty if the table may be anything else."""
    columns = [column for column, header in enumerate(table.headers) if header or table.sample(column)]
    if len(columns) != 2 or source.failed or any(source.map.values()):
        return {}
    columns.sort(key=lambda column: not says_failure(table.headers[column]))
    first, second = (table.headers[column] for column in columns)
    named = says_failure(first) and not says_failure(second) and says_suspension(second)
    # Beside "failure time", a bare "suspended" is a flag or a count.
    alike = (
        len({(stated_unit(header), bool(_AGE.search(plain_name(header)))) for header in (first, second)}) == 1
    )
    if not named or not alike:
        return {}
    roles = {"time": columns[0], _SUSPENSION_AGE: columns[1]}
    if table.format.startswith(MENDED_FORMAT):  # a few rows of the lists say too little
        return roles
    numeric = all(table.kind(column) == "number" for column in columns)
    return roles if numeric and _are_lists(table, columns, first, second) else {}


def _are_lists(table: TextTable, columns: list[int], first: str, second: str) -> bool:
    """Whether both columns start at the top with no gaps, and are not one life a row or an age and a flag."""
    cells = table.body.select(map(stripped_cell, columns))
    filled = cells.select(~is_missing(pl.col(cell_column(column))) for column in columns)
    failures, suspensions = filled.filter(pl.any_horizontal(pl.all())).collect()
    if not failures.is_sorted(descending=True) or not suspensions.is_sorted(descending=True):
        return False
    if set(table.sample(columns[1])) <= {"0", "1", "2", "-1"}:
        return False
    plural = all(re.search("times|ages", plain_name(header)) for header in (first, second))
    if suspensions.all() and "censor" in plain_name(second):  # each unit's planned end, failed or not
        return plural or (plain_name(first).startswith("failures") and not failures.all())
    return plural or not (failures & suspensions).all()


def stack_age_lists(rows: pl.DataFrame) -> pl.DataFrame:
    """Make a row of each age. Both ages of a line keep its number."""
    suspensions = rows.filter(ENDS_IN_FAILURE, ~is_missing(pl.col(_SUSPENSION_AGE)))
    suspensions = suspensions.with_columns(pl.lit(False).alias(ENDS_IN_FAILURE), time=_SUSPENSION_AGE)
    return pl.concat([rows, suspensions]).sort("line", maintain_order=True)
