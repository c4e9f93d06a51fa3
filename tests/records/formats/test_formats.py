"""Formats, their oddities and their limits."""

import gzip
import io
import os
import subprocess
import sys
from datetime import datetime

import polars as pl
import pytest
import xlsxwriter
from support.records import load, set_aside, spans, write

from fleetrel.base.errors import InputError
from fleetrel.records.formats import limits
from fleetrel.records.gate.rules import polars_gate
from fleetrel.records.load import load_source
from fleetrel.records.source_grouping import group_into_sources


def workbook(**sheets):
    book = xlsxwriter.Workbook(buffer := io.BytesIO(), {"default_date_format": "mm/dd/yy"})
    for name, cells in sheets.items():
        sheet = book.add_worksheet(name)
        for place, row in cells.items():
            if row == "error":
                sheet.write_formula(place, "=1/0", None, "#DIV/0!")
            else:
                sheet.write_row(place, row)
    book.close()
    return buffer.getvalue()


def test_lines_stay_true_past_titles_empty_rows_and_line_breaks_in_cells(tmp_path):
    text = 'Title\n\nhours,note,status\n1,"two\r\nlines, ""quoted""",1\n\n'
    text += '-2,"a\nb",1\n3,5" pipe,0\n4,"open,1\n5,2" hose,0\n'
    loaded = load(tmp_path, text, max_rejected=1)
    assert loaded.lives.select("line", "lower").rows() == [(4, 1), (9, 3), (10, 4), (11, 5)]
    assert loaded.quarantine.select("line", "row").rows() == [
        (7, r'{"hours":"-2","note":"a\nb","status":"1"}')
    ]


def test_ditto_marks_do_not_swallow_rows(tmp_path):
    assert len(load(tmp_path, 'note,hours\nleak,1\n",2\n",3\n",4\n').lives) == 4


def test_an_unquoted_separator_in_a_number_is_quarantined_not_shifted(tmp_path):
    loaded = load(tmp_path, "hours,status\n900,1\n1,1,0\n", max_rejected=1)
    assert set_aside(loaded) == {3: "cells_fit_header"}


def test_the_table_that_r_writes_is_read_with_its_row_names(tmp_path):
    text = '"time" "status"\n"1" 9 1\n"2" 13  0\n"3" 18 1\n'
    assert spans(load(tmp_path, text)) == [(9, 9), (13, None), (18, 18)]


def test_one_column_with_decimal_commas_is_one_column(tmp_path):
    assert spans(load(tmp_path, "Time to failure\n1,5\n2,25\n")) == [(1.5, 1.5), (2.25, 2.25)]


def test_a_fleet_called_total_is_not_a_totals_row(tmp_path):
    loaded = load(
        tmp_path, "fleet,lower,upper\nTotal,1,2\nTotal,3,\nSubtotal,4,2\nShell,1,\nGrand total,5,2\n"
    )
    assert loaded.lives["line"].to_list() == [2, 3, 5]
    assert "line 4, 6" in loaded.reading.notes[0]


def test_a_second_header_row_may_give_the_unit(tmp_path):
    assert load(tmp_path, "age,status\n[h],\n5,1\n").lives.select("lower", "time_unit").rows() == [
        (5, "hours")
    ]


@pytest.mark.parametrize(
    ("name", "encoding", "flags"),
    [("Süd–Ost", "cp1252", {}), ("Северный", "cp1251", {}), ("Łódź", "cp1250", {"encoding": "cp1250"})],
)
def test_windows_code_pages_keep_their_names(tmp_path, name, encoding, flags):
    assert load(tmp_path, f"fleet,hours\n{name},1\n".encode(encoding), **flags).lives["fleet"][0] == name


def test_a_workbook_keeps_its_dates_its_digits_and_its_row_numbers(tmp_path):
    dates = {
        "B3": ["installed", "removed", "status"],
        "B5": [datetime(2020, 1, 2), datetime(2020, 2, 1, 12), "F"],
    }
    loaded = load(tmp_path, workbook(Cover={"A1": ["Pump study"], "A2": ["By the plant"]}, Data=dates))
    assert loaded.lives.select("line", "lower").rows() == [(5, 30.5)]
    ages = {"A1": ["hours"], "A2": [1.234], "A3": [1e-12], "A4": [0.1234567890123]}
    assert load(tmp_path, workbook(Data=ages)).lives["lower"].to_list() == [1.234, 1e-12, 0.1234567890123]


def test_an_error_in_a_cell_is_not_an_empty_cell(tmp_path):
    book = workbook(Data={"B2": ["lower", "upper"], "B3": [1, 2], "B4": [3], "C4": "error"})
    assert set_aside(load(tmp_path, book, max_rejected=1)) == {4: "upper_readable"}


def test_of_two_sheets_of_records_one_must_be_chosen(tmp_path):
    book = workbook(North={"A1": ["hours"], "A2": [1]}, South={"A1": ["hours"], "A2": [2]})
    with pytest.raises(InputError, match=r"North, South.*--sheet"):
        load(tmp_path, book)
    assert spans(load(tmp_path, book, sheet="south")) == spans(load(tmp_path, book, sheet=2)) == [(2, 2)]


