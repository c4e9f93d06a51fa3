"""Read a user's own table of failure rates by age, for the hand estimate of Chalabi's law."""

import math
import re
from pathlib import Path

from fleetrel.base.errors import InputError
from fleetrel.records.formats.opening import errors_name_file, open_tables
from fleetrel.records.formats.table import TextTable, cell_column
from fleetrel.records.source import Source

MAX_RATES = 1000
_RATE_HEADER = re.compile(r"(?<![a-z])(rate|hazard|lambda)|λ", re.IGNORECASE)
_AGE_HEADER = re.compile(r"(?<![a-z])(age|time)(?![a-z])", re.IGNORECASE)
_EXAMPLE = "Give two columns, headed age and rate."


def read_rate_table(path: Path) -> list[tuple[float, float]]:
    """Return the (age, rate) of each row that is not blank. A wrong file raises `InputError`."""
    table = open_tables(path, Source(path.stem, (str(path),)))[0].table
    with errors_name_file(path):
        columns = map(cell_column, _age_and_rate_columns(table))
        overflow = (cell_column(len(table.headers) + k) for k in range(table.overflow_columns))
        rows = table.body.select("line", *columns, *overflow).head(MAX_RATES + 1).collect().rows()
        if len(rows) > MAX_RATES:
            raise InputError(
                f"a table of rates may have {MAX_RATES:,} rows", "Pool the rates in classes of age."
            )
        points = []
        for line, age, rate, *extra in rows:
            if any(extra):
                raise InputError("the row has more cells than the header", "Correct the row.", line=line)
            if (age or "").strip() or (rate or "").strip():
                points.append((_number(age, table, line), _number(rate, table, line)))
        return points


def _age_and_rate_columns(table: TextTable) -> tuple[int, int]:
    """Find the two columns by their headers. In a table of only two, the age is otherwise the first."""
    rates = [k for k, header in enumerate(table.headers) if _RATE_HEADER.search(header)]
    ages = [k for k, header in enumerate(table.headers) if _AGE_HEADER.search(header) and k not in rates]
    if len(ages) == len(rates) == 1:
        return ages[0], rates[0]
    if len(table.headers) == 2:
        return (1, 0) if rates == [0] or ages == [1] else (0, 1)
    raise InputError(
        "it is not clear which columns hold the age and the rate", _EXAMPLE, line=table.header_line
    )


def _number(cell: str | None, table: TextTable, line: int) -> float:
    """Read an age or a rate. A comma is a decimal mark, unless it may as well part thousands."""
    text = (cell or "").strip()
    may_part_thousands = re.fullmatch(r"[1-9]\d{0,2},\d{3}", text) and table.separator != ";"
    try:
        number = math.nan if may_part_thousands else float(text.replace(",", "."))
    except ValueError:
        number = math.nan
    if not 0 <= number < math.inf:
        remedy = "Write a plain number of 0 or more, such as 1500 or 0.003."
        raise InputError(f"'{text[:40]}' is not an age or a rate", remedy, line=line)
    return number
