"""Sources: their settings, their several files, and several of them as one table."""

import pytest
from support.records import day, load, spans, table, write

from fleetrel.base.errors import InputError
from fleetrel.base.yaml_nodes import Node, parse_document
from fleetrel.records.load import load_source, load_sources
from fleetrel.records.reading_summary import reading_details, reading_headline
from fleetrel.records.source_grouping import group_into_sources
from fleetrel.records.source_settings import read_source, settings_of_source


def combined(folder, *contents, **flags):
    files = [write(folder, text, f"{n}.csv") for n, text in enumerate(contents)]
    loaded = load_sources(group_into_sources(files, flags))
    return loaded.lives, loaded.quarantine, loaded.readings, loaded.warnings


def test_a_pattern_makes_one_source_of_monthly_files(tmp_path):
    folder = tmp_path / "site [new]"
    write(folder, "When,Asset\n2020-01-05,a\n", "logs/orders-01.csv")
    write(folder, "When,Asset\n", "logs/orders-02.csv")
    write(folder, "Raised,Asset\n2020-03-05,a\n", "logs/orders-03.csv")
    entry = "{files: logs/orders-*.csv, map: {date: [When, Raised]}, as-of: 2020-03-06}"
    source = read_source(parse_document(entry), folder)
    assert source.name == "orders"
    assert spans(load_source(source)) == [(1, None), (60, 60)]
    assert read_source(Node.from_python(settings_of_source(source, folder)), folder) == source


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("shap: lives", "'shap' is not a key of a source. Did you mean 'shape'"),
        ("shape: life", "cannot be 'life'"),
        ("map: {tiem: hours}", "Did you mean 'time'"),
        ("map: hours", "ROLE=COLUMN"),
        ("as_of: 01/02/2020", "year first"),
        ("max_rejected: 10", "at most 1"),
        ("encoding: zip", "not a text encoding"),
    ],
)
def test_a_wrong_setting_is_pointed_at(tmp_path, entry, message):
    with pytest.raises(InputError, match=f"fleetrel.yaml, line 2: .*{message}"):
        read_source(parse_document(f"files: a.csv\n{entry}", "fleetrel.yaml"), tmp_path)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"map": "time=age"}, "no column 'age'.*hours, status"),
        ({"map": "fleet=site"}, "no column 'site', given with --map fleet"),
        ({"where": "site=a"}, "no column 'site', given with --where"),
        ({"where": "status=7"}, "no lives .*--where does not keep: 1"),
        ({"map": "meter=status", "shape": "lives"}, "no use for the role 'meter'"),
    ],
)
def test_a_flag_that_does_not_fit_the_file_is_refused(tmp_path, flags, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, "hours,status\n5,1\n", **flags)


def test_a_file_without_the_status_that_the_others_have_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"pumps1.csv: no column was recognised as the status"):
        load(tmp_path, "hours,status\n5,1\n", "hours\n9\n")


def test_where_keeps_any_of_a_columns_values_and_needs_all_columns(tmp_path):
    text = "hours,site,line\n1,N,1\n2,s ,1.0\n3,W,1\n4,N,2\njunk,W,2\n"
    loaded = load(tmp_path, text, where=["site=N", "site=S", "line=1"])
    assert spans(loaded) == [(1, 1), (2, 2)]
    assert loaded.reading.counts.filtered == 3


def test_files_are_fleets_of_their_own_unless_they_can_only_be_one():
    assert [source.name for source in group_into_sources(["a/north.csv.gz", "south.xlsx"])] == [
        "north",
        "south",
    ]
    [daily] = group_into_sources(["drives-2020-01-01.csv", "drives-2020-01-02.csv"], {"shape": "snapshots"})
    assert (daily.name, len(daily.files)) == ("drives", 2)


def daily(days):
    return table("fleet,date,serial,failure,meter", [("n", day(n), "a", int(n == 5), 10 + n) for n in days])


