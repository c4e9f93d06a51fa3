"""The rows that broke a rule, as they were typed, and the file in which they can be mended."""

import csv
import json
import re
import zlib
from collections.abc import Iterable
from pathlib import Path

import polars as pl

from fleetrel.base.errors import InputError
from fleetrel.records.formats.opening import open_table
from fleetrel.records.formats.table import LINE_BREAK, Table, cell
from fleetrel.records.gate.ledger import Ledger

SCHEMA = pl.Schema(
    {
        "source": pl.String(),
        "file": pl.String(),
        "line": pl.Int64(),
        "rule": pl.String(),
        "reason": pl.String(),
        "row": pl.String(),  # a JSON object of the row's cells under their headers
    }
)
# The columns that open quarantine.csv. `check` ties a row to the very row that it was copied from.
LEADING = ["source", "file", "line", "reason", "check"]
OVERFLOW = "(beyond the header)"
_FORMULA = re.compile(r"(?![-+]?[\d.,]*$)'*\s*[-+=@]")


def quarantine_frame(ledger: Ledger) -> pl.DataFrame:
    frames = [pl.DataFrame(schema=SCHEMA)]
    rejected = pl.concat(ledger.rejected).sort("file", "line") if ledger.rejected else None
    for (index,), places in () if rejected is None else rejected.group_by("file", maintain_order=True):
        file = ledger.files[index]
        rows = places.join(
            typed_rows(reopen(index, ledger), places["line"]), on="line", maintain_order="left"
        )
        rows = rows.with_columns(source=pl.lit(ledger.source.name), file=pl.lit(path_text(file.path)))
        frames.append(rows.select(SCHEMA.names()).cast(SCHEMA))
    return pl.concat(frames)


def path_text(path: Path) -> str:
    return str(path).encode(errors="replace").decode()


def reopen(index: int, ledger: Ledger) -> Table:
    """A file again, for the few rows that are wanted whole: keeping every file's bytes would cost more."""
    file = ledger.files[index]
    opened = open_table(file.path, ledger.source)
    if opened.sha256 != file.sha256:
        raise InputError("the file is still being written", "Try again when it is complete.", file.path)
    return opened.table


def is_quarantine(table: Table) -> bool:
    return [header.casefold() for header in table.headers[: len(LEADING)]] == LEADING


def column_names(table: Table) -> dict[int, str]:
    """A distinct name for each of the columns that are the user's own."""
    names: dict[str, int] = {}
    for column in range(len(LEADING) if is_quarantine(table) else 0, len(table.headers)):
        name = table.headers[column] or f"column {column + 1}"
        while name in names:
            name += " (again)"
        names[name] = column
    return {column: name for name, column in names.items()}


def typed_rows(table: Table, lines: pl.Series) -> pl.DataFrame:
    """`line` and `row` of the given lines."""
    cells = {name: pl.col(cell(column)) for column, name in column_names(table).items()}
    rows = table.body.filter(pl.col("line").is_in(lines.cast(pl.UInt32).implode()))
    if table.spare:
        spare = (cell(len(table.headers) + extra) for extra in range(table.spare))
        cells[OVERFLOW] = pl.concat_str(spare, separator=table.separator or "", ignore_nulls=True)
    texts = (
        text.fill_null("").str.replace_all(LINE_BREAK, "\n").alias(str(i))
        for i, text in enumerate(cells.values())
    )
    # Headers are users' text, which polars could take for patterns, so they are not made into column names.
    pairs = [
        pl.lit(json.dumps(name, ensure_ascii=False) + ":")
        + pl.struct(x=text).struct.json_encode().str.slice(5).str.head(-1)
        for name, text in zip(cells, texts, strict=True)
    ]
    row = ("{" + pl.concat_str(pairs, separator=",") + "}").str.strip_suffix(f',"{OVERFLOW}":""}}')
    row = pl.when(row.str.ends_with("}")).then(row).otherwise(row + "}")
    return rows.select("line", row=row).collect(engine="streaming")


def check_of(cells: Iterable[str]) -> str:
    """A short print of a row. The letter keeps a spreadsheet from taking it for a number."""
    text = "\0".join(sorted(filter(None, map(str.strip, cells))))
    return f"r{zlib.crc32(text.encode()):08x}"


def write_quarantine(frame: pl.DataFrame, path: Path) -> None:
    """Write quarantine.csv: where each row is from and why it is here, then its own columns."""
    headers = dict.fromkeys(header for text in frame["row"] for header in json.loads(text))
    with path.open("w", encoding="utf-8-sig", newline="") as file:  # Excel needs the mark to see UTF-8
        writer = csv.writer(file)
        writer.writerow(map(_inert, [*LEADING, *headers]))
        for source, name, line, reason, text in frame.select(
            "source", "file", "line", "reason", "row"
        ).iter_rows():
            row = json.loads(text)
            cells = (row.get(header, "") for header in headers)
            writer.writerow(map(_inert, [source, name, str(line), reason, check_of(row.values()), *cells]))


def _inert(text: str) -> str:
    """A spreadsheet would run a cell that starts like a formula; an apostrophe keeps it text."""
    return f"'{text}" if _FORMULA.match(text) else text
