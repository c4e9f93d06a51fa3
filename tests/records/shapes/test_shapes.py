"""Each shape, on records small enough to turn into lives by hand."""

from datetime import datetime

import pytest
from support.records import day, load, set_aside, spans, table, write

from fleetrel.base.errors import InputError

DATED = "unit,installed,removed,status"


def ages(loaded, *more):
    return loaded.lives.select("entry", "lower", "upper", *more).rows()


def left_out(loaded):
    return {left.what: left.count for left in loaded.reading.left_out}


def warned(loaded, words):
    return any(words in warning for warning in loaded.reading.warnings)


def test_a_failure_at_age_zero_is_one_before_the_smallest_positive_age(tmp_path):
    loaded = load(tmp_path, "fleet,hours,status\na,0,1\na,0,0\na,9,1\nb,4,0\n")
    assert ages(loaded) == [(0, 0, 4), (0, 0, None), (0, 9, 9), (0, 4, None)]


def test_status_words_overrule_the_bounds(tmp_path):
    text = "lower,upper,event,entry\n2,2,Left,1\n2,3,Interval,\n3,9999,Right,\n,4,failed,\n"
    assert ages(load(tmp_path, text)) == [(1, 1, 2), (0, 2, 3), (0, 3, None), (0, 0, 4)]


def test_the_interval_tables_of_weibull_and_minitab_are_recognised(tmp_path):
    expected = [(0, 50), (0, 50), (50, 80), (80, None)]
    weibull = "Number in State,Last Inspected (hr),State F or S,State End Time (hr),Subset ID\n"
    assert spans(load(tmp_path, weibull + "2,0,F,50,\n1,50,F,80,\n1,50,S,80,\n")) == expected
    assert spans(load(tmp_path, "Start,End,Frequency\n*,50,2\n50,80,1\n80,*,1\n")) == expected


def test_columns_may_count_the_failed_and_the_suspended(tmp_path):
    assert spans(load(tmp_path, "hours,failures,suspensions\n5,1,0\n9,0,2\n")) == [
        (5, 5),
        (9, None),
        (9, None),
    ]
    assert spans(load(tmp_path, "from,to,failures\n0,5,1\n5,9,0\n")) == [(0, 5)]


def test_start_and_stop_with_a_status_may_be_entry_or_bounds(tmp_path):
    text = "start,end,event\n2,5,1\n"
    with pytest.raises(InputError, match="--shape intervals or --shape lives"):
        load(tmp_path, text)
    assert (
        ages(load(tmp_path, text, shape="lives"))
        == ages(load(tmp_path, "tstart,tstop,event\n2,5,1\n"))
        == [(2, 5, 5)]
    )


@pytest.mark.parametrize(
    ("text", "flag"),
    [
        ("hours,cycles,status\n1,2,1\n", "--map 'time=hours'"),
        ("hours,flag\n1,1\n2,0\n", "--map 'status=flag'"),
        ("unit,hours,status\na,1,1\na,2,0\n", "--shape recurrent"),
        ("unit,installed,removed\na,2020-01-01,2020-02-01\n", "--map status="),
        ("installed,removed,hours,status\n2020-01-01,2020-02-01,5,1\n", "--shape dated or --shape lives"),
        ("date,unit,work type\n2020-01-01,a,CM\n2020-02-01,a,PM\n", "--where 'work type=VALUE'"),
        ("date,unit,failure\n2020-01-01,a,0\n2020-03-01,a,1\n", "--shape snapshots"),
        ("hours,inspected,failed\n1,50,2\n2,48,3\n3,45,1\n", "--shape inspections"),
        (table("number,hours", [(n * n, 5) for n in range(12)]), "--map 'count=number'"),
        ("hours,why pulled\n1,burnt\n2,sand\n3,Still running\n", "--map 'status=why pulled'"),
        (
            table("date,unit,worktype", [(day(n), "a", "CM" if n < 400 else "PM") for n in range(401)]),
            "--where",
        ),
        ("foo,bar\n1,2\n", "--map time=COLUMN.*foo, bar"),
    ],
)
def test_a_guess_that_could_change_the_answer_names_the_flag_instead(tmp_path, text, flag):
    with pytest.raises(InputError, match=flag):
        load(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "flag"),
    [
        ("hours,status,Weight\n1,1,30\n", "--map 'count=Weight'"),
        ("hours,status,age when entered\n9,1,3\n", "--map 'entry=age when entered'"),
        ("installed,failed on,replaced\n2020-01-01,2020-02-01,2020-02-01\n", "--map 'removed=replaced'"),
    ],
)
def test_an_unused_column_that_looks_as_if_it_matters_is_warned_of(tmp_path, text, flag):
    assert warned(load(tmp_path, text), flag)


