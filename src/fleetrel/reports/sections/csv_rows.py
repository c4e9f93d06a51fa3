"""Build the rows of the CSV tables. A row maps column names to values, and rows are joined with `|`."""

from collections.abc import Iterable
from typing import Any

from fleetrel.analysis.results import Group
from fleetrel.life.results import Bounded

CsvRow = dict[str, Any]
CsvTables = dict[str, Iterable[CsvRow]]  # by the name of the file, without ".csv"


def field_columns(result: object, fields: str) -> CsvRow:
    """Give a column to each of a result's fields that `fields` names, with spaces between the names."""
    return {field: getattr(result, field) for field in fields.split()}


def group_columns(group: Group) -> CsvRow:
    return field_columns(group, "fleet component time_unit")


def bounded_columns(name: str, estimate: Bounded | None) -> CsvRow:
    estimate = estimate or Bounded(None, None, None)
    return {name: estimate.value, f"{name}_lower": estimate.lower, f"{name}_upper": estimate.upper}
