"""Small simulated files laid out as real systems export them, and look-alikes that are something else."""

import shlex

import pytest
from support.records import day, load, table

from fleetrel.records.asking import likely_readings
from fleetrel.records.load import load_source
from fleetrel.records.question import Question

STARTS = [(f"P{n % 2}", day(20 + 9 * n)) for n in range(8)]


def repairs(loaded):
    """The shape, and the hours that each failure took."""
    return loaded.reading.shape, loaded.history.events.filter("failed")["repair_hours"].to_list()


def first_offer(folder, text):
    with pytest.raises(Question) as caught:
        load(folder, text)
    reading = likely_readings(caught.value)[0][0]
    return shlex.join(reading.flags), load_source(reading.source)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Malfunct. start,Start Malfn (T),Malfunct.end,MalfEnd (T)", "{0},06:00:00,{0},08:30:00"),
        ("Inicio avería,Hora in.avería,Fin de avería,Hora fin avería", "{0},06:00,{0},08:30"),
        ("Start date,End date,Downtime,Unit", "{0},{0},2.5,H"),
        ("Start date,End date,Downtime,Unit", "{0},{0},150,MIN"),
        ("Start time,Downtime (min)", "{0} 06:00,150:00"),
        ("Date,Start time,Downtime (h)", "{0},06:00,2.5"),
        ("Start of Event,End of Event,Event Type", "{0} 06:00,{0} 08:30,U1"),
    ],
)
def test_these_logs_hold_eight_repairs_of_two_and_a_half_hours(tmp_path, header, cells):
    text = table(f"Equipment,{header}", [(unit, cells.format(date)) for unit, date in STARTS])
    assert repairs(load(tmp_path, text, as_of="2021-01-01")) == ("outages", [2.5] * 8)


def test_dates_with_no_time_of_day_do_not_tell_the_unit_of_a_downtime(tmp_path):
    rows = [(unit, day(9 * n), day(9 * n + 1), 3) for n, (unit, _) in enumerate(STARTS)]
    flags, loaded = first_offer(tmp_path, table("Equipment,Down start,Down end,Downtime", rows))
    assert (flags, set(repairs(loaded)[1]) - {None}) == ("--downtime-unit hours", {3})


def test_the_running_rows_of_a_log_of_states_are_no_stops(tmp_path):
    rows = []
    for number in range(8):
        rows.append(("T1", f"{day(number)} 06:00", f"{day(number)} 08:00", "Down"))
        rows.append(("T1", f"{day(number)} 08:00", f"{day(number + 1)} 06:00", "Ready"))
    loaded = load(tmp_path, table("Equipment,Start Time,End Time,Status", rows))
    assert (repairs(loaded), loaded.reading.counts.filtered) == (("outages", [2] * 8), 8)


@pytest.mark.parametrize(
    ("header", "kept", "other", "flags"),
    [
        ("STATUS", "CLOSE", "CAN", "--where STATUS=CLOSE"),
        ("Status", "Stop", "Warning", "--map status=Status --failed Stop"),
        ("Reason", "Seal fault", "Lunch break", "--map status=Reason --failed 'Seal fault'"),
    ],
)
def test_rows_that_may_be_no_failures_are_a_question(tmp_path, header, kept, other, flags):
    rows = [
        (unit, f"{date} 06:00", f"{date} 07:00", other if n < 3 else kept)
        for n, (unit, date) in enumerate(STARTS)
    ]
    offered, loaded = first_offer(tmp_path, table(f"Equipment,Down start,Down end,{header}", rows))
    assert (offered, repairs(loaded)) == (flags, ("outages", [1] * 5))


def test_power_off_and_on_is_no_removal_and_installation(tmp_path):
    rows = [(unit, date, "06:00", date, "07:00") for unit, date in STARTS]
    assert repairs(first_offer(tmp_path, table("Feeder,Date Off,Time Off,Date On,Time On", rows))[1]) == (
        "outages",
        [1] * 8,
    )


def test_the_minutes_on_a_work_order_are_no_ages(tmp_path):
    rows = [(1000 + n, date, unit, 150 + 40 * n) for n, (unit, date) in enumerate(STARTS)]
    assert (
        load(tmp_path, table("Work Order Number,Created On,Asset Name,Time", rows)).reading.shape == "events"
    )


@pytest.mark.parametrize(
    ("header", "row", "shape"),
    [
        (
            "serial,start,end,status,downtime (h)",
            lambda n: (n, day(n), day(200 + 9 * n), "FS"[n % 2], 5),
            "dated",
        ),
        ("serial,hours,status,failures", lambda n: (f"S{n}", 900 + n, "FS"[n % 2], n % 4), "lives"),
        (
            "failure date,asset,Category",
            lambda n: (day(9 * n), n % 2, ("Leak", "Lubrication")[n % 3 == 0]),
            "events",
        ),
        ("date,asset,year built", lambda n: (day(9 * n), n % 2, 1990 + n % 2), "events"),
    ],
)
def test_an_innocent_extra_column_changes_no_shape_and_raises_no_question(tmp_path, header, row, shape):
    assert load(tmp_path, table(header, map(row, range(12)))).reading.shape == shape


def test_ages_that_look_like_years_are_offered_as_ages(tmp_path):
    text = table("time,status", [(1900 + 13 * n, "FS"[n % 2]) for n in range(12)])
    with pytest.raises(Question) as caught:
        load(tmp_path, text)
    assert ["--shape", "lives", "--map", "time=time"] in [
        one.flags for one in likely_readings(caught.value)[0]
    ]
