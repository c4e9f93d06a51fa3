"""Rows that are not records: empty rows, rulers, comments, repeated headers, totals and footers.

`non_data_marks` cheaply marks the few rows that may be such, while the file is scanned.
`drop_non_data_rows` then looks at those rows closely.
"""

import math
import re
from collections.abc import Mapping

import polars as pl

from fleetrel.records.formats.table import TextTable, cell_column
from fleetrel.records.vocabulary.cells import CURRENCY
from fleetrel.records.vocabulary.headers import stated_unit
from fleetrel.records.vocabulary.roles import NAME_ROLES

_LABEL_COLUMNS = 3  # a total's label stands in the first columns
_LAST_ROWS = 3  # a grand total stands among the last rows
_SUMS = r"(grand|sub|overall)?[ -]?(totals?|totale|totaal|sum|summe|gesamt\w*|итого|всего|average|mean)"
_TOTAL = rf"(?i)^({_SUMS}( ?[:(].*| (for|of|rows|records|count|units|hours)\b.*)?|.+ total)$"
_FOOTER = r"(?i)^(generated|exported|printed|created|report|source:|page \d|end of|note|\(?\d+ (rows|rec))"
_RULER = r"^[-=+:_|*` ]+$"
_COMMENT = r"^#+ +\D"
_SENTENCE = r"\p{L}:|\S\s+\S+\s.*\p{L}"
_NAME_ROLES = (*NAME_ROLES, "time_unit")
_TEXT_ROLES = (*_NAME_ROLES, "status")
_ALWAYS_FILLED = (
    "fleet",
    "component",
    "unit",
    "serial",
    "status",
    "time",
    "lower",
    "date",
    "installed",
    "start",
)
_LABEL, _LINE = pl.col("label"), pl.col("line")


def stripped_cell(column: int, is_stripped: bool = False) -> pl.Expr:
    """A column of a table's body without the spaces around its cells. An empty cell is null."""
    text = pl.col(cell_column(column))
    if not is_stripped:
        text = text.str.strip_chars(" \t\r\n\x1e\xa0\u2007\u202f\u3000\u200b\ufeff")
    return pl.when(text != "").then(text).alias(cell_column(column))


def non_data_marks(table: TextTable, roles: Mapping[str, int]) -> dict[str, pl.Expr]:
    """Two columns, from stripped cells.

    `label` is the first text of a row that may be no record, and null in any other row. `lone` says that the
    row has no more than one filled cell.
    """
    first_value = min((column for role, column in roles.items() if role not in _TEXT_ROLES), default=0)
    columns = sorted(
        {*range(min(_LABEL_COLUMNS, len(table.headers))), *roles.values(), max(first_value - 1, 0)}
    )
    label = pl.coalesce(map(cell_column, columns)).fill_null("")
    filled = pl.sum_horizontal(pl.col(cell_column(i)).is_not_null().cast(pl.UInt16) for i in columns)
    lone = (filled <= 1) & pl.lit(len(columns) > 1)
    first_header = next((table.headers[column] for column in columns if table.headers[column]), "")
    patterns = "|".join(f"(?:{pattern})" for pattern in ("^$", _TOTAL, _FOOTER, _RULER, _COMMENT))
    suspect = lone | label.str.contains(patterns) | (label == first_header)
    if table.overflow_columns:  # a line with nothing but what lies beyond the header is for the gate
        suspect &= (filled > 0) | pl.col(cell_column(len(table.headers))).is_null()
    return {"label": pl.when(suspect).then(label), "lone": lone}


