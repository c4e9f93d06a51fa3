"""Rows that are not records: empty rows, rulers, comments, repeated headers, totals and footers."""

from collections.abc import Mapping

import polars as pl

from fleetrel.records.formats.table import Table, cell
from fleetrel.records.vocabulary import stated_unit

_LEADING = 3  # labels stand in the first columns
_TAIL = 3
_SUMS = r"(grand|sub|overall)?[ -]?(totals?|totale|totaal|sum|summe|gesamt(summe|ergebnis)?|итого|всего|average|mean)"
_TOTAL = rf"(?i)^({_SUMS}( ?[:(].*| (for|of|rows|records|count|units|hours)\b.*)?|.{{1,40}} total)$"
_FOOTER = (
    r"(?i)^(generated|exported|printed|created|report|source:|page \d|end of|notes?:|\(?\d+ (rows|records))"
)
_NUMBERLESS = ("fleet", "component", "unit", "serial", "mode", "batch", "status", "time_unit")


def text_of(column: int) -> pl.Expr:
    text = pl.col(cell(column)).str.strip_chars(" \t\r\n\x1e\xa0\u2007\u202f\u3000\u200b\ufeff")
    return pl.when(text != "").then(text)


def decoration_columns(table: Table, roles: Mapping[str, int]) -> dict[str, pl.Expr]:
    """What `without_decoration` needs, worked out while the file streams by."""
    seen = sorted({*range(min(_LEADING, len(table.headers))), *roles.values()})
    label = pl.coalesce(map(text_of, seen))
    filled = pl.sum_horizontal(text_of(column).is_not_null().cast(pl.UInt16) for column in seen)
    ruler = label.str.contains(r"^[-=+:_|* ]{3,}$") & pl.all_horizontal(
        text_of(column).str.contains(r"^[-=+:_|* ]+$").fill_null(True) for column in roles.values()
    )
    header = pl.all_horizontal(
        text_of(column).eq_missing(table.headers[column] or None) for column in roles.values()
    )
    skip = label.is_null() | ruler | header | label.str.contains(r"^#+ +\D")
    lone = (filled == 1) & pl.lit(len(seen) > 1) & label.str.contains(r"\p{L}.*[\s:]|\s.*\p{L}{4}")
    suspect = lone | label.str.contains(f"{_TOTAL}|{_FOOTER}")
    return {"skip": skip, "label": pl.when(suspect).then(label), "lone": lone}


def without_decoration(rows: pl.DataFrame, roles: Mapping[str, int]) -> tuple[pl.DataFrame, list[int]]:
    """The records, and the lines of the totals and footers that stood among them."""
    if rows["skip"].any():
        rows = rows.filter(~pl.col("skip"))
    lines = _units_row(rows, roles)
    if rows["label"].is_not_null().any():
        label, line = pl.col("label"), pl.col("line")
        closing = line > line.filter(label.is_null()).max().fill_null(0)
        figures = [role for role in roles if role not in _NUMBERLESS]
        in_figure = pl.any_horizontal(False, *(pl.col(role) == label for role in figures))
        gappy = pl.any_horizontal(pl.col(role).is_null() for role in roles)
        # A firm may be called Total: a label that repeats is a name, unless it stands where a figure should.
        once = label.is_unique() & (gappy | (line >= line.tail(_TAIL).min()))
        total = label.str.contains(_TOTAL) & (in_figure | once | label.str.contains("(?i)^sub"))
        footer = closing & (pl.col("lone") | (label.str.contains(_FOOTER) & (gappy | in_figure)))
        lines += rows.filter(total | footer)["line"].to_list()
    rows = rows.drop("skip", "label", "lone")
    return (rows.filter(~pl.col("line").is_in(lines)) if lines else rows), lines


def _units_row(rows: pl.DataFrame, roles: Mapping[str, int]) -> list[int]:
    if rows.is_empty():
        return []
    cells = [rows[role][0] for role in roles if role not in _NUMBERLESS]
    texts = [text for text in cells if text]
    is_units = any(map(unit_below, texts)) and not any(c.isdigit() for text in texts for c in text)
    return [rows["line"][0]] if is_units else []


def unit_below(text: str) -> str | None:
    """The unit in a cell of a second header row, such as "[h]"."""
    word = text.strip("()[] ")
    return stated_unit(f"age ({word})") if word.isalpha() else None
