"""Which survivors are still in service, and the count of those that are not."""

import numpy as np
import pytest
from support.records import day, load, table, write


def in_service(loaded):
    return sorted(loaded.lives.filter("in_service")["unit"])


def left(loaded):
    return [(each.count, each.what) for each in loaded.reading.not_in_service]


def test_a_word_for_leaving_ends_service_even_beside_a_plain_suspension(tmp_path):
    rows = table("unit,hours,status", [("A", 5, "F"), ("B", 6, "S"), ("C", 7, "Scrapped"), ("D", 8, "sold")])
    loaded = load(tmp_path, rows, failed="F")
    assert (in_service(loaded), left(loaded)) == (
        ["B"],
        [(2, "units marked as removed, retired or the like")],
    )


@pytest.mark.parametrize(
    ("header", "runs", "gone"),
    [("Asset status", "Active", "Written off"), ("In service", "Y", "N"), ("Retired", 0, 1)],
)
def test_a_second_column_says_who_has_left(tmp_path, header, runs, gone):
    rows = table(f"unit,hours,failed,{header}", [("A", 5, 1, gone), ("B", 6, 0, runs), ("C", 7, 0, gone)])
    loaded = load(tmp_path, rows, map={"status": "failed"})
    assert (in_service(loaded), left(loaded)[0][0]) == (["B"], 1)


def test_a_status_of_something_else_retires_nobody(tmp_path):
    rows = table("unit,hours,failed,Warranty status", [("A", 5, 1, "active"), ("B", 6, 0, "inactive")])
    assert in_service(load(tmp_path, rows, map={"status": "failed"})) == ["B"]


def test_a_register_retires_units_of_a_table_of_ages(tmp_path):
    register = write(tmp_path, table("unit,retired", [("A", None), ("B", day(3))]), "register.csv")
    rows = table("unit,hours,status", [("A", 5, "S"), ("B", 6, "S")])
    assert in_service(load(tmp_path, rows, register=register)) == ["A"]


def test_a_register_retires_units_of_a_log_by_word_and_on_the_last_day(tmp_path):
    units = [
        ("A", day(0), None, "ACTIVE"),
        ("B", day(0), None, "ABANDONED"),
        ("C", day(0), day(50), "ACTIVE"),
    ]
    register = write(tmp_path, table("unit,installed,retired,status", units), "register.csv")
    log = table("date,unit,component", [(day(9), "A", "seal"), (day(20), "A", "belt")])
    loaded = load(tmp_path, log, shape="events", register=register)
    assert in_service(loaded) == ["A", "A"]
    assert [count for count, _ in left(loaded)] == [1, 1]


def weekly_log(**last_days):
    return table("date,unit", [(day(k), unit) for unit, last in last_days.items() for k in range(0, last, 7)])


def test_a_unit_whose_records_stop_is_not_forecast_but_its_lives_are_kept(tmp_path):
    log = weekly_log(A=1000, B=300)
    loaded, kept = load(tmp_path, log, shape="events"), load(tmp_path, log, shape="events", retire_after=9999)
    assert (in_service(loaded), in_service(kept)) == (["A"], ["A", "B"])
    assert loaded.lives.drop("in_service").equals(kept.lives.drop("in_service"))


def test_a_log_that_stops_retires_nobody(tmp_path):
    loaded = load(tmp_path, weekly_log(A=300, B=300), shape="events", as_of=str(day(1000)))
    assert in_service(loaded) == ["A", "B"]


@pytest.mark.parametrize(("shape", "most"), [(1.0, 0), (0.5, 6)])
def test_units_that_only_fail_in_bursts_are_seldom_taken_for_retired(tmp_path, shape, most):
    dates = np.cumsum(25 * np.random.default_rng(0).weibull(shape, (300, 200)), axis=1)
    rows = [(day(int(date)), f"u{unit}") for unit, own in enumerate(dates) for date in own[own < 1500]]
    assert len(in_service(load(tmp_path, table("date,unit", rows), shape="events"))) >= 300 - most


def test_spells_that_were_replaced_retired_or_lost_from_sight(tmp_path):
    spells = [
        ("A", day(0), day(100), "running"),  # another took its place
        ("A", day(100), day(900), "running"),
        ("B", day(0), None, "retired"),
        ("C", day(0), day(200), "running"),
        ("D", day(0), day(890), "running"),
        ("E", day(0), day(895), "running"),
    ]
    loaded = load(tmp_path, table("unit,installed,removed,status", spells), shape="dated")
    assert in_service(loaded) == ["A", "D", "E"]
    assert [count for count, _ in left(loaded)] == [1, 1, 1]


def test_an_export_may_take_hours_to_close_its_spells(tmp_path):
    ends = {"A": "2020-06-01 08:00", "B": "2020-06-01 11:30", "C": "2020-03-01 00:00"}
    rows = table("unit,installed,removed,failed", [(unit, day(0), end, 0) for unit, end in ends.items()])
    assert in_service(load(tmp_path, rows, shape="dated")) == ["A", "B"]
    assert in_service(load(tmp_path, rows, shape="dated", as_of="2020-07-01")) == ["A", "B"]


def test_units_that_report_on_different_weekdays_are_all_in_service(tmp_path):
    rows = [(day(k), f"u{unit}", 0) for unit in range(7) for k in range(unit, 70, 7)]
    rows += [(day(k), "gone", 0) for k in range(0, 40, 7)]
    loaded = load(tmp_path, table("date,unit,failure", rows), shape="snapshots")
    assert in_service(loaded) == [f"u{unit}" for unit in range(7)]
    assert left(loaded) == [(1, "units missing from the last snapshots")]