def drop_non_data_rows(
    rows: pl.DataFrame, table: TextTable, roles: Mapping[str, int]
) -> tuple[pl.DataFrame, list[int]]:
    """Return the records, and the lines of the totals and footers that stood among them."""
    all_dashes = pl.all_horizontal(pl.col(role).str.contains(_RULER).fill_null(True) for role in roles)
    is_ruler = _LABEL.str.contains(_RULER) & all_dashes
    is_header = pl.all_horizontal(
        pl.col(role).eq_missing(table.headers[i] or None) for role, i in roles.items()
    )
    suspects = rows.filter(_LABEL.is_not_null())
    blank = suspects.filter((_LABEL == "") | is_ruler | is_header | _LABEL.str.contains(_COMMENT))["line"]
    if len(blank):
        rows, suspects = (frame.filter(~_LINE.is_in(blank.implode())) for frame in (rows, suspects))
    lines = _units_row(rows, roles) + (_totals_and_footers(suspects, rows, roles) if len(suspects) else [])
    rows = rows.drop("label", "lone")
    rows = rows.filter(~_LINE.is_in(lines)) if lines else rows
    if _ends_in_sums(rows, roles):
        return rows.head(-1), sorted([*lines, rows["line"][-1]])
    return rows, lines


def _ends_in_sums(rows: pl.DataFrame, roles: Mapping[str, int]) -> bool:
    """Whether the last row is a total with no label: it alone lacks a value, and its numbers add up."""
    needed = [rows[role] for role in roles if role in _ALWAYS_FILLED]
    if len(rows) < 4 or not any(cells.null_count() == 1 and cells[-1] is None for cells in needed):
        return False
    summed = [rows[role] for role in roles if role not in _NAME_ROLES and rows[role][-1] is not None]
    return bool(summed) and all(map(_last_is_sum, summed))


def _last_is_sum(cells: pl.Series) -> bool:
    for comma_as in ("", "."):  # a comma may group thousands or mark decimals
        numbers = cells.str.replace_all(",", comma_as, literal=True).cast(pl.Float64, strict=False)
        if numbers[-1] and math.isclose(numbers.head(-1).sum(), numbers[-1], rel_tol=1e-6):
            return True
    return False


def _totals_and_footers(suspects: pl.DataFrame, rows: pl.DataFrame, roles: Mapping[str, int]) -> list[int]:
    """The lines of totals anywhere, and of footers below the last record."""
    replaces_value = pl.any_horizontal(False, *(pl.col(r) == _LABEL for r in roles if r not in _TEXT_ROLES))
    has_gap = pl.any_horizontal(pl.col(role).is_null() for role in roles)
    # A firm may be called Total: a label that repeats is a name, unless it stands where a value should.
    stands_once = _LABEL.is_unique() & (has_gap | _LINE.is_in(rows["line"].tail(_LAST_ROWS).implode()))
    is_subtotal = _LABEL.str.contains("(?i)^sub ?-?total")
    is_total = _LABEL.str.contains(_TOTAL) & (replaces_value | stands_once | is_subtotal)
    is_sentence = pl.col("lone") & _LABEL.str.contains(_SENTENCE)
    is_footer = is_sentence | (_LABEL.str.contains(_FOOTER) & (has_gap | replaces_value))
    found = suspects.with_columns(total=is_total).filter(pl.col("total") | is_footer)
    last_record = rows.select(_LINE.filter(~_LINE.is_in(found["line"].implode())).max().fill_null(0)).item()
    return found.filter(pl.col("total") | (last_record < _LINE))["line"].to_list()


def _units_row(rows: pl.DataFrame, roles: Mapping[str, int]) -> list[int]:
    """The first row's line, if that row only gives the units of the columns."""
    texts = {role: text for role in roles if role not in _TEXT_ROLES for text in rows[role].head(1) if text}
    has_unit = any(map(unit_in_second_header, texts.values())) or bool(
        re.search(CURRENCY, texts.get("cost", ""))
    )
    return [rows["line"][0]] if has_unit and not any(map(str.isdigit, "".join(texts.values()))) else []


def unit_in_second_header(text: str) -> str | None:
    """The unit in a cell of a second header row, such as "[h]"."""
    word = text.strip("()[] ")
    return stated_unit(f"age ({word})") if word.isalpha() else None
