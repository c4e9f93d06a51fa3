"""A mended quarantine.csv among a source's files: its rows take the place of those they were copied from."""

import json
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path, PureWindowsPath

import polars as pl

from fleetrel.base.errors import InputError
from fleetrel.records.formats.opening import Opened
from fleetrel.records.formats.table import HEAD_ROWS, Table, cell, padded
from fleetrel.records.gate.ledger import Ledger
from fleetrel.records.gate.quarantine import LEADING, OVERFLOW, check_of, column_names, reopen, typed_rows

Take = Callable[[Path, Opened, str, Ledger], pl.DataFrame]
MENDED = "mended rows"  # opens the format of such a table
_GUARD = r"^'('*\s*[-+=@])"


def cited(table: Table) -> pl.DataFrame:
    """For each line of a quarantine file: the source, file name, line and check that it cites."""
    source, file, line, _, check = (pl.col(cell(i)).str.strip_chars() for i in range(len(LEADING)))
    name = file.str.replace(_GUARD, "$1").str.replace(r"^.*[/\\]", "")
    place = line.cast(pl.UInt32, strict=False)
    rows = table.body.select(
        "line", source=source.str.replace(_GUARD, "$1"), name=name, place=place, check=check
    )
    return rows.drop_nulls(["source", "name"]).collect()


def apply(mended: list[tuple[Path, Opened]], frames: list[pl.DataFrame], ledger: Ledger, take: Take) -> None:
    """Add a frame for each file that a mended file cites, and drop the rows that it replaces."""
    originals = {PureWindowsPath(file.path).name: index for index, file in enumerate(ledger.files)}
    replaced: set[tuple[int, int]] = set()
    for path, opened in reversed(mended):  # of two mendings of a row, the later stands
        citations = cited(opened.table)
        own = citations.filter(pl.col("source") == ledger.source.name)
        if own.is_empty():
            own = citations.filter(pl.col("name").is_in(list(originals))) if originals else citations
        for (name,), rows in own.group_by("name", maintain_order=True):
            index = originals.get(name)
            original = None if index is None else reopen(index, ledger)
            purpose = "records" if index is None else ledger.files[index].purpose
            table = _part(opened.table, rows["line"], original)
            frame = take(path, replace(opened, table=table), purpose, ledger)
            if index is not None and original is not None:
                current = _checks(original, rows["place"].drop_nulls())
                now = _checks(opened.table, rows["line"])
                stale = [line for line, _, _, place, check in rows.rows() if current.get(place) != check]
                fresh = {
                    place: line
                    for line, _, _, place, check in rows.rows()
                    if current.get(place) == check != now[line] and (index, place) not in replaced
                }
                replaced |= {(index, place) for place in fresh}
                if stale:
                    ledger.warn(
                        f"{name} has changed since {path.name} was written, so {len(stale):,} of the mended "
                        "rows no longer replace anything and were left out. Delete them, or mend anew."
                    )
                unused = ~pl.col("line").is_in(list(fresh.values()))
                frame = ledger.drop(frame, unused, "rows of a quarantine file that mend nothing")
                frames[index] = ledger.drop(
                    frames[index], pl.col("line").is_in(list(fresh)), "rows since mended"
                )
            frames.append(frame)
    if not any(file.purpose == "records" for file in ledger.files):
        raise InputError("the quarantine file has no rows", "Remove it.", mended[0][0])


def _checks(table: Table, lines: pl.Series) -> dict[int, str]:
    rows = typed_rows(table, lines).rows()
    return {
        line: check_of(re.sub(_GUARD, r"\1", text) for text in json.loads(row).values()) for line, row in rows
    }


def _part(table: Table, lines: pl.Series, original: Table | None) -> Table:
    """The given lines, under the columns of the file that they came from."""
    rows = table.body.filter(pl.col("line").is_in(lines.implode())).collect()
    names = {re.sub(_GUARD, r"\1", name): column for column, name in column_names(table).items()}
    if original:
        known = {name: original.headers[column] for column, name in column_names(original).items()}
    else:
        alone = len(rows) == len(cited(table))
        known = {
            name: name
            for name, column in names.items()
            if alone or rows[cell(column)].fill_null("").ne("").any()
        }
    kept = [name for name in known if name in names and name != OVERFLOW]
    cells = {cell(new): pl.col(cell(names[name])).str.replace(_GUARD, "$1") for new, name in enumerate(kept)}
    if OVERFLOW in names:
        cells[cell(len(kept))] = pl.col(cell(names[OVERFLOW]))
    body = rows.select("line", **cells)
    head = padded([row[1:] for row in body.head(HEAD_ROWS).fill_null("").rows()], len(kept))
    separator = original.separator or table.separator if original else table.separator
    return Table(
        [known[name] for name in kept],
        body.lazy(),
        head,
        table.header_line,
        f"{MENDED}; {table.format}",
        separator,
        int(OVERFLOW in names),
    )
