"""The maintenance figures of every kind of run, against a log that is small enough to add up by hand."""

import json

import pytest
from msgspec.structs import replace
from support.command import answer
from support.projects import (
    LOG_WINDOW,
    OUTAGE_FLAGS,
    OUTAGES,
    QUICK,
    STATION,
    latest_results,
    lives_csv,
    query_rows,
    run_stages,
    write_file,
    write_log_project,
    write_project,
)

from fleetrel.project.demo.simulated_downtime import downtime_log
from fleetrel.project.folder import ProjectFolder
from fleetrel.project.request import RunRequest, Scope
from fleetrel.project.run import hold_run_lock, start_run
from fleetrel.project.stages import ingest
from fleetrel.project.stages.republish import publish_again
from fleetrel.records.asking import as_flags
from fleetrel.records.gate.rules import polars_gate

# Units, failures, up-time, downtime, planned downtime and cost in OUTAGES. A unit is watched for 240 hours.
NORTH = (2, 4, 2 * 240 - 20 - 8, 6 + 10 + 2 + 2, 8, 100 + 50 + 700 + 200 + 10)
SOUTH = (1, 2, 240 - 4, 1 + 3, 0, 5 + 7)
SHEDS = """fleet,unit,component,hours,status
east,E1,pump,400,failed
east,E2,fan,900,failed
east,E3,fan,700,running
"""


def totals(published):
    return {
        each.fleet: pytest.approx(
            (each.units, each.failures, each.uptime, each.downtime, each.planned_downtime or 0, each.cost)
        )
        for each in published.results.maintenance
    }


def says_whole_units(figures):
    return any("whole units" in warning for warning in figures.warnings)


def test_a_full_run_has_the_figures_of_every_fleet_and_the_views_show_them(tmp_path):
    root = write_log_project(tmp_path)
    assert totals(run_stages(root)) == {"north": NORTH, "south": SOUTH}

    def north(columns, view, order):
        return query_rows(root, f"SELECT {columns} FROM {view} WHERE fleet = 'north' ORDER BY {order}")

    assert north("units, failures, uptime, downtime, planned_downtime, cost", "maintenance", 1) == [
        pytest.approx(NORTH)
    ]
    assert north("mtbf, mttr, availability, date_diff('hour', started, ended)", "maintenance", 1) == [
        pytest.approx((452 / 4, 20 / 4, 452 / 480, 240))
    ]
    amounts = "failures, downtime, cost"
    assert north(f"rank, unit, {amounts}", "maintenance_by_unit", 1) == [
        (1, "N2", 2, 12, 710),
        (2, "N1", 2, 8, 350),
    ]
    assert north("component, downtime", "maintenance_by_component", "rank") == [("fan", 12), ("pump", 8)]
    assert north("mode, downtime", "maintenance_by_mode", "rank") == [("noise", 12), ("leak", 6), ("jam", 2)]
    assert north(f"month, {amounts}", "maintenance_by_month", 1) == [
        ("2024-01", 2, 16, 850),
        ("2024-02", 2, 4, 210),
    ]
    assert north("line, failed, downtime_hours, cost", "events", "started") == [
        (2, True, 6, 150), (4, True, 10, 700), (5, False, 8, 30), (6, True, 2, 200), (7, True, 2, 10)
    ]  # fmt: skip
    assert north("unit, time", "service", 1) == [("N1", 240), ("N2", 240)]
    stored = latest_results(root)["maintenance"][0]
    bounds = [stored[name][end] for name in ("mtbf", "availability_bounds") for end in ("lower", "upper")]
    assert north("mtbf_lower, mtbf_upper, availability_lower, availability_upper", "maintenance", 1) == [
        tuple(bounds)
    ]


EVENTS = "unit,date,status,cost,downtime hours\n" + "".join(
    f"U{k % 3},2024-{k % 12 + 1:02}-{k + 1:02},{'failed' if k % 4 else 'replaced'},{10 * k},{k % 5}\n"
    for k in range(20)
)
COUNTS = "unit,years,failures,length\nA,10,3,1.5\nB,12,0,2\nC,7,5,0.5\n"


