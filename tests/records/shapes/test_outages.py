"""Outage logs and counts, small enough to work out by hand. Dates are in January 2024, and ages in hours."""

from datetime import datetime

import pytest
from support.records import load, set_aside, spans, table, write

from fleetrel.base.errors import InputError

HEADER = "unit,down start,down end,type,component,cause,cost"
WINDOW = {"observed_from": "2024-01-01", "as_of": "2024-01-11"}


def hour(number):
    return None if number is None else f"2024-01-{number // 24 + 1:02} {number % 24:02}:00"


def log(*rows):
    """Rows of (unit, start hour, end hour, kind), and then any of component, cause and cost."""
    full = [
        (unit, hour(start), hour(end), kind, *rest, *("x", None, None)[len(rest) :])
        for unit, start, end, kind, *rest in rows
    ]
    return table(HEADER, full)


def outages(folder, *rows, **settings):
    return load(folder, log(*rows), **{"shape": "outages", "time_unit": "hours", **settings})


def events(loaded, *columns):
    return loaded.history.events.sort("unit", "start").select(columns).rows()


def watched(loaded):
    return dict(loaded.history.service.select("unit", "time").rows())


def test_rows_that_overlap_or_touch_are_one_stoppage_named_by_its_first_failed_row(tmp_path):
    loaded = outages(
        tmp_path,
        ("a", 10, 20, "planned", None, "oil", 1),
        ("a", 12, 14, "breakdown", "seal", "leak", 20),
        ("a", 20, 25, "breakdown", "motor", "burnt", 300),
        ("a", 26, 27, "planned", None, "oil", 4),
        ("b", 12, 13, "breakdown", "seal", "leak", None),
    )
    assert events(loaded, "unit", "failed", "component", "mode", "downtime_hours", "cost") == [
        ("a", True, "seal", "leak", 15, 321),
        ("a", False, None, None, 1, 4),
        ("b", True, "seal", "leak", 1, None),
    ]
    assert loaded.quarantine.is_empty()


def test_an_age_is_the_uptime_since_the_last_failure_of_the_component(tmp_path):
    rows = [("a", 10, 20, "breakdown", "seal"), ("a", 30, 35, "planned"), ("a", 50, 57, "breakdown", "motor")]
    loaded = outages(tmp_path, *rows, ("a", 100, 102, "breakdown", "seal"), **WINDOW)
    assert spans(loaded) == [(100 - 20 - 5 - 7, 68), (240 - 102, None), (240 - 57 - 2, None)]
    assert loaded.lives.filter(upper=68).select("entered", "ended").row(0) == (
        datetime(2024, 1, 1, 20),
        datetime(2024, 1, 5, 4),
    )


def test_the_window_cuts_stoppages_and_a_life_enters_at_its_uptime(tmp_path):
    rows = [
        ("a", 0, 4, "breakdown"),
        ("a", 10, 13, "planned"),
        ("a", 20, 30, "planned"),
        ("a", 70, 80, "breakdown"),
    ]
    rows += [
        ("b", 22, 26, "breakdown", "x", "leak", 9),
        ("b", 40, 41, "breakdown"),
        ("b", 90, 95, "breakdown"),
    ]
    loaded = outages(tmp_path, *rows, observed_from="2024-01-02", as_of="2024-01-04")
    assert events(loaded, "unit", "count", "downtime_hours", "repair_hours", "cost") == [
        ("a", 0, 6, None, None),
        ("a", 1, 2, None, None),
        ("b", 0, 2, None, None),
        ("b", 1, 1, 1, None),
    ]
    assert loaded.lives.filter(unit="a", upper=53)["entry"].to_list() == [20 - 4 - 3]
    assert (watched(loaded), loaded.reading.counts.filtered) == ({"a": 48, "b": 48}, 1)


def test_a_failure_with_no_end_counts_and_has_no_length(tmp_path):
    loaded = outages(
        tmp_path, ("a", 10, None, "breakdown"), ("a", 30, 32, "breakdown"), ("a", 40, None, "planned")
    )
    assert events(loaded, "count", "repair_hours") == [(1, None), (1, 2), (1, None)]
    assert (20, 20) in spans(loaded)
    assert any("left out of the MTTR" in warning for warning in loaded.reading.warnings)


def test_only_listed_replacements_renew_and_a_register_gives_ages_and_quiet_units(tmp_path):
    register = "unit,installed,retired\na,2024-01-01,\nb,2024-01-03,2024-01-06\n"
    replacements = f"unit,down start,down end,component\na,{hour(40)},{hour(44)},x\n"
    files = {
        "register": write(tmp_path, register, "units.csv"),
        "replacements": write(tmp_path, replacements, "new.csv"),
    }
    loaded = outages(tmp_path, ("a", 10, 12, "planned"), ("a", 100, 110, "breakdown"), **files, **WINDOW)
    assert spans(loaded) == [(38, None), (56, 56), (72, None), (130, None)]
    assert watched(loaded) == {"a": 240, "b": 72}


def test_a_silent_unit_is_watched_to_its_last_stop_when_it_is_retired(tmp_path):
    rows = [("a", 10, 12, "breakdown"), ("a", 20, 23, "planned"), ("b", 200, 201, "breakdown")]
    loaded = outages(tmp_path, *rows, retire_after=5, **WINDOW)
    assert (watched(loaded), spans(loaded)) == ({"a": 23, "b": 240}, [(8, None), (39, None)])