def test_of_two_columns_for_one_role_the_first_that_is_filled_speaks(tmp_path):
    text = table("installed,broke,seen,status", [(day(0), day(3), day(9), "F"), (day(0), "NA", day(7), "S")])
    assert spans(load(tmp_path, text, map=["removed=broke", "removed=seen"])) == [(3, 3), (7, None)]


def test_of_a_life_cut_into_rows_only_the_last_is_in_service(tmp_path):
    loaded = load(tmp_path, "id,tstart,tstop,event\na,0,4,0\na,4,9,0\nb,0,3,0\nb,3,5,1\n")
    assert loaded.lives["in_service"].to_list() == [False, True, False, False]


def test_a_filter_that_cannot_reach_the_register_is_warned_of(tmp_path):
    register = write(tmp_path, table("unit,installed", [("a", day(0)), ("b", day(0))]), "units.csv")
    log = table("date,unit,site", [(day(6), "a", "N"), (day(3), "b", "S")])
    assert warned(load(tmp_path, log, register=register, where="site=N"), "--where keeps all of the register")


def test_a_column_that_numbers_the_rows_does_not_count_them(tmp_path):
    assert len(spans(load(tmp_path, "N,hours\n1,5\n2,6\n3,7\n"))) == 3


def test_the_population_adds_the_survivors_to_a_list_of_failures(tmp_path):
    assert spans(load(tmp_path, "hours\n5\n9\n", population=4)) == [(5, 5), (9, 9), (9, None), (9, None)]
    with pytest.raises(InputError, match="2 units, more than --population 1"):
        load(tmp_path, "hours\n5\n9\n", population=1)


def test_the_rest_of_a_dated_population_runs_from_the_first_installation(tmp_path):
    text = table(DATED, [("a", day(0), day(4), "F"), ("a", day(4), day(6), "F")])
    assert spans(load(tmp_path, text, population=2, as_of=day(30))) == [(2, 2), (4, 4), (30, None)]


def test_the_window_cuts_spells_at_both_ends(tmp_path):
    spells = [("a", 0, 5), ("b", 0, 15), ("c", 12, 40), ("d", 31, 35)]
    text = table(DATED, [(unit, day(start), day(end), "failed") for unit, start, end in spells])
    loaded = load(tmp_path, text, observed_from=day(10), as_of=day(30))
    assert ages(loaded, "in_service", "entered", "ended") == [
        (10, 15, 15, False, datetime(2020, 1, 11), datetime(2020, 1, 16)),
        (0, 18, None, True, datetime(2020, 1, 13), datetime(2020, 1, 31)),
    ]
    assert (loaded.reading.counts.accepted, loaded.reading.counts.filtered) == (2, 2)
    assert (loaded.reading.observed_from, loaded.reading.as_of) == ("2020-01-11", "2020-01-31")


