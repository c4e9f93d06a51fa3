"""Ordinary exports that are read with no flag, and their look-alikes that must not be."""

import io
import zipfile

import pytest
from support.records import load, set_aside, spans, write

from fleetrel.base.errors import InputError

THREE = [(10, 10), (20, None), (30, 30)]


def lines(text):
    return text.replace("|", "\n") + "\n"


@pytest.mark.parametrize(
    "header",
    ["futime,fustat", "SMU,Failure Status", "Millions of Cycles,event_flag", "hours,Engine failed"],
)
def test_usual_headers_are_recognised(tmp_path, header):
    assert spans(load(tmp_path, lines(f"{header}|10,1|20,0|30,1"))) == THREE


@pytest.mark.parametrize(
    "text",
    [
        "time,in service|10,0|20,1|30,0",
        "failure time,suspension time|10,|,20|30,",
        "installed,failure date,mode|2020-01-01,2020-01-11,|2020-01-01,2020-01-21,PM|2020-01-01,2020-01-31,C",
        "hours,status,n|10,1,1|20,0,1|30,1,1|,,3",
        "id,hours,status|a,10,1|b,20,0|c,30,1|,60,2",
        "hours,status,unit|10,F,a|20,S,b|30,F,c|60,,TOTAL",
        "id;hours;status|a;10,0;F|b;20,0;S|c;30,0;F|;60,0;",
        "a,b,c,d,hours,status|x,x,x,x,10,1|x,x,x,x,20,0|x,x,x,x,30,1|,,,Total,60,2",
        "installed,failure date,last seen|2020-01-01,2020-01-11,2020-01-31|2020-01-01,NA,2020-01-21"
        "|2020-01-01,2020-01-31,2020-01-31",
        "installed,removal date,failure date|2020-01-01,,2020-01-11|2020-01-01,2020-01-21,9999-12-31"
        "|2020-01-01,2020-02-05,2020-01-31",
    ],
)
def test_these_layouts_hold_the_same_three_lives(tmp_path, text):
    loaded = load(tmp_path, lines(text))
    assert (spans(loaded), loaded.reading.counts.read) == (THREE, 3)


def test_a_last_row_with_a_gap_is_a_record_unless_it_adds_up(tmp_path):
    assert spans(load(tmp_path, lines("id,hours,status|a,10,F|b,20,S|c,30,F|,61,S"))) == [*THREE, (61, None)]


def test_a_second_end_that_is_mapped_is_no_failure(tmp_path):
    text = lines("installed,failure date,gone|2020-01-01,2020-01-11,|2020-01-01,,2020-01-21")
    assert spans(load(tmp_path, text, map=["removed=failure date", "removed=gone"])) == THREE[:2]


@pytest.mark.parametrize(
    ("text", "flag"),
    [
        ("duration,event,age|10,1,55|20,0,60", "--map 'time="),
        ("unit,model year,status|a,2010,1|b,2012,0", "--map time="),
        ("hours,n,cracked|10,5,1|20,5,2", "--shape inspections"),
        ("hours,n,failures|10,5,1|20,5,2", "--shape inspections"),
        ("failure time,censoring time|10,40|30,40|,40", "--map time="),
        ("id,thing,date|1,a,2020-01-01|2,a,2020-01-11|3,a,2020-01-21", "--map unit="),
    ],
)
def test_a_look_alike_is_asked_about(tmp_path, text, flag):
    with pytest.raises(InputError, match=flag):
        load(tmp_path, lines(text))


def test_a_yes_or_no_column_is_no_status_beside_a_failure_date_or_as_a_filter(tmp_path):
    text = lines("installed,failure date,coated|2020-01-01,2020-01-11,1|2020-01-01,,0")
    assert spans(load(tmp_path, text)) == [(10, 10), (10, None)]
    assert spans(load(tmp_path, lines("hours,coated|10,1|20,0"), where=["coated=1"])) == [(10, 10)]


def test_among_inspections_n_is_the_number_inspected(tmp_path):
    loaded = load(tmp_path, lines("hours,n,cracked|10,2,1|20,2,2"), shape="inspections")
    assert spans(loaded) == [(0, 10), (0, 20), (0, 20), (10, None)]


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("date|2020-01-01|2020-01-11", {"shape": "events"}),
        ("date,cost|2020-01-01,5|2020-01-11,7", {"shape": "events", "map": ["unit="]}),
        ("asset,date,note|a,2020-01-01,x|a,2020-01-11,y", {"map": ["fleet=asset"]}),
        ("id,truck,date|1,a,2020-01-01|2,a,2020-01-11", {}),
        ("asset,status,reported|a,active,2020-01-01|a,active,2020-01-11", {"shape": "events"}),
    ],
)
def test_these_logs_hold_one_life_of_ten_days(tmp_path, text, settings):
    assert spans(load(tmp_path, lines(text), **settings)) == [(0, None), (10, 10)]


def test_a_time_of_day_beside_the_date_tells_two_events_apart(tmp_path):
    text = lines("unit,date,time|a,2020-01-11,08:00|a,2020-01-11,20:00|a,2020-01-12,")
    assert spans(load(tmp_path, text)) == [(0, None), (1 / 6, 1 / 6), (0.5, 0.5)]


def test_a_bare_date_in_the_register_retires_nobody(tmp_path):
    register = write(tmp_path, lines("unit,date|a,2020-01-15"), "assets.csv")
    loaded = load(tmp_path, lines("unit,date|a,2020-01-11|a,2020-01-21"), register=register)
    assert spans(loaded) == [(0, None), (10, 10)]
    assert any("--map 'installed=date'" in warning for warning in loaded.reading.warnings)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("mileage,engine hours,status|10,1,F|20,2,S", "--map 'time=engine hours'"),
        ("hours,status,n|10,F,1|20,F,2|30,S,3", "--map 'count=n'"),
        ("hours,status,count|10,F,|20,S,", "each row counts once"),
        ("engine no,hours|7,10|7,30", "--shape recurrent"),
        ("unit,date|p1,2020-01-01|P1,2020-01-11", "differ only in case"),
    ],
)
def test_a_doubtful_reading_is_warned_of(tmp_path, text, words):
    assert any(words in warning for warning in load(tmp_path, lines(text)).reading.warnings)


def test_temp_is_the_temperature_if_it_holds_numbers(tmp_path):
    for cell, temperature in (("150", 150), ("warm", None)):
        assert load(tmp_path, lines(f"temp,hours|{cell},10")).lives["temperature"].to_list() == [temperature]


def test_kilocycles_are_not_called_cycles(tmp_path):
    assert load(tmp_path, lines("kilocycles,status|10,F")).reading.time_unit == "kilocycles"


def test_an_error_in_an_opendocument_cell_is_not_an_empty_cell(tmp_path):
    def cell(text):
        value = ' office:string-value=""' * text.startswith("#")
        return (
            f'<table:table-cell office:value-type="string"{value}><text:p>{text}</text:p></table:table-cell>'
        )

    rows = [["lower", "upper"], ["1", "2"], ["3", "#DIV/0!"]]
    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    book = io.BytesIO()
    with zipfile.ZipFile(book, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f'<table:table table:name="a">{body}</table:table>')
    assert set_aside(load(tmp_path, book.getvalue(), max_rejected=1)) == {3: "upper_readable"}
