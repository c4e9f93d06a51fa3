"""Finding the columns that the settings name, and looking into one."""

from collections.abc import Iterable

import polars as pl

from fleetrel.base.errors import InputError, suggest
from fleetrel.records.formats.non_data_rows import stripped_cell
from fleetrel.records.formats.table import HEAD_ROWS, TextTable, cell_column, clean_header
from fleetrel.records.question import Question
from fleetrel.records.vocabulary.cells import plain_value
from fleetrel.records.vocabulary.word_lists import plain_name


def find_column(headers: list[str], name: str) -> int | None:
    """The column of that name: spelt exactly, or else alike but for case, spaces and punctuation."""
    for spelling in (clean_header, plain_value, plain_name):
        found = [
            index for index, header in enumerate(headers) if header and spelling(header) == spelling(name)
        ]
        if len(found) > 1:
            raise InputError(f"{len(found)} columns are named '{name}'", "Rename all but one.")
        if found:
            return found[0]
    return None


def find_columns(headers: list[str], names: Iterable[str], prefix: str = "") -> dict[str, int]:
    """The column of each name that the table has, keyed by `prefix` and the name."""
    columns = {prefix + name: find_column(headers, name) for name in names}
    return {key: column for key, column in columns.items() if column is not None}


def distinct_cells(table: TextTable, column: int, most: int) -> list[str]:
    """Up to `most` different filled cells of a whole column, in the order in which they first stand."""
    in_head = list(dict.fromkeys(table.sample(column)))
    if len(in_head) >= most:
        return in_head[:most]
    raw = table.body.select(pl.col(cell_column(column)).unique(maintain_order=True))
    cells = raw.select(stripped_cell(column).drop_nulls().unique(maintain_order=True).head(most))
    return cells.collect().to_series().to_list()


def unknown_column_error(name: str, flag: str, headers: Iterable[str]) -> InputError:
    """The error for a column that `flag` names and no header matches."""
    known = list(dict.fromkeys(filter(None, headers)))
    nearest = suggest(name, known, most=40)
    choice = "" if nearest.startswith("Choose") else f" {suggest('', known, most=40)}"
    return Question(f"there is no column '{name}', given with {flag}", nearest + choice)


def never_repeats(table: TextTable, column: int) -> bool:
    """Whether no value stands twice in a whole column."""
    sample = table.sample(column)
    if len(set(sample)) < len(sample):
        return False
    if len(table.head) < HEAD_ROWS // 2:
        return True
    hashes = stripped_cell(column).drop_nulls().hash()  # several times quicker to compare than text
    return bool(table.body.select(hashes.n_unique() == hashes.len()).collect().item())
