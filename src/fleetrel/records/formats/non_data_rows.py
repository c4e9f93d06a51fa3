"""Rows that are not records: empty rows, rulers, comments, repeated headers, totals and footers."""

import math
from collections.abc import Mapping

import polars as pl

from fleetrel.records.columns.vocabulary import stated_unit
from fleetrel.records.formats.table import Table, cell

_LEADING = 3  # labels stand in the first columns
_TAIL = 3
_SUMS = r"(grand|sub|overall)?[ -]?(totals?|totale|totaal|sum|summe|gesamt\w*|итого|всего|average|mean)"
_TOTAL = rf"(?i)^({_SUMS}( ?[:(].*| (for|of|rows|records|count|units|hours)\b.*)?|.+ total)$"
_FOOTER = r"(?i)^(generated|exported|printed|created|report|source:|page \d|end of|note|\(?\d+ (rows|rec))"
_RULER = r"^[-=+:_|*` ]+$"
_COMMENT = r"^#+ +\D"
_NAMES = ("fleet", "component", "unit", "serial", "mode", "batch", "time_unit")
_NUMBERLESS = (*_NAMES, "status")
_NEEDED = ("fleet", "component", "unit", "serial", "status", "time", "lower", "date", "installed")
_LABEL, _LINE = pl.col("label"), pl.col("line")


def stripped(column: int) -> pl.Expr:
    text = pl.col(cell(column)).str.strip_chars(" \t\r\n\x1e\xa0\u2007\u202f\u3000\u200b\ufeff")
    return pl.when(text != "").then(text).alias(cell(column))


def suspects(table: Table, roles: Mapping[str, int]) -> dict[str, pl.Expr]:
    """From stripped cells: `label`, the first text of a row that may be no record, and if it is `lone`."""
    before_figures = min((column for role, column in roles.items() if role not in _NUMBERLESS), default=0) - 1
    seen = sorted({*range(min(_LEADING, len(table.headers))), *roles.values(), max(before_figures, 0)})
    label = pl.coalesce(map(cell, seen)).fill_null("")
    filled = pl.sum_horizontal(pl.col(cell(column)).is_not_null().cast(pl.UInt16) for column in seen)
    lone = (filled <= 1) & pl.lit(len(seen) > 1)
    heading = next((table.headers[column] for column in seen if table.headers[column]), "")
    odd = label.str.contains("|".join(f"(?:{each})" for each in ("^$", _TOTAL, _FOOTER, _RULER, _COMMENT)))
    suspect = lone | odd | (label == heading)
    if table.spare:  # a line with nothing but what lies beyond the header is for the gate
        suspect &= (filled > 0) | pl.col(cell(len(table.headers))).is_null()
    return {"label": pl.when(suspect).then(label), "lone": lone}


def without_decoration(
    rows: pl.DataFrame, table: Table, roles: Mapping[str, int]
) -> tuple[pl.DataFrame, list[int]]:
    """The records, and the lines of the totals and footers that stood among them."""
    ruler = _LABEL.str.contains(_RULER) & pl.all_horizontal(
        pl.col(role).str.contains(_RULER).fill_null(True) for role in roles
    )
    header = pl.all_horizontal(pl.col(role).eq_missing(table.headers[i] or None) for role, i in roles.items())
    odd = rows.filter(_LABEL.is_not_null())
    blank = odd.filter((_LABEL == "") | ruler | header | _LABEL.str.contains(_COMMENT))["line"]
    if len(blank):
        rows, odd = (frame.filter(~_LINE.is_in(blank.implode())) for frame in (rows, odd))
    lines = _units_row(rows, roles) + (_totals_and_footers(odd, rows, roles) if len(odd) else [])
    rows = rows.drop("label", "lone")
    rows = rows.filter(~_LINE.is_in(lines)) if lines else rows
    return (
        (rows.head(-1), sorted([*lines, rows["line"][-1]])) if _ends_in_sums(rows, roles) else (rows, lines)
    )


def _ends_in_sums(rows: pl.DataFrame, roles: Mapping[str, int]) -> bool:
    """Whether the last row is a total with no label: it alone lacks a value, and its figures add up."""
    needed = [role for role in roles if role in _NEEDED]
    if len(rows) < 4 or not any(rows[role].null_count() == 1 and rows[role][-1] is None for role in needed):
        return False
    figures = [role for role in roles if role not in _NAMES and rows[role][-1] is not None]
    for role in figures:
        # Whichever mark a comma is, the sum holds in one of the two readings.
        texts = [rows[role].str.replace_all(",", mark, literal=True) for mark in ("", ".")]
        numbers = [text.cast(pl.Float64, strict=False) for text in texts]
        if not any(n[-1] and math.isclose(n.head(-1).sum(), n[-1], rel_tol=1e-6) for n in numbers):
            return False
    return bool(figures)


def _totals_and_footers(odd: pl.DataFrame, rows: pl.DataFrame, roles: Mapping[str, int]) -> list[int]:
    in_figure = pl.any_horizontal(False, *(pl.col(r) == _LABEL for r in roles if r not in _NUMBERLESS))
    gappy = pl.any_horizontal(pl.col(role).is_null() for role in roles)
    # A firm may be called Total: a label that repeats is a name, unless it stands where a figure should.
    once = _LABEL.is_unique() & (gappy | _LINE.is_in(rows["line"].tail(_TAIL).implode()))
    total = _LABEL.str.contains(_TOTAL) & (in_figure | once | _LABEL.str.contains("(?i)^sub ?-?total"))
    sentence = pl.col("lone") & _LABEL.str.contains(r"\p{L}:|\S\s+\S+\s.*\p{L}")
    footer = sentence | (_LABEL.str.contains(_FOOTER) & (gappy | in_figure))
    odd = odd.with_columns(total=total).filter(pl.col("total") | footer)
    last_record = rows.select(_LINE.filter(~_LINE.is_in(odd["line"].implode())).max().fill_null(0)).item()
    return odd.filter(pl.col("total") | (last_record < _LINE))["line"].to_list()


def _units_row(rows: pl.DataFrame, roles: Mapping[str, int]) -> list[int]:
    texts = [text for role in roles if role not in _NUMBERLESS for text in rows[role].head(1) if text]
    is_units = any(map(unit_below, texts)) and not any(c.isdigit() for text in texts for c in text)
    return [rows["line"][0]] if is_units else []


def unit_below(text: str) -> str | None:
    """The unit in a cell of a second header row, such as "[h]"."""
    word = text.strip("()[] ")
    return stated_unit(f"age ({word})") if word.isalpha() else None