DATED = "fleet,unit,installed,removed,status\n"
# shape: (an export, a later one, the lives in both, flags)
EXPORTS = {
    "lives": (
        "fleet,serial,hours,status\nn,a,5,1\nn,b,6,0\nn,c,6,0\n",
        "fleet,serial,hours,status\nn,a,5,1\nn,b,8,1\nn,c,9,0\nn,d,1,0\n",
        [(1, None), (5, 5), (8, 8), (9, None)],
        {},
    ),
    "dated": (
        DATED + f"n,a,{day(0)},{day(4)},F\nn,a,{day(4)},,S\n",
        DATED + f"n,a,{day(4)},{day(9)},F\nn,a,{day(9)},,S\nn,b,{day(0)},{day(12)},F\n",
        [(3, None), (4, 4), (5, 5), (12, 12)],
        {},
    ),
    "events": (
        table("fleet,date,unit", [("n", day(n), "a") for n in (0, 2, 7)]),
        table("fleet,date,unit", [("n", day(n), "a") for n in (2, 7, 10)]),
        [(0, None), (2, 2), (3, 3), (5, 5)],
        {},
    ),
    "recurrent": (
        "fleet,unit,time,status\nn,a,3,1\nn,a,4,0\n",
        "fleet,unit,time,status\nn,a,3,1\nn,a,8,1\nn,a,9,0\n",
        [(1, None), (3, 3), (5, 5)],
        {"shape": "recurrent"},
    ),
    "snapshots": (daily(range(4)), daily(range(2, 6)), [(16, 16)], {"time_unit": "days"}),
    "snapshots end to end": (daily(range(3)), daily(range(3, 6)), [(16, 16)], {"time_unit": "days"}),
}


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("shape", EXPORTS)
def test_overlapping_exports_count_no_life_twice_in_one_source_or_in_two(tmp_path, shape, order):
    *exports, expected, flags = EXPORTS[shape]
    together = load(tmp_path, *exports[::order], **flags)
    assert spans(together) == expected
    assert together.quarantine.is_empty()
    lives, _, _, warnings = combined(tmp_path, *exports[::order], **flags)
    columns = ["unit", "entry", "lower", "upper", "in_service"]
    assert lives.select(columns).sort(columns).equals(together.lives.select(columns).sort(columns))
    assert "counted once" in warnings[0]


def test_a_later_nevada_chart_replaces_the_shipments_of_an_earlier(tmp_path):
    early = "month,shipped,2020-02,2020-03\n2020-01,3,1,0\n"
    assert spans(load(tmp_path, early, "month,shipped,2020-02,2020-03,2020-04\n2020-01,3,1,0,1\n")) == [
        (0, 1),
        (2, 3),
        (3, None),
    ]


def test_lives_with_no_id_are_never_taken_for_each_other(tmp_path):
    assert len(combined(tmp_path, "fleet,hours\nn,5\n", "fleet,hours\nn,5\nn,6\n")[0]) == 3


def test_the_same_bytes_under_another_name_count_once(tmp_path):
    text = "fleet,hours\nn,5\n"
    assert spans(load(tmp_path, text, text)) == [(5, 5)]
    lives, _, readings, warnings = combined(tmp_path, text, text)
    assert (len(lives), readings[1].counts.filtered) == (1, 1)
    assert "same bytes" in warnings[0]


def test_sources_of_one_fleet_are_converted_to_one_unit_or_refused(tmp_path):
    lives, *_ = combined(tmp_path, "fleet,hours\nn,5\n", "fleet,days\nn,2\ns,3\n")
    assert lives.select("upper", "time_unit").rows() == [(5, "hours"), (48, "hours"), (3, "days")]
    with pytest.raises(InputError, match="both hold fleet 'n', but ages in kilometres cannot be converted"):
        combined(tmp_path, "fleet,hours\nn,5\n", "fleet,km\nn,2\n")


def test_the_account_says_how_the_file_was_read(tmp_path):
    text = "Asset;Fitted;Removed;State;Shift\na;13/01/2020;20/01/2020;Failed;5\n"
    text += "b;15/01/2020;;OK;5\nc;01/03/2020;;OK;5\n"
    reading = load(tmp_path, text, as_of="2020-02-01").reading
    assert reading_headline(reading) == "pumps: read as dated; 3 rows, 2 accepted, 0 quarantined, 1 filtered"
    assert dict(reading_details(reading)) == {
        "File": "pumps.csv (semicolon-separated text, utf-8)",
        "Columns": "installed = Fitted, removed = Removed, status = State, unit = Asset",
        "Not used": "Shift",
        "Failure": "State is 'failed' (not 'ok')",
        "Unit": "days",
        "Window": "until 2020-02-01; dates are day first",
        "Left out": "rows dated after the end of observation: 1",
    }


def test_counts_of_two_years_in_two_sources_add_up(tmp_path):
    years = [
        "fleet,asset,uptime (h),failures\nf,A,900,0\nf,B,500,2\n",
        "fleet,asset,uptime (h),failures\nf,A,800,0\nf,B,500,2\n",
    ]
    lives, *_ = combined(tmp_path, *years)
    assert ((lives["lower"] * lives["count"]).sum(), lives.drop_nulls("upper")["count"].sum()) == (2700, 4)
    assert sorted(lives.filter("in_service")["unit"]) == ["A", "B"]
