"""The plain figures, against sums by hand and by brute force."""

import msgspec
import numpy as np
import polars as pl
import pytest
from support.maintenance import at, event, fleet_of, fleet_of_files, fleet_of_lives, fleets_of, watched

from fleetrel.analysis.catalogue import ANALYSES, AnalysisInputs
from fleetrel.analysis.options import Options
from fleetrel.base.history import History
from fleetrel.base.lives import conform_to_schema
from fleetrel.life.analysis import analyse_lives
from fleetrel.life.options import LifeOptions
from fleetrel.maintenance.analysis import analyse_maintenance
from fleetrel.maintenance.batches import BATCH_ROWS
from fleetrel.maintenance.results import Maintenance
from fleetrel.records.results import FileRead, Reading


def reading(shape, *roles, name="log"):
    return Reading(
        name, shape, (FileRead("log.csv", "", 0, "records", "", 0, {role: role for role in roles}),)
    )


def test_a_small_log_solved_by_hand():
    events = [
        event("a", 100, 10, cost=50.0, mode="leak"),
        event("a", 740, 20, cost=70.0, mode="jam"),  # January ends at hour 744
        event("b", 300, 6, cost=500.0),
        event("b", 800, 4, cost=9.0, failed=False),
    ]
    fleet = fleet_of(events, [watched("a"), watched("b"), watched("c", 500)])
    assert (fleet.units, fleet.failures, fleet.uptime) == (3, 3, 2460)
    assert (fleet.downtime, fleet.planned_downtime, fleet.cost, fleet.planned_cost) == (36, 4, 620, 9)
    assert (fleet.mtbf.value, fleet.mttr.value, fleet.availability) == (820, 12, 2460 / 2500)
    assert fleet.cost_rate.value == 620 / 2460
    assert [(u.name, u.failures, u.uptime, u.mttr) for u in fleet.by_unit] == [
        ("a", 2, 970, 15),
        ("b", 1, 990, 6),
        ("c", 0, 500, None),
    ]
    assert [(mode.name, mode.share) for mode in fleet.by_mode] == [
        ("jam", 20 / 36),
        ("leak", 10 / 36),
        ("not stated", 6 / 36),
    ]
    assert [(m.name, m.failures, m.cost, m.is_whole) for m in fleet.by_month] == [
        ("2024-01", 3, 620, True),
        ("2024-02", 0, 0, False),
    ]
    assert [month.downtime for month in fleet.by_month] == pytest.approx([20, 16])
    assert (fleet.by_component, fleet.warnings) == ((), ())
    assert msgspec.json.decode(msgspec.json.encode(fleet), type=Maintenance) == fleet


