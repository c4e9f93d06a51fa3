"""Outage logs and workbooks of several sheets as sources of a project: saved, reused, told apart, mended."""

import os
import time

import pytest
import xlsxwriter
from support.projects import (
    OUTAGES,
    QUICK,
    query_rows,
    run_stages,
    write_file,
    write_log_project,
    write_project,
)

from fleetrel.project.fingerprints import source_fingerprint
from fleetrel.project.folder import ProjectFolder
from fleetrel.project.settings.reading import read_settings

# The bad rows are on the same line of each sheet, so that only the sheet's name tells them apart.
SHEETS = {
    "2023": ["A,2023-01-05 08:00,30", "A,2023-02-30 08:00,60", "B,2023-06-01 08:00,90"],
    "Q1, 2024": ["A,2024-01-05 08:00,120", "B,2024-02-31 08:00,150", "B,2024-03-01 08:00,180"],
    "other": ["C,2024-01-07 08:00,6", "C,2024-02-07 08:00,6"],
}
FLAGS = {
    "shape": "outages",
    "map": ["start=began", "downtime=lost"],
    "downtime_unit": "minutes",
    "max_rejected": 0.5,
}
TOTALS = "SELECT count(*), sum(downtime_hours) FROM events"


@pytest.fixture
def book(tmp_path):
    """Write the workbook of SHEETS beside an empty project, and return its path."""
    path = write_project(tmp_path) / "stops.xlsx"
    with xlsxwriter.Workbook(path) as workbook:
        for name, rows in SHEETS.items():
            sheet = workbook.add_worksheet(name)
            for number, row in enumerate(["unit,began,lost", *rows]):
                sheet.write_row(number, 0, row.split(","))
    os.utime(path, (time.time() - 10,) * 2)
    return path


def run_book(book, *sheets, **flags):
    return run_stages(book.parent, files=(str(book),), flags={**FLAGS, "sheet": list(sheets), **flags})


def test_sheets_and_the_downtime_unit_are_saved_and_the_next_run_reads_nothing(book, tmp_path):
    run_book(book, "2023", "Q1, 2024")
    [source] = read_settings(ProjectFolder.at(tmp_path)).sources
    assert (source.sheet, source.downtime_unit) == (("2023", "Q1, 2024"), "minutes")
    said = []
    run_stages(tmp_path, said.append)
    assert "Reading stops" not in said
    assert query_rows(tmp_path, TOTALS) == [(4, (30 + 90 + 120 + 180) / 60)]


def test_another_sheet_or_downtime_unit_is_a_new_version(book, tmp_path):
    fingerprints = set()
    for sheets, unit, totals in [
        (["2023"], "minutes", (2, 2.0)),
        (["2023", "other"], "minutes", (4, pytest.approx(2.2))),
        (["2023", "other"], "hours", (4, 132.0)),
    ]:
        run_book(book, *sheets, downtime_unit=unit)
        assert query_rows(tmp_path, TOTALS) == [totals]
        fingerprints |= set(map(source_fingerprint, read_settings(ProjectFolder.at(tmp_path)).sources))
    assert len(fingerprints) == 3


@pytest.mark.parametrize(
    ("sheets", "warning"),
    [
        ("[2023, other]", "'b' has the same bytes and settings as 'a', and was left out."),
        ("[other, 2023]", "'b' has the same bytes as 'a' but other settings. Both are counted."),
        ("OTHER", "'b' has the same bytes as 'a' but other settings. Both are counted."),
        ("['Q1, 2024']", None),
    ],
)
def test_two_sources_of_one_workbook_are_warned_of_only_if_they_share_a_sheet(book, sheets, warning):
    shared = "files: stops.xlsx, shape: outages, map: {start: began, downtime: lost}, max_rejected: 0.5"
    entries = [
        f"{{name: {name}, sheet: {given}, downtime_unit: min, {shared}}}"
        for name, given in (("a", "[2023, other]"), ("b", sheets))
    ]
    write_project(book.parent, f"{QUICK}sources: [{', '.join(entries)}]\n")
    warnings = [text for text in run_stages(book.parent).results.warnings if "same bytes" in text]
    assert warnings == ([warning] if warning else [])


def mend(root, published, wrong, right):
    """Correct a report's quarantine.csv, and hand it back in data/."""
    text = published.report.with_name("quarantine.csv").read_text(encoding="utf-8-sig")
    assert text.count(wrong) == 1
    write_file(root / "data" / "quarantine.csv", text.replace(wrong, right))


def test_a_mended_row_replaces_that_of_its_own_sheet_only(book, tmp_path):
    mend(tmp_path, run_book(book, "2023", "Q1, 2024"), "2024-02-31", "2024-02-21")
    assert run_stages(tmp_path).input_error is None
    assert query_rows(tmp_path, TOTALS) == [(5, (30 + 90 + 120 + 150 + 180) / 60)]
    assert query_rows(tmp_path, "SELECT file, line FROM quarantine") == [(f"{book} [2023]", 3)]


def test_a_mended_outage_joins_the_stoppage_that_it_overlaps(tmp_path):
    mistyped = "north,N1,pump,2024-02-01 01:00,2024-01-01 05:00,breakdown,jam,40\n"
    planned = "south,S1,,2024-01-29 00:00,2024-01-29 01:00,planned,,1\n"  # keeps the bad rows to a tenth
    root = write_log_project(tmp_path, text=OUTAGES + mistyped + planned)
    query = "SELECT downtime_hours, cost FROM events WHERE mode = 'jam'"
    published = run_stages(root)
    assert query_rows(root, query) == [(2, 200)]
    mend(root, published, "2024-01-01 05:00", "2024-02-01 05:00")
    assert run_stages(root).results.records.quarantined == 0
    assert query_rows(root, query) == [(5, 240)]