@pytest.mark.parametrize(
    ("text", "flags", "failures"),
    [
        (OUTAGES, {**OUTAGE_FLAGS, **LOG_WINDOW, "map": ["start=down from", "end=down until"]}, [4, 2]),
        (
            EVENTS,
            {"shape": "events", "failed": "failed", "map": ["cost=cost", "downtime=downtime hours"]},
            [15],
        ),
        (COUNTS, {"shape": "counts", "map": ["exposure=years", "failed=failures", "size=length"]}, [8]),
        (lives_csv(6), {}, [6]),
    ],
    ids=["outages", "events with costs", "counts", "lives"],
)
def test_a_run_gives_the_figures_that_fit_gives_also_from_a_stored_version(tmp_path, text, flags, failures):
    path = write_file(write_project(tmp_path) / "records.csv", text)
    fitted = answer("fit", path, "--distribution", "exponential", *as_flags(flags))["maintenance"]
    assert [fleet["failures"] for fleet in fitted] == failures
    for request in ({"files": (str(path),), "flags": flags}, {}):
        run_stages(tmp_path, **request)
        assert latest_results(tmp_path)["maintenance"] == fitted


def test_pooled_fleets_have_one_set_of_figures_and_earlier_runs_keep_their_names(tmp_path):
    first = run_stages(write_log_project(tmp_path)).results.run.id
    root = write_log_project(tmp_path, "fleets: {works: [north, south]}")
    both = tuple(map(sum, zip(NORTH, SOUTH, strict=True)))
    published = run_stages(root)
    assert totals(published) == {"works": both}
    assert not published.results.warnings
    assert totals(run_stages(root, kind="analysis", scope=Scope("works"))) == {"works": both}
    for view in ("events", "service"):
        names = f"SELECT DISTINCT fleet, recorded_fleet FROM history.{view} WHERE run = '{{}}' ORDER BY 2"
        assert query_rows(root, names.format(first)) == [("north", "north"), ("south", "south")]
        assert query_rows(root, names.format(published.results.run.id)) == [
            ("works", "north"),
            ("works", "south"),
        ]


def test_pooling_that_makes_one_unit_of_two_namesakes_is_warned_of(tmp_path):
    root = write_log_project(tmp_path, "fleets: {works: [north, south]}", OUTAGES.replace("S1", "N1"))
    results = run_stages(root).results
    assert results.maintenance[0].units == 2
    assert any("(1, such as 'N1') stand in several of the fleets pooled" in text for text in results.warnings)


def test_a_run_of_one_fleet_has_that_fleets_figures_and_leaves_the_views_alone(tmp_path):
    root = write_log_project(tmp_path, sheds=SHEDS)
    write_file(root / "systems" / "station.yaml", STATION)  # needs north
    run_stages(root)
    published = run_stages(root, kind="analysis", scope=Scope("south"))
    assert totals(published) == {"south": SOUTH}
    assert not says_whole_units(published.results.maintenance[0])
    assert query_rows(root, "SELECT fleet FROM maintenance ORDER BY 1") == [("east",), ("north",), ("south",)]


def test_a_run_of_one_component_has_the_whole_figures_of_its_fleets_and_says_so(tmp_path):
    root = write_log_project(tmp_path, sheds=SHEDS)
    whole = run_stages(root).results.maintenance
    published = run_stages(root, kind="analysis", scope=Scope(component="fan"))
    assert totals(published) == {"east": (3, 2, 400 + 900 + 700, None, 0, None), "north": NORTH}
    for figures, of_full_run in zip(published.results.maintenance, whole, strict=False):
        assert says_whole_units(figures)
        assert replace(figures, warnings=figures.warnings[1:]) == of_full_run


