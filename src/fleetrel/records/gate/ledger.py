"""The running account of one load. Rows leave the table only through here, so every one is counted."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

import polars as pl

from fleetrel.base.errors import InputError
from fleetrel.records.gate.rules import Gate, Rule
from fleetrel.records.results import RuleTally
from fleetrel.records.source import Source

LATER = "rows dated after the end of observation"


@dataclass
class File:
    """What is remembered of a file once its rows are in the table."""

    path: Path
    purpose: str
    sha256: str
    size: int
    format: str
    separator: str | None
    headers: list[str]
    columns: dict[str, str]  # role: header
    rows: int = 0
    units: dict[str, str] = field(default_factory=dict)  # role: the unit that its header states


@dataclass
class Ledger:
    """Rows carry `line`, and `file`, their place in `files`."""

    source: Source
    gate: Gate
    failed_elsewhere: Callable[[], bool] = lambda: False  # whether another source holds a value of --failed
    shape: str = ""
    files: list[File] = field(default_factory=list)
    failure: str = ""
    time_unit: str | None = None
    date_order: str | None = None
    as_of: datetime | None = None
    unwanted_dates: list[pl.Series] = field(default_factory=list)  # of the rows that --where drops
    unwanted_statuses: set[str | None] = field(default_factory=set)
    filtered: int = 0
    left_out: dict[str, int] = field(default_factory=dict)
    tallies: dict[str, RuleTally] = field(default_factory=dict)
    rejected: list[pl.DataFrame] = field(default_factory=list)  # file, line, rule, reason
    notes: dict[str, None] = field(default_factory=dict)
    warnings: dict[str, None] = field(default_factory=dict)
    refusal: str | None = None

    def check(self, rows: pl.DataFrame, rules: Sequence[Rule]) -> pl.DataFrame:
        """The rows that keep all the rules; the others go to quarantine."""
        if rows.is_empty() or not rules:
            return rows
        found = zip(rules, self.gate(rows, rules), strict=True)
        return self.reject(rows, [(rule.name, rule.reason, positions) for rule, positions in found])

    def reject(self, rows: pl.DataFrame, breaches: Sequence[tuple[str, str, pl.Series]]) -> pl.DataFrame:
        """Quarantine rows by position, each under the first of the named rules that it breaks.

        A row that is marked `later` would have been filtered anyway, and so is.
        """
        gone = pl.Series(dtype=pl.UInt32)
        for name, reason, positions in breaches:
            new = positions.cast(pl.UInt32)
            new = new.filter(~new.is_in(gone.implode()))
            gone = pl.concat([gone, new])
            if "later" in rows.columns:
                marks = pl.DataFrame({"position": new, "later": rows["later"].gather(new)})
                new = self.drop(marks, pl.col("later"), LATER)["position"]
            before = self.tallies[name].rows if name in self.tallies else 0
            self.tallies[name] = RuleTally(name, reason, before + len(new))
            if len(new):
                places = rows.select("file", "line")[new]
                self.rejected.append(places.with_columns(rule=pl.lit(name), reason=pl.lit(reason)))
        return rows.filter(pl.repeat(True, len(rows), eager=True).scatter(gone, False)) if len(gone) else rows

    def drop(self, rows: pl.DataFrame, unwanted: pl.Expr, what: str) -> pl.DataFrame:
        """The rows without those that are sound but not wanted, which count as filtered."""
        mask = rows.with_columns(unwanted=unwanted.fill_null(False))["unwanted"]
        count = int(mask.sum())
        self.filtered += count
        self.leave_out(count, what)
        return rows.filter(~mask) if count else rows

    def leave_out(self, count: int, what: str) -> None:
        if count:
            self.left_out[what] = self.left_out.get(what, 0) + count

    def note(self, sentence: str) -> None:
        self.notes[sentence] = None

    def warn(self, sentence: str) -> None:
        self.warnings[sentence] = None

    def error(self, cause: str, remedy: str, file: int | None = None, line: int | None = None) -> InputError:
        """A fault in the given file, or else in the source's first file of records."""
        first = next(each for each in self.files if each.purpose == "records")
        return InputError(cause, remedy, (first if file is None else self.files[file]).path, line)