def test_a_serial_keeps_its_age_over_a_removal_and_a_position_does_not(tmp_path):
    rows = [("x", day(0), day(10), "removed"), ("x", day(20), day(25), "failed"), ("x", day(30), None, None)]
    by_serial = load(
        tmp_path, table("serial,installed,removed,status", rows), as_of=day(32), time_unit="hours"
    )
    assert ages(by_serial, "unit_age") == [(0, 360, 360, 360), (0, 48, None, 408)]
    by_position = load(tmp_path, table(DATED, rows), as_of=day(32))
    assert ages(by_position, "in_service") == [(0, 10, None, False), (0, 5, 5, False), (0, 2, None, True)]


def test_a_serial_that_changes_fleet_enters_the_new_one_at_its_age(tmp_path):
    rows = [("n", "x", day(0), day(10), "removed"), ("s", "x", day(20), day(25), "failed")]
    loaded = load(tmp_path, table("fleet,serial,installed,removed,status", rows))
    assert ages(loaded, "fleet") == [(0, 10, None, "n"), (10, 15, 15, "s")]


def test_with_a_serial_two_parts_may_share_an_asset(tmp_path):
    rows = [(serial, "truck", day(0), day(9), "failed") for serial in "xy"]
    assert load(tmp_path, table(f"serial,{DATED}", rows)).lives["unit"].to_list() == ["x", "y"]


def test_events_at_one_instant_are_one_and_the_time_before_the_first_is_left_out(tmp_path):
    log = table("date,asset,failure mode", [(day(5), "a", "x"), (day(9), "a", None), (day(9), "a", "leak")])
    planned = write(tmp_path, table("day,machine", [(day(9), "a"), (day(12), "a")]), "planned.csv")
    loaded = load(tmp_path, log, replacements=planned, as_of=day(20))
    assert ages(loaded, "mode", "unit_age", "line") == [
        (0, 4, 4, "leak", 4, 4),
        (0, 3, None, None, 7, 3),
        (0, 8, None, None, 15, 3),
    ]
    assert loaded.reading.counts.accepted == 5
    assert left_out(loaded) == {"spans of unknown age before a position's first event": 1}


def test_a_register_gives_fleets_first_lives_survivors_and_retirements(tmp_path):
    units = [("01", "n", day(0), None), ("02", "n", day(2), day(8)), ("03", "s", day(4), None)]
    register = write(tmp_path, table("unit,model,installed,retired", units), "units.csv")
    log = table("date,unit,component", [(day(6), 1, "seal"), (day(10), 1, "seal"), (day(7), 9, "seal")])
    loaded = load(tmp_path, log, register=register, map="fleet=model", observed_from=day(1), max_rejected=1)
    assert ages(loaded, "fleet", "unit", "in_service") == [
        (1, 6, 6, "n", "01", False),
        (0, 4, 4, "n", "01", False),
        (0, 0, None, "n", "01", True),
        (0, 6, None, "n", "02", False),
        (0, 6, None, "s", "03", True),
    ]
    assert set_aside(loaded) == {4: "in_register"}


def test_where_on_the_register_filters_its_units_and_their_events(tmp_path):
    register = write(
        tmp_path, table("unit,site,installed", [("a", "N", day(0)), ("b", "S", day(0))]), "units.csv"
    )
    log = table("date,unit", [(day(6), "a"), (day(3), "b")])
    loaded = load(tmp_path, log, register=register, where="Site=n")
    assert spans(loaded) == [(0, None), (6, 6)]
    assert (loaded.reading.counts.quarantined, loaded.reading.counts.filtered) == (0, 2)


def test_one_log_may_hold_both_failures_and_planned_replacements(tmp_path):
    log = table("date,unit,order type", [(day(0), "a", "PM02"), (day(4), "a", "PM01"), (day(9), "a", "PM02")])
    assert spans(load(tmp_path, log, map="status=order type", failed="PM01")) == [
        (0, None),
        (4, 4),
        (5, None),
    ]
    assert warned(load(tmp_path, log, shape="events"), "Every row was counted as a failure")