def test_a_redundancy_run_has_the_figures_of_the_fleets_that_its_parts_are_fitted_to(tmp_path):
    root = write_log_project(tmp_path, sheds=SHEDS)
    write_file(root / "systems" / "station.yaml", STATION)
    published = run_stages(root, kind="redundancy")
    assert totals(published) == {"north": NORTH}
    assert says_whole_units(published.results.maintenance[0])
    write_file(
        root / "systems" / "station.yaml",
        STATION.replace("fitted: {fleet: north, component: pump}", "reliability: 0.5"),
    )
    assert totals(run_stages(root, kind="redundancy")) == {}


def test_a_partial_run_finds_a_repair_that_is_fitted_to_a_fleet_outside_its_scope(tmp_path):
    root = write_project(tmp_path, sheds=SHEDS, works=downtime_log())
    pump = "{fitted: {fleet: east, component: pump}, repair: {fitted: {fleet: works}}}"
    write_file(root / "systems" / "pump.yaml", f"mission: 10\ncomponents: {{pump: {pump}}}\nstructure: pump")
    published = run_stages(root, kind="analysis", scope=Scope("east"))
    assert (published.results.problems, list(totals(published))) == ((), ["east"])
    assert published.results.systems == run_stages(root).results.systems


@pytest.mark.parametrize(
    ("kind", "scope", "fleets"),
    [
        ("fleet", Scope(), {"north", "south"}),
        ("analysis", Scope("south"), {"south"}),
        ("analysis", Scope(component="fan"), {"north"}),
    ],
)
def test_only_the_history_of_the_fleets_that_a_run_needs_is_read(tmp_path, kind, scope, fleets):
    folder = ProjectFolder.at(write_log_project(tmp_path))
    with hold_run_lock(folder, print):
        run = start_run(RunRequest(folder, kind, scope), print)
        ingest.ingest_source(run, run.plan.sources[0], polars_gate)
        ingest.assemble_lives(run)
    assert set(run.history.events["fleet"]) == set(run.history.service["fleet"]) == fleets


def test_a_back_dated_run_counts_only_what_had_happened(tmp_path):
    # After 52 hours, N2 has been down for 4 of its 10.
    published = run_stages(
        write_log_project(tmp_path), kind="analysis", scope=Scope(as_of="2024-01-27 04:00")
    )
    assert totals(published) == {"north": (2, 2, 2 * 52 - 10, 6 + 4, 0, 850), "south": (1, 1, 51, 1, 0, 5)}


def test_a_run_dated_before_a_log_begins_has_no_figures_of_it(tmp_path):
    published = run_stages(
        write_log_project(tmp_path, sheds=SHEDS), kind="analysis", scope=Scope(as_of="2024-01-01")
    )
    assert list(totals(published)) == ["east"]


@pytest.mark.parametrize(
    "damage", ["\0", OUTAGES.replace("2024-01-27", "soon")], ids=["unreadable", "refused"]
)
def test_a_source_that_keeps_its_last_good_version_keeps_its_figures(tmp_path, damage):
    run_stages(write_log_project(tmp_path))
    published = run_stages(write_log_project(tmp_path, text=damage))
    assert published.input_error
    assert totals(published) == {"north": NORTH, "south": SOUTH}
    assert query_rows(tmp_path, "SELECT count(*) FROM events") == [(7,)]


def test_a_copy_of_a_log_doubles_nothing(tmp_path):
    entries = [{"name": name, "files": "data/log.csv", **OUTAGE_FLAGS, **LOG_WINDOW} for name in "ab"]
    published = run_stages(write_project(tmp_path, f"{QUICK}sources: {json.dumps(entries)}", log=OUTAGES))
    assert totals(published) == {"north": NORTH, "south": SOUTH}
    assert query_rows(tmp_path, "SELECT count(*) FROM events") == [(7,)]


def test_a_run_is_published_again_with_the_figures_that_it_had(tmp_path):
    first = run_stages(write_log_project(tmp_path)).results
    run_stages(write_log_project(tmp_path, "fleets: {works: [north, south]}"))
    folder = ProjectFolder.at(tmp_path)
    assert publish_again(folder, first.run.id, None, print).results.maintenance == first.maintenance
    of_north = publish_again(folder, first.run.id, "north", print)
    assert totals(of_north) == {"north": NORTH}
    assert of_north.results.sources == first.sources