def test_an_xml_workbook_keeps_its_columns_where_cells_are_skipped(tmp_path):
    def row(*cells):
        return (
            "<Row>" + "".join(f"<Cell {place}><Data>{text}</Data></Cell>" for place, text in cells) + "</Row>"
        )

    rows = row(("", "lower"), ("", "upper"), ("", "count")) + row(("", 5), ('ss:Index="3"', 2))
    text = f'<?xml version="1.0"?><Workbook><Worksheet><Table>{rows}</Table></Worksheet></Workbook>'
    assert spans(load(tmp_path, text)) == [(5, None)] * 2


def test_parquet_keeps_its_zones_and_durations(tmp_path):
    when = pl.lit(datetime(2020, 6, 1, 2)).dt.replace_time_zone("Europe/Berlin")
    pl.select(installed=when, removed=None, failed=False).write_parquet(dated := io.BytesIO())
    assert load(tmp_path, dated.getvalue()).lives["entered"][0] == datetime(2020, 6, 1)
    pl.select(age=pl.duration(days=2), tags=[1, 2]).write_parquet(aged := io.BytesIO())
    assert load(tmp_path, aged.getvalue()).lives.select("lower", "time_unit").row(0) == (48, "hours")


def test_json_rows_may_differ_in_their_keys_and_types(tmp_path):
    text = '{"lower": 1}\n\n{"lower": "2.5", "upper": 3, "tags": {"a": [1]}}\n{"upper": NaN, "lower": 1e-7}\n'
    assert load(tmp_path, text).lives.select("line", "lower", "upper").rows() == [
        (1, 1, None),
        (3, 2.5, 3),
        (4, 1e-7, None),
    ]


def test_headers_that_look_like_patterns_stay_text(tmp_path):
    loaded = load(tmp_path, '^a.*$,*,"x""}"\n5,1,}\n-1,1,}\n', map=["time=^a.*$", "status=*"], max_rejected=1)
    assert spans(loaded) == [(5, 5)]
    assert loaded.quarantine["row"][0] == r'{"^a.*$":"-1","*":"1","x\"}":"}"}'


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "the file is empty"),
        (b"hours,status\n", "a header but no rows"),
        (b"120,1\n340,0\n", "no row names the columns"),
        (b"%PDF-1.7", "not a table"),
        (gzip.compress(b"hours\n1\n" * 50)[:-9], "damaged, incomplete"),
        (b'{"hours": 1}\n{"hours": 2', "line 2: this line is not a JSON object"),
        (b'{"hours": ' + b"[" * 50_000 + b"]" * 50_000 + b"}", "not a JSON object"),
        (b"hours,note\n1,a\n2," + b"x" * 1_000_001, "line 3: a line is longer than 1,000,000"),
        (b"hours" + b",c" * 5_000 + b"\n1,2\n", "more than 5,000 columns"),
        (workbook(Data={"A1": ["hours"], "XFD1048576": [1]}), "reaches to cell XFD1048576"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_cannot_be_read_is_named_with_the_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=f"pumps.csv.*{message}"):
        load(tmp_path, content)


def test_a_file_past_the_size_limit_is_refused_unread(tmp_path):
    path = write(tmp_path, "hours\n")
    os.truncate(path, limits.MAX_BYTES + 1)
    with pytest.raises(InputError, match="larger than 4 GB"):
        load_source(group_into_sources([path])[0])


def test_a_file_that_unpacks_without_end_is_refused(tmp_path):
    with pytest.raises(InputError, match="unpacks to more than 200 MB"):
        load(tmp_path, gzip.compress(b"0" * 10**7) * 21)


@pytest.mark.parametrize(
    ("name", "message"), [("none.csv", "does not exist"), ("", "a folder"), ("*.csv", "no file matches")]
)
def test_a_path_that_is_no_file_says_so(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        load_source(group_into_sources([str(tmp_path / name)])[0])


def test_a_file_that_changes_during_the_load_is_refused(tmp_path):
    def appending_gate(rows, rules):
        write(tmp_path, "hours\n-1\n2\n3\n")
        return polars_gate(rows, rules)

    with pytest.raises(InputError, match="still being written"):
        load(tmp_path, "hours\n-1\n2\n", gate=appending_gate, max_rejected=1)


def test_small_files_load_without_the_heavy_libraries(tmp_path):
    paths = [
        write(tmp_path, "hours\n1\n-1\n"),
        write(tmp_path, workbook(A={"A1": ["hours"], "A2": [1]}), "b.xlsx"),
    ]
    script = (
        "import sys; from fleetrel.records import source_grouping, load\n"
        "load.load_sources(source_grouping.group_into_sources(sys.argv[1:], {'max_rejected': 1}))\n"
        "print(sys.modules.keys() & {'pandas', 'pyarrow', 'great_expectations'})"
    )
    assert subprocess.check_output([sys.executable, "-c", script, *paths], text=True) == "set()\n"