def test_an_asset_that_falls_silent_is_warned_of_and_can_be_retired(tmp_path):
    log = table(
        "date,unit",
        [(day(n), unit) for unit, end in (("old", 100), ("new", 1000)) for n in range(0, end + 1, 10)],
    )
    loaded = load(tmp_path, log)
    assert warned(loaded, "The records of old (2020-04-10) stop")
    assert warned(loaded, "--retire-after 899")
    assert loaded.lives["lower"].sum() == 2000
    retired = load(tmp_path, log, retire_after=899)
    assert retired.lives["lower"].sum() == 1100
    assert retired.lives.filter("in_service")["unit"].to_list() == ["new"]


def test_twin_repairs_are_both_real(tmp_path):
    text = "id,time,status\na,30,0\na,10,1\na,10,1\nb,7,0\n"
    expected = [(0, 10, 10, 10), (0, 0, 7, 10), (0, 20, None, 30), (0, 7, None, 7)]
    assert ages(load(tmp_path, text, shape="recurrent"), "unit_age") == expected
    counted = load(tmp_path, "id,time,status,count\na,30,0,1\na,10,1,2\nb,7,0,1\n", shape="recurrent")
    assert sorted(ages(counted, "unit_age"), key=str) == sorted(expected, key=str)


def test_a_repaired_unit_with_no_end_of_watching_is_warned_of(tmp_path):
    assert warned(load(tmp_path, "id,time\na,3\na,9\n", shape="recurrent"), "only to their last repair")


def test_snapshots_enter_at_their_meter_and_count_their_last_day_whole(tmp_path):
    rows = [
        (0, "a", 0, 100),
        (1, "a", 1, 124),
        (2, "a", 1, 124),
        (0, "b", 0, None),
        (1, "b", 0, 74),
        (2, "b", 0, 98),
        (0, "c", 0, 5),
    ]
    text = table("date,serial,failure,power on hours", [(day(n), *rest) for n, *rest in rows])
    assert ages(load(tmp_path, text), "in_service") == [
        (100, 148, 148, False),
        (50, 122, None, True),
        (5, 29, None, False),
    ]
    assert ages(load(tmp_path, text, as_of=day(0)))[0] == (100, 124, None)


def test_a_meter_that_is_not_a_clock_gives_ages_by_its_readings(tmp_path):
    rows = [(day(n), "a", int(n == 1), meter) for n, meter in enumerate([100, 108, 116, 124])]
    text = table("date,unit,failure,meter", rows)
    assert ages(load(tmp_path, text, time_unit="km")) == [(100, 108, 108), (8, 16, None)]
    assert warned(load(tmp_path, text, time_unit="hours"), "0.33 times the pace of the calendar")
    with pytest.raises(InputError, match="--time-unit"):
        load(tmp_path, text)


NEVADA = ",,RETURNS,\n,SHIP,Feb. 2020,Mar. 2020\nJan. 2020,10,1,2\nFeb. 2020,20,-,3\nMar. 2020,5,-,-\n"


def chart(loaded):
    return sorted(ages(loaded, "count"), key=str)


def test_a_nevada_chart_gives_exact_ages_in_months_and_its_survivors(tmp_path):
    expected = [(0, 0, None, 5), (0, 1, 1, 1), (0, 1, 1, 3), (0, 1, None, 17), (0, 2, 2, 2), (0, 2, None, 7)]
    assert chart(load(tmp_path, NEVADA, rounded="exact")) == expected
    by_age = "month,sold,1,2\n2020-01,10,1,2\n2020-02,20,3,\n2020-03,5,,\n"
    assert chart(load(tmp_path, by_age, rounded="exact")) == expected


def test_the_window_cuts_a_nevada_chart(tmp_path):
    assert chart(load(tmp_path, NEVADA, rounded="exact", as_of="2020-02-15")) == [
        (0, 0, None, 20),
        (0, 1, 1, 1),
        (0, 1, None, 9),
    ]
    late = chart(load(tmp_path, NEVADA, rounded="exact", observed_from="2020-02-01"))
    assert late[-2:] == [(1, 2, 2, 2), (1, 2, None, 7)]
