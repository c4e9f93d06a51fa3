"""Writing reports to files. Each function returns the warnings that its user should see."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import quote

from fleetrel.analysis.results import Results
from fleetrel.base.errors import InputError
from fleetrel.base.json_result import to_json
from fleetrel.reports.content import Cell, table, words
from fleetrel.reports.figures import moment

if TYPE_CHECKING:
    import polars as pl


@dataclass(frozen=True)
class RunEntry:
    id: str
    folder: str | None  # under the reports' folder; None when the run has no report, or it was pruned
    started: str  # ISO 8601
    kind: str
    status: str
    summary: str = ""


def write_reports(
    results: Results, folder: Path, tables: "Mapping[str, pl.DataFrame] | None" = None
) -> list[str]:
    """index.html, report.pdf, results.json, and under tables/ the results' tables and those given."""
    from fleetrel.reports.document import compose
    from fleetrel.reports.exports import result_tables, write_csv
    from fleetrel.reports.html import report_html
    from fleetrel.reports.pdf import report_pdf

    (folder / "tables").mkdir(parents=True, exist_ok=True)
    (folder / "results.json").write_bytes(to_json(results))
    for name, frame in (*result_tables(results), *(tables or {}).items()):
        write_csv(frame, folder / "tables" / f"{name}.csv")
    report = compose(results)
    (folder / "index.html").write_bytes(report_html(report).encode())
    pdf, warnings = report_pdf(report)
    (folder / "report.pdf").write_bytes(pdf)
    return warnings


def report_format(path: Path) -> str:
    """html or pdf. It refuses a path that cannot be written, so call it before the work."""
    suffix = path.suffix.casefold().removeprefix(".")
    if suffix not in ("html", "pdf"):
        raise InputError("a report's name must end in .html or .pdf", "Change the name after --report.", path)
    if path.is_dir():
        raise InputError("this is a folder", "Give --report the name of a file.", path)
    return suffix


def write_report(results: Results, path: Path) -> list[str]:
    """One file, HTML or PDF by its name."""
    from fleetrel.reports.document import compose
    from fleetrel.reports.html import report_html
    from fleetrel.reports.pdf import report_pdf

    as_pdf, report = report_format(path) == "pdf", compose(results)
    content, warnings = report_pdf(report) if as_pdf else (report_html(report).encode(), [])
    try:
        _replace(path, content)
    except OSError as error:
        remedy = "Choose a place that you may write to, and close the file if a viewer holds it open."
        raise InputError(f"the report cannot be written ({error.strerror})", remedy, path) from error
    return warnings


def write_index(reports_dir: Path, runs: Sequence[RunEntry]) -> None:
    """The list of runs, in the order given, as index.html."""
    from fleetrel.reports.html import runs_html

    def row(run: RunEntry) -> list[Cell | str]:
        page, pdf = (
            f"./{quote(run.folder)}/{name}" if run.folder else "" for name in ("index.html", "report.pdf")
        )
        return [
            Cell(run.id, link=page),
            moment(run.started),
            run.kind,
            run.status,
            run.summary,
            Cell("PDF" * bool(pdf), link=pdf),
        ]

    columns = list(map(words, ("Run", "Started", "Kind", "Status", "Summary", "For print")))
    _replace(
        reports_dir / "index.html",
        runs_html(table("", columns, list(map(row, runs)), searchable=True)).encode(),
    )


def _replace(path: Path, content: bytes) -> None:
    """A reader sees the old file or the new one, never half of one."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".report-{os.getpid()}.partial")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
