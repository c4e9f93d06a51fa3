"""--rounded: failures at rounded ages become intervals."""

import numpy as np
import pytest
from support.records import load, spans, table

from fleetrel.base.errors import InputError
from fleetrel.life.analysis import analyse_lives
from fleetrel.life.groups import GroupedLives
from fleetrel.life.options import LifeOptions
from fleetrel.planning.dated_lives import DatedLives
from fleetrel.planning.options import PlanningOptions
from fleetrel.planning.per_group import plan_groups

MONTHS = table("months,status", [(6, "F"), (18, "F"), (12, "S")])
CHART = "month,shipped,Jul 2023,Aug 2023,Sep 2023\nJun 2023,20,1,0,1\n"


@pytest.mark.parametrize(
    ("rounded", "expected"),
    [
        ("up", [(0, 6), (12, 18), (12, None)]),
        ("nearest", [(3, 9), (12, None), (15, 21)]),
        ("down", [(6, 12), (12, None), (18, 24)]),
        ("exact", [(6, 6), (12, None), (18, 18)]),
        (None, [(6, 6), (12, None), (18, 18)]),
    ],
)
def test_failures_become_intervals_and_suspensions_stay(tmp_path, rounded, expected):
    assert spans(load(tmp_path, MONTHS, rounded=rounded)) == expected


def test_the_step_survives_a_change_of_unit(tmp_path):
    failure = spans(load(tmp_path, MONTHS, rounded="up", time_unit="days"))[1]
    assert failure == pytest.approx((12 * 30.4375, 18 * 30.4375))


@pytest.mark.parametrize(("rounded", "first"), [("up", (0, 1)), ("nearest", (0, 0.5)), ("down", (0, 1))])
def test_a_failure_at_zero_lies_in_the_first_step(tmp_path, rounded, first):
    loaded = load(tmp_path, table("years,status", [(0, "F"), (2, "F"), (3, "S")]), rounded=rounded)
    assert spans(loaded)[0] == first


def test_an_interval_starts_no_earlier_than_the_watching(tmp_path):
    rows = table("years,status,entry", [(3, "F", 3), (4, "F", 1), (5, "S", 0)])
    assert spans(load(tmp_path, rows, rounded="nearest")) == [(3, 3.5), (3.5, 4.5), (5, None)]


def test_a_nevada_chart_is_rounded_up_by_default(tmp_path):
    assert spans(load(tmp_path, CHART))[:2] == [(0, 1), (2, 3)]
    assert spans(load(tmp_path, CHART, rounded="exact"))[:2] == [(1, 1), (3, 3)]
    sparse = "month,shipped,Jul 2023,Aug 2023\nJun 2023,20,0,1\n"  # every age in the lives is 2
    assert spans(load(tmp_path, sparse))[0] == (1, 2)


def test_a_unit_that_later_fails_ages_with_the_calendar_until_then(tmp_path):
    lives = load(tmp_path, CHART).lives
    dated = DatedLives.from_table(GroupedLives(lives).lives(np.array([0])), lives)
    august = np.array([np.datetime64("2023-08-01", "us").astype(float)])
    assert dated.ages_on(august)[dated.in_service_on(august)] == pytest.approx([2, 2], abs=0.02)


def test_rounding_invents_no_stops_and_leaves_the_repair_history_alone(tmp_path):
    days = np.cumsum(np.random.default_rng(0).integers(1, 6, 60))
    log = table("date,unit", [(np.datetime64("2020-01-01") + day, "A") for day in days])

    def plan(rounded):
        lives = load(tmp_path, log, shape="events", rounded=rounded).lives
        return plan_groups(lives, analyse_lives(lives, LifeOptions(("weibull",))), PlanningOptions(), 0.9)[0]

    assert plan("up").forecast.running_share is None
    assert plan("up").recurrence == plan("exact").recurrence


@pytest.mark.parametrize(("rounded", "whole"), [("up", np.ceil), ("nearest", np.round), ("down", np.floor)])
def test_each_rounding_recovers_the_true_law(tmp_path, rounded, whole):
    lives = 4 * np.random.default_rng(1).weibull(1.0, 20_000)
    ages, counts = np.unique(whole(lives), return_counts=True)
    loaded = load(tmp_path, table("years,count", zip(ages, counts, strict=True)), rounded=rounded)
    [group] = analyse_lives(loaded.lives, LifeOptions(("weibull",)))
    assert group.fits["weibull"].parameters == pytest.approx({"shape": 1, "scale": 4}, rel=0.02)


def test_an_unknown_rounding_is_refused(tmp_path):
    with pytest.raises(InputError, match="rounded cannot be 'ceil'"):
        load(tmp_path, MONTHS, rounded="ceil")