def test_overlapping_exports_count_no_stop_and_no_cost_twice(tmp_path):
    old = log(("a", 10, 12, "breakdown", "x", "leak", 5), ("a", 50, None, "breakdown", "x", "leak", 1))
    new = log(("a", 50, 53, "breakdown", "x", "leak", 7), ("a", 90, 91, "breakdown", "x", "leak", 2))
    loaded = load(tmp_path, old, new, shape="outages")
    assert events(loaded, "downtime_hours", "cost") == [(2, 5), (3, 7), (1, 2)]


def test_a_stop_that_ends_before_it_starts_is_quarantined(tmp_path):
    loaded = outages(tmp_path, ("a", 10, 12, "breakdown"), ("a", 30, 29, "breakdown"), max_rejected=1)
    assert set_aside(loaded) == {3: "end_after_start"}


def test_times_of_day_on_one_date_run_past_midnight_and_an_empty_one_is_no_end(tmp_path):
    text = "Date,Machine,From,To\n2024-01-01,a,23:00,01:30\n2024-01-05,a,06:00,06:15\n2024-01-09,a,07:00,\n"
    assert events(load(tmp_path, text), "downtime_hours") == [(2.5,), (0.25,), (None,)]


def test_downtimes_are_used_where_the_dates_have_no_time_of_day(tmp_path):
    text = "unit,down start,down end,downtime (h)\na,2024-01-01,2024-01-01,3\na,2024-01-05,2024-01-06,20\n"
    assert events(load(tmp_path, text, as_of="2024-02-01"), "downtime_hours") == [(3,), (20,)]


def test_downtime_and_cost_change_no_life_outside_an_outage_log(tmp_path):
    text = "date,unit,downtime (h),cost\n2024-01-01,a,90,5\n2024-01-02,a,2,oops\n2024-01-02,a,1,7\n"
    loaded = load(tmp_path, text)
    assert (loaded.reading.shape, spans(loaded)) == ("events", [(0, None), (1, 1)])
    assert events(loaded, "downtime_hours", "cost") == [(90, 5), (3, 7)]
    assert loaded.quarantine.is_empty()
    assert any("'oops' on line 3" in warning for warning in loaded.reading.warnings)


def test_spells_keep_their_costs_and_count_for_the_asset_that_they_were_spent_in(tmp_path):
    text = "asset,serial,installed,removed,status,cost\nP,1,2024-01-01,2024-03-01,failed,50\n"
    text += "P,2,2024-03-01,2024-05-01,planned,8\nP,3,2024-05-01,,running,\n"
    loaded = load(tmp_path, text, as_of="2024-06-01")
    assert events(loaded, "unit", "failed", "cost") == [("P", True, 50), ("P", False, 8)]
    assert loaded.history.service["time"].to_list() == [60, 61, 31]


def test_snapshots_tell_the_cost_of_a_failure_from_that_of_other_days(tmp_path):
    text = "date,serial,failure,cost\n2024-01-01,D,0,0\n2024-01-02,D,0,4\n2024-01-03,D,1,90\n"
    assert events(load(tmp_path, text, shape="snapshots"), "failed", "cost") == [(False, 4), (True, 90)]


def test_the_cost_of_a_shipments_returns_is_shared_among_them(tmp_path):
    text = "month,shipped,claims paid,Feb 2024,Mar 2024\nJan 2024,100,80,1,3\n"
    loaded = load(tmp_path, text, map=["cost=claims paid"])
    assert events(loaded, "count", "cost") == [(1, 20), (3, 60)]


def test_an_installation_year_on_the_events_own_row_ages_the_first_failure(tmp_path):
    text = "pipe no,laid,date\nA,2020,2021-01-01\nA,2020,2021-01-11\nB,2021,2021-01-31\n"
    loaded = load(tmp_path, text, shape="events", map=["installed=laid"], observed_from="2020-01-01")
    assert spans(loaded) == [(0, None), (10, 10), (20, None), (30, 30), (366, 366)]


def test_failures_that_repeat_one_installation_date_are_events_and_not_spells(tmp_path):
    text = "asset,install date,failure date\nA,2024-01-01,2024-01-05\nA,2024-01-01,2024-01-11\n"
    loaded = load(tmp_path, text)
    assert (loaded.reading.shape, spans(loaded)) == ("events", [(0, None), (4, 4), (6, 6)])


def test_counts_keep_the_failures_and_the_time_and_an_empty_count_is_none(tmp_path):
    loaded = load(tmp_path, "asset,operating hours,failures\nA,900,3\nB,500,\nC,100,2\n")
    lives = loaded.lives
    assert (loaded.reading.shape, lives["counted"].all()) == ("counts", True)
    assert ((lives["lower"] * lives["count"]).sum(), lives.drop_nulls("upper")["count"].sum()) == (1500, 5)
    assert (watched(loaded), lives["in_service"].sum()) == ({"A": 900, "B": 500, "C": 100}, 3)
    assert any("empty count (1)" in warning for warning in loaded.reading.warnings)


def test_counts_by_mode_share_their_units_time(tmp_path):
    loaded = load(tmp_path, "asset,uptime (h),mode,failures\nA,900,leak,3\nA,900,wear,1\nB,500,leak,2\n")
    assert loaded.history.service["time"].sum() == 1400


def test_failures_in_no_time_are_quarantined(tmp_path):
    loaded = load(tmp_path, "asset,exposure,failures\nA,900,3\nB,0,2\nC,,1\n", max_rejected=1)
    assert set_aside(loaded) == {3: "failures_in_time", 4: "exposure_given"}


def test_an_outage_log_needs_an_end_or_a_downtime(tmp_path):
    with pytest.raises(InputError, match="--map end=COLUMN"):
        load(tmp_path, "unit,down start\na,2024-01-01\n", shape="outages")
