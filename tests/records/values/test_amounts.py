"""Lengths of time and sums of money as people write them, and dates that are put together from columns."""

import zipfile
from datetime import datetime

import pytest
import xlsxwriter
from support.records import load, set_aside

from fleetrel.records.load import load_source
from fleetrel.records.question import Question
from fleetrel.records.source_grouping import group_into_sources

LENGTH = 1 + 57 / 60 + 38 / 3600


def stop(folder, header, cell, **settings):
    text = f"unit;down start;{header}\na;2024-01-01 06:00;{cell}\n"
    return load(folder, text, shape="outages", as_of="2025-01-01", **settings).history.events.row(
        0, named=True
    )


def workbook(folder, sheets, **settings):
    """Load sheets of rows. A cell may be (value, number format), or a function that writes it."""
    path = folder / "log.xlsx"
    with xlsxwriter.Workbook(path) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for line, row in enumerate(rows):
                for column, cell in enumerate(row):
                    if callable(cell):
                        cell(sheet, line, column)
                    elif isinstance(cell, tuple):
                        sheet.write(line, column, cell[0], book.add_format({"num_format": cell[1]}))
                    else:
                        sheet.write(line, column, cell)
    return load_source(*group_into_sources([str(path)], settings))


@pytest.mark.parametrize(
    ("cell", "hours"),
    [
        ("1h 57m 38s", LENGTH),
        ("1:57:38", LENGTH),
        ("PT1H57M38S", LENGTH),
        ("0 days 01:57:38", LENGTH),
        ("1 hour, 57 minutes, 38 seconds", LENGTH),
        ("3:20", 10 / 3),
        ("3h20", 10 / 3),
        ("3 Std 20 Min", 10 / 3),
        ("127:30", 127.5),
        ("2d 3h", 51),
        ("2 days", 48),
        ("45m", 0.75),
        ("45 min", 0.75),
        ("12m 36s", 0.21),
        ("1,5 h", 1.5),
    ],
)
def test_a_downtime_is_read_in_the_units_that_are_typed(tmp_path, cell, hours):
    assert stop(tmp_path, "downtime", cell)["downtime_hours"] == pytest.approx(hours)


@pytest.mark.parametrize(
    ("header", "settings"),
    [
        ("downtime (min)", {"time_unit": "days"}),
        ("Ausfallzeit in Minuten", {}),
        ("downtime", {"downtime_unit": "min"}),
    ],
)
def test_a_plain_number_is_in_the_unit_of_its_header_or_of_the_flag(tmp_path, header, settings):
    assert stop(tmp_path, header, "90", **settings)["downtime_hours"] == 1.5


def test_a_plain_number_with_no_unit_is_a_question_in_an_outage_log_and_a_warning_elsewhere(tmp_path):
    with pytest.raises(Question, match="--downtime-unit"):
        stop(tmp_path, "downtime", "90")
    loaded = load(tmp_path, "unit,date,downtime\na,2024-01-01,90\na,2024-01-05,30\n")
    assert loaded.history.events["downtime_hours"].is_null().all()
    assert any("--downtime-unit" in warning for warning in loaded.reading.warnings)


@pytest.mark.parametrize(
    ("cell", "cost"),
    [
        ("$1,200.50", 1200.5),
        ("1.200,50 €", 1200.5),
        ("R$ 80", 80),
        ("EUR 80", 80),
        ("(120)", -120),
        ("-$5", -5),
        ("80,-", 80),
    ],
)
def test_a_cost_is_read_without_its_currency(tmp_path, cell, cost):
    assert stop(tmp_path, "downtime (h);cost", f"1;{cell}")["cost"] == cost


def test_excels_lengths_of_time_are_not_dates_in_1900(tmp_path):
    days = [0.125, 1, 1.5, 59.5, 60.5, 61.25]  # Excel has a 29 February 1900, which never was
    rows = [
        (f"u{n}", (datetime(2024, 1, 1), "yyyy-mm-dd"), (0.25, "h:mm"), (length, "[h]:mm"))
        for n, length in enumerate(days)
    ]
    loaded = workbook(
        tmp_path, {"log": [("unit", "start date", "start time", "downtime"), *rows]}, shape="outages"
    )
    events = loaded.history.events
    assert events["downtime_hours"].to_list() == [24 * length for length in days]
    assert set(events["start"]) == {datetime(2024, 1, 1, 6)}


@pytest.mark.parametrize("error", ["#SPILL!", "#CALC!", "#DIV/0!"])
def test_an_error_in_a_cell_is_one_bad_value(tmp_path, error):
    def broken(sheet, line, column):
        sheet.write_formula(line, column, "=X1", None, "#REF!")

    rows = [("hours", "status"), *((100 + n, "failed") for n in range(12)), (broken, "failed")]
    workbook(tmp_path, {"log": rows})
    rewrite(tmp_path / "log.xlsx", b"#REF!", error.encode())
    loaded = load_source(*group_into_sources([str(tmp_path / "log.xlsx")]))
    assert (len(loaded.lives), set_aside(loaded)) == (12, {14: "time_readable"})