@pytest.mark.parametrize("seed", range(12))
def test_overlapping_sources_agree_with_a_count_hour_by_hour(seed):
    random, hours = np.random.default_rng(seed), 4000
    is_watched, is_down, is_failed = np.zeros((3, 3, hours), dtype=bool)
    events, service, failures = [], [], 0
    for unit in range(3):
        planted = np.zeros(hours, dtype=bool)
        for source in "pq":
            start, end = sorted(random.choice(hours // 100, 2, replace=False) * 100)
            service.append(watched(str(unit), int(start), int(end), source=source))
            is_watched[unit, start:end] = True
            for slot in range(start, end, 100):  # the stops of one source never touch
                if random.random() < 0.5:
                    begin, length, failed = (
                        slot + random.choice([5, 20, 40]),
                        random.choice([10, 50]),
                        random.random() < 0.7,
                    )
                    events.append(event(str(unit), begin, length, failed=bool(failed), source=source))
                    is_down[unit, begin : begin + length] = True
                    planted[begin] |= failed
        edges = np.flatnonzero(np.diff(is_down[unit], prepend=False, append=False)).reshape(-1, 2)
        for begin, end in edges:
            is_failed[unit, begin:end] = planted[begin:end].any()
            failures += planted[begin:end].any()
    fleet, is_up = fleet_of(events, service), is_watched & ~is_down
    assert (fleet.failures, fleet.uptime) == (failures, pytest.approx(is_up.sum()))
    assert (fleet.downtime, fleet.planned_downtime) == pytest.approx(
        (is_failed.sum(), (is_down & ~is_failed).sum())
    )
    assert fleet.availability == pytest.approx(is_up.sum() / is_watched.sum())
    assert {unit.name: unit.uptime for unit in fleet.by_unit} == pytest.approx(
        dict(zip("012", is_up.sum(axis=1), strict=True))
    )
    month_of_hour = np.array([f"{at(hour):%Y-%m}" for hour in range(hours)])
    for month in fleet.by_month:
        expected = [each[:, month_of_hour == month.name].sum() for each in (is_up, is_failed)]
        assert [month.uptime, month.downtime] == pytest.approx(expected, abs=1e-6)
    assert "several sources" in fleet.warnings[0]


def test_two_sources_pool_what_they_know_of_one_event_but_components_stay_apart():
    events = [
        event("a", 100, 5),
        event("a", 100, component="pump", cost=80.0, source="orders"),
        event("a", 300, component="pump", cost=1.0),
        event("a", 300, component="fan", cost=2.0, source="orders"),
    ]
    fleet = fleet_of(events, [watched("a"), watched("a", source="orders")])
    assert (fleet.failures, fleet.uptime, fleet.cost) == (3, 995, 83)
    assert [(each.name, each.failures, each.downtime) for each in fleet.by_component] == [
        ("pump", 2, 5),
        ("fan", 1, 0),
    ]


@pytest.mark.parametrize("batch_rows", [1, 70, BATCH_ROWS])
def test_a_fleet_gets_the_same_figures_alone_and_among_others(batch_rows, monkeypatch):
    monkeypatch.setattr("fleetrel.maintenance.batches.BATCH_ROWS", batch_rows)
    random = np.random.default_rng(1)
    fleets = {
        name: (
            [
                event(str(random.integers(4)), hour, random.exponential(3), fleet=name, mode=str(hour % 3))
                for hour in range(start + 30, start + 4000, step)
            ],
            [watched(str(unit), start, start + 4100, fleet=name) for unit in range(5)],
        )
        for name, start, step in (("b", 0, 70), ("a", 900, 110), ("c", -9000, 5000))
    }
    together = fleets_of(*([row for each in fleets.values() for row in each[kind]] for kind in (0, 1)))

    def rounded(results):
        return msgspec.json.Decoder(float_hook=lambda text: f"{float(text):.5g}").decode(
            msgspec.json.encode(results)
        )

    assert rounded(together) == rounded([fleet_of(*fleets[name]) for name in "abc"])


def test_the_up_time_of_a_life_table_is_its_groups_exposure_even_with_intervals():
    columns = {
        "component": list("ppqq"),
        "entry": [0, 5, 0, 2],
        "lower": [10, 20, 0, 30],
        "upper": [10, 40, 8, None],
        "count": [1, 2, 3, 4],
    }
    groups = analyse_lives(conform_to_schema(pl.DataFrame(columns)), LifeOptions(("exponential",)))
    fleet = fleet_of_lives(**columns)
    assert fleet.uptime == sum(group.exposure for group in groups) == 10 + 2 * 25 + 3 * 4 + 4 * 28
    assert (fleet.units, fleet.failures, fleet.by_unit, fleet.by_month, fleet.is_log) == (
        10,
        6,
        (),
        (),
        False,
    )
    assert (fleet.downtime, fleet.mttr, fleet.availability, fleet.cost, fleet.planned_cost) == (None,) * 5
    assert "that of a part" in fleet.warnings[0]


def test_without_dates_a_unit_has_the_time_of_its_longest_watched_component():
    fleet = fleet_of_lives(
        unit=list("aaab"), component=list("ppqq"), lower=[30, 40, 60, 5], upper=[30, None, None, 5]
    )
    assert (fleet.units, fleet.uptime) == (2, 75)


def test_time_units_are_converted_or_else_there_is_no_mtbf():
    lives = {"component": ["p", "q"], "lower": [48, 1], "upper": [48, 1]}
    assert fleet_of_lives(**lives, time_unit=["hours", "days"]).uptime == 72
    mixed = fleet_of_lives(**lives, time_unit=["hours", "cycles"])
    assert (mixed.failures, mixed.uptime, mixed.mtbf, mixed.time_unit) == (2, None, None, None)
    assert "hours and cycles" in mixed.warnings[0]


@pytest.mark.parametrize(
    ("unit", "downtime", "availability"), [("days", 2, 1000 / 1002), ("miles", 48, None)]
)
def test_stops_are_not_taken_off_time_that_is_up_time_already(unit, downtime, availability):
    fleet = fleet_of([event("a", 10, 48)], [watched("a", includes_stops=False, time_unit=unit)])
    assert (fleet.uptime, fleet.downtime, fleet.availability) == (1000, downtime, availability)


def test_a_stoppage_from_before_the_window_adds_time_but_no_failure():
    fleet = fleet_of([event("a", 0, 30, count=0, repair_hours=None), event("a", 99, 2)], [watched("a")])
    assert (fleet.failures, fleet.downtime, fleet.mttr.value) == (1, 32, 2)


def test_an_amount_is_null_with_no_column_and_zero_with_no_such_event():
    plain = fleet_of([], [watched("a")], [reading("events")])
    assert (plain.cost, plain.planned_cost, plain.downtime, plain.availability) == (None,) * 4
    full = fleet_of([], [watched("a")], [reading("outages", "end", "cost")])
    assert (full.cost, full.planned_cost, full.downtime, full.planned_downtime, full.availability) == (
        0,
        0,
        0,
        0,
        1,
    )
    assert (full.is_log, full.mttr, full.ranked_by) == (True, None, "failures")


def test_missing_and_impossible_amounts_are_told():
    events = [event("a", 1, 0, cost=5.0), event("a", 9), event("b", 5, 2000)]
    fleet = fleet_of(events, [watched("a"), watched("b")])
    assert (fleet.uptime, fleet.cost, fleet.mttr.value) == (1000, 5, 1000)
    for words in ("(1) add up to more", "(1) have no length", "(2) have no cost", "of no length (1)"):
        assert words in " ".join(fleet.warnings)


def test_a_unit_with_no_size_is_on_neither_side_of_the_rate():
    events = [event("a", 1), event("b", 2), event("b", 3)]
    fleet = fleet_of(events, [watched("a", size=2.0), watched("b"), watched("c", size=3.0)])
    assert fleet.rate_per_size.value == 1 / 5000
    assert "no size of their own (1)" in fleet.warnings[0]


def test_a_log_stored_without_its_history_gets_a_warning_and_no_figures():
    lives = conform_to_schema(
        pl.DataFrame({"fleet": ["f", "g"], "lower": 5.0, "upper": 5.0, "source": ["log", "t"]})
    )
    readings = [reading("events"), reading("lives", name="t")]
    [analysis] = [each for each in ANALYSES if each.name == "maintenance"]
    fields = analysis.across_groups(AnalysisInputs(lives, (), readings, Options(), History()))
    assert [fleet.fleet for fleet in fields["maintenance"]] == ["g"]
    assert [len(source.warnings) for source in fields["sources"]] == [1, 0]
    [mixed] = analyse_maintenance(lives.with_columns(fleet=pl.lit("f")), History(), readings, 0.9)
    assert mixed.failures == 1
    assert "leave out 'log'" in mixed.warnings[0]


def test_undated_exports_of_the_same_units_follow_the_lives(tmp_path):
    header = "fleet,unit,hours,status,km\n"
    texts = {
        "jan.csv": f"{header}f,a,500,running,2\nf,b,300,failed,1\n",
        "june.csv": f"{header}f,a,800,failed,2\nf,b,300,failed,1\n",
    }
    fleet = fleet_of_files(tmp_path, texts, map={"size": "km", "time": "hours"})
    assert (fleet.failures, fleet.uptime, fleet.rate_per_size.value) == (2, 1100, pytest.approx(2 / 1900))


@pytest.mark.parametrize(("of_a", "failures", "years"), [(3, 6, 5), (2, 3, 3)])
def test_two_sources_of_counts_add_up_unless_one_repeats_the_other(tmp_path, of_a, failures, years):
    header = "fleet,unit,days,failures\n"
    texts = {
        "first.csv": f"{header}f,a,365,2\nf,b,365,0\n",
        "second.csv": f"{header}f,a,365,{of_a}\nf,b,365,0\nf,c,365,1\n",
    }
    fleet = fleet_of_files(tmp_path, texts, shape="counts", map={"exposure": "days", "failed": "failures"})
    assert (fleet.failures, fleet.uptime) == (failures, years * 365)


def test_a_very_long_list_keeps_its_worst_and_says_so():
    ages = np.arange(1.0, 12_001)
    fleet = fleet_of_lives(unit=ages.astype(int), lower=ages, upper=ages)
    assert [unit.name for unit in fleet.by_unit] == [str(age) for age in range(1, 1001)]
    assert fleet.warnings == ("Of the 12,000 units, only the worst 1,000 are listed.",)


def test_planned_stops_alone_give_downtime_a_unit():
    fleet = fleet_of([event("a", 1), event("a", 9, 4, failed=False)], [watched("a")])
    assert (fleet.downtime, fleet.planned_downtime, fleet.downtime_unit) == (None, 4, "hours")


def test_planned_stops_of_which_none_has_a_length_are_told():
    fleet = fleet_of([event("a", 1, 4), event("a", 9, failed=False)], [watched("a")])
    assert fleet.planned_downtime is None
    assert "planned stops (1) have no length" in fleet.warnings[0]


def with_downtime(unit, start, hours, **fields):
    """A failure in a log of events, which has a downtime but no end."""
    return event(unit, start, downtime_hours=float(hours), repair_hours=float(hours), **fields)


@pytest.mark.parametrize(
    ("stops", "share", "months"),
    [
        ([(100, 60), (120, 40)], "40%", [644, 256]),
        ([(100, 100), (950, 300)], "62%", [600, 0]),
        ([(0, 500), (1, 400)], "44%", [0, 100]),
        ([(100, 99), (1000, 1)], None, [645, 255]),
    ],
)
def test_downtimes_of_events_that_overlap_or_outlast_the_window(stops, share, months):
    fleet = fleet_of([with_downtime("a", *stop) for stop in stops], [watched("a")])
    assert fleet.uptime == sum(months)
    assert [month.uptime for month in fleet.by_month] == pytest.approx(months)
    assert [f"{share} of the time stopped" in each for each in fleet.warnings] == [True] * bool(share)


def test_an_overbooked_unit_takes_no_time_from_the_months_of_others():
    fleet = fleet_of([with_downtime("a", 10, 300)], [watched("a", end=100), watched("b")])
    assert [month.uptime for month in fleet.by_month] == pytest.approx([744, 256])


def test_a_stoppage_from_before_the_window_stays_so_when_another_source_prolongs_it():
    events = [
        event("a", 0, 30, count=0, repair_hours=None),
        event("a", 20, 30, cost=5.0, source="other"),
        event("a", 200, 2, cost=1.0),
    ]
    fleet = fleet_of(events, [watched("a"), watched("a", source="other")])
    assert (fleet.failures, fleet.downtime, fleet.mttr.value, fleet.cost) == (1, 52, 2, 1)


@pytest.mark.parametrize(
    ("events", "mttr"),
    [
        ([with_downtime("a", 5, 48), with_downtime("a", 5, 24, source="other")], 48),
        ([event("a", 952, 48, repair_hours=None), event("a", 952, 24, source="other")], None),
    ],
)
def test_the_longer_of_two_lengths_is_both_the_downtime_and_the_repair(events, mttr):
    fleet = fleet_of(events, [watched("a"), watched("a", source="other")])
    assert (fleet.downtime, fleet.mttr and fleet.mttr.value) == (48, mttr)


def fleet_of_mains(folder, rows):
    text = "unit,component,years,failures,km\n" + "".join(f"{row}\n" for row in rows)
    roles = {"exposure": "years", "failed": "failures", "size": "km"}
    return fleet_of_files(folder, {"mains.csv": text}, shape="counts", map=roles)


def test_components_with_sizes_of_their_own_add_up_and_are_compared_by_size(tmp_path):
    rows = ["n,iron,10,100,100", "n,pvc,5,5,10", "s,iron,10,30,30", "s,pvc,10,30,30"]
    fleet = fleet_of_mains(tmp_path, rows)
    assert fleet.rate_per_size.value == pytest.approx(165 / (1000 + 50 + 300 + 300))
    assert [(each.expected, each.stands_out) for each in fleet.by_component] == [
        (pytest.approx(130), False),
        (pytest.approx(35), False),
    ]
    assert "as their sum" in fleet.warnings[0]


def test_a_size_that_is_repeated_for_each_component_counts_once(tmp_path):
    rows = [f"n,{part},1,3,{km}" for part in ("joint", "valve") for km in (10, 20)]
    assert fleet_of_mains(tmp_path, rows).rate_per_size.value == pytest.approx(12 / 30)