def rewrite(path, old, new):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part.replace(old, new))


def test_several_sheets_are_the_files_of_one_source_and_only_one_need_hold_a_failure(tmp_path):
    sheets = {
        "Removals": [("TSI (h)", "Kind"), (10, "Unscheduled"), (20, "Scheduled"), ("x", "Scheduled")],
        "Notes": [("Exported by", "someone")],
        "Fitted": [("Where", "Hours on"), ("On aircraft", 30), ("Stored", 40)],
    }
    roles = ["time=TSI (h)", "time=Hours on", "status=Kind", "status=Where"]
    loaded = workbook(
        tmp_path, sheets, sheet=["Removals", "3"], map=roles, failed="Unscheduled", max_rejected=1
    )
    assert loaded.lives.select("lower", "upper").rows() == [(10, 10), (20, None), (30, None), (40, None)]
    assert loaded.quarantine.select("file", "line").rows() == [(f"{tmp_path / 'log.xlsx'} [Removals]", 4)]


def test_a_sheets_name_can_be_its_unit(tmp_path):
    sheets = {
        name: [("Date", "Fault"), ("2024-01-01", "leak"), ("2024-01-09", "jam")]
        for name in ("Press 1", "Press 2")
    }
    loaded = workbook(tmp_path, sheets, sheet=list(sheets), map=["unit=sheet"])
    assert loaded.lives.drop_nulls("upper").select("unit", "upper").rows() == [("Press 1", 8), ("Press 2", 8)]


@pytest.mark.parametrize(
    ("text", "joined"),
    [
        ("Day,Time|25.03.2021,06:30", "Day+Time"),
        ("Day,Time|2021-03-25 00:00:00,630", "Day+Time"),
        ("Day,Time|25/03/2021,1899-12-30 06:30:00", "Time+Day"),
        ("Day,H,M|2021-03-25,6,30", "Day+H+M"),
        ("Year,Month,Day,Time|2021,3,25,06:30", "Year+Month+Day+Time"),
        ("Year,Month,Day,Time|2021.0,Mar,25,6h30", "Year+Month+Day+Time"),
        ("Year,Month,Day,Time|21,3,25,063000", "Month+Day+Year+Time"),
        ("A,B,C,Time|25,3,2021,06:30", "A+B+C+Time"),
        ("Day+Time,Day,Time|2021-03-25 06:30,2020-01-01,01:00", "Day+Time"),
        ("Jahr,Monat,Tag,Uhrzeit|2021,3,25,06:30", None),
        ("Failure date,Shift,Failure time|25.03.2021,early,06:30", None),
        ("AUSVN,Shift,QMDAT,AUZTV|25.03.2021,early,26.03.2021,06:30:00", None),
    ],
)
def test_a_date_is_joined_from_its_parts(tmp_path, text, joined):
    roles = ["unit=", *([f"date={joined}"] if joined else [])]
    loaded = load(tmp_path, text.replace("|", "\n"), shape="events", map=roles)
    assert loaded.history.events["start"].to_list() == [datetime(2021, 3, 25, 6, 30)]


def test_a_date_that_lacks_a_part_is_quarantined_as_it_was_typed(tmp_path):
    loaded = load(tmp_path, "Year,Month,Day,Asset\n2021,3,25,a\n2021,,26,a\n2021,4,1,a\n", max_rejected=1)
    assert loaded.quarantine.select("rule", "row").rows() == [
        ("date_readable", '{"Year":"2021","Month":"","Day":"26","Asset":"a"}')
    ]


@pytest.mark.parametrize(
    "text",
    [
        "Machine,Date,From,To|a,45353,06:00,07:30",
        "Machine,Start,Downtime (h)|a,45353.25,1.5",
        "Machine,Down start,Down end|a,45353.25,45353.3125",
        "Machine,Start,Downtime（h）|a,2024-03-02 06:00,1.5",
        "Machine,Start,Downtime,Cost|,date,[min],EUR|a,2024-03-02 06:00,90,5",
        "Machine,Down start,Down end,Cost|,,,[EUR]|a,2024-03-02 06:00,2024-03-02 07:30,5",
    ],
)
def test_an_outage_is_read_from_day_numbers_and_under_a_row_of_units(tmp_path, text):
    events = load(tmp_path, text.replace("|", "\n")).history.events
    assert events.select("start", "downtime_hours").rows() == [(datetime(2024, 3, 2, 6), 1.5)]
