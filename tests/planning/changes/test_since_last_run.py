"""What has changed in the groups between two runs: new failures, fits and advice."""

from datetime import datetime

import numpy as np
import polars as pl
import pytest
from msgspec.structs import asdict
from scipy import stats
from support.planning import censored_lives, fit_groups, plan_group, weibull_fleet, with_exact_law

from fleetrel.analysis.results import Group
from fleetrel.base.lives import conform_to_schema
from fleetrel.planning.changes.since_last_run import RunState, find_changes
from fleetrel.planning.options import Costs


def changes_between(before, now, *laws):
    return find_changes(
        RunState(before, fit_groups(before, *laws)), RunState(now, fit_groups(now, *laws)), 0.9
    )


def two_runs(seed, factor=1.0, step=100, units=500, **columns):
    """One fleet watched `step` longer, its hazard multiplied by `factor` meanwhile."""
    random = np.random.default_rng(seed)
    ages, hazard = random.uniform(0, 1000, units), random.standard_exponential(units)
    met = (ages / 1500) ** 2
    lives = 1500 * np.sqrt(np.where(hazard > met, met + (hazard - met) / factor, hazard))
    return censored_lives(lives, ages, **columns), censored_lives(lives, ages + step, **columns)


def test_new_failures_are_set_against_the_hazard_of_the_added_time_at_risk():
    before, now = (
        censored_lives([4, 12, 99, 99], [10, 10, 10, 0]),
        censored_lives([4, 12, 99, 99], [15, 15, 15, 5]),
    )
    earlier = RunState(before, with_exact_law(before, "weibull", shape=2, scale=10))
    [check] = find_changes(earlier, RunState(now, fit_groups(now)), 0.9).checks
    assert (check.observed, check.exposure, check.basis) == (1, 2 + 5 + 5, "added_records")
    assert check.expected == pytest.approx((1.2**2 - 1) + (1.5**2 - 1) + 0.5**2)


def test_the_p_value_allows_for_the_error_of_the_last_fit():
    before = censored_lives([50, 999], 100, count=[400, 9800])
    now = censored_lives([50, 105, 999], 110, count=[400, 60, 9740])
    [check] = changes_between(before, now, "exponential").checks
    # Given the 460 failures, those of the later time at risk are binomial.
    law = stats.binom(460, 97_700 / (97_700 + 1_000_000))
    assert check.p_value == pytest.approx(law.sf(60) + law.pmf(60) / 2, rel=0.05)


def test_a_failure_found_at_an_inspection_counts_the_hazard_it_probably_met():
    before = censored_lives([3, 4, 99], 10)
    now = before.head(2).vstack(conform_to_schema(pl.DataFrame({"lower": [10.0], "upper": [30.0]})))
    earlier = RunState(before, with_exact_law(before, "exponential", rate=0.1))
    [check] = find_changes(earlier, RunState(now, fit_groups(now)), 0.9).checks
    assert check.expected == pytest.approx(stats.truncexpon(2).mean())


def test_only_the_fleet_whose_rate_tripled_raises_an_alarm():
    runs = [two_runs(k, {3: 3.0, 5: 0.05}.get(k, 1.0), fleet=f"f{k:02}", units=1000) for k in range(40)]
    found = changes_between(*map(pl.concat, zip(*runs, strict=True)))
    assert found.alarms == 1
    assert (found.checks[0].fleet, found.checks[0].verdict) == ("f03", "more")
    assert (found.checks[-1].fleet, found.checks[-1].verdict) == ("f05", "fewer")
    assert found.summary.startswith("1 group had more failures than the last fit predicted.")
    assert "38 groups showed no clear departure" in found.summary


def test_five_hundred_healthy_groups_raise_no_alarm_though_some_look_bad_alone():
    runs = [two_runs(k, units=60, step=300, fleet=f"f{k:03}") for k in range(500)]
    found = changes_between(*map(pl.concat, zip(*runs, strict=True)))
    assert found.alarms == 0
    assert 5 <= sum(check.p_value < 0.05 for check in found.checks) <= 35
    assert not any(change.firm for change in found.groups if change.before and change.now)


def test_too_little_added_time_is_not_called_no_change():
    found = changes_between(*two_runs(0, step=1))
    assert found.checks[0].verdict == "cannot_tell"
    assert "too little" in found.summary


def test_the_same_records_in_another_order_and_unit_are_no_news():
    lives = weibull_fleet(time_unit="days")
    hours = lives.reverse().with_columns(pl.col("lower", "upper") * 24, time_unit=pl.lit("hours"))
    found = changes_between(lives, hours)
    assert (found.unchanged, found.checks, found.summary) == (1, (), "1 group had no new records.")


def test_a_failure_reported_late_still_counts_as_new():
    [check] = changes_between(censored_lives([4, 6, 99, 99], 10), censored_lives([4, 6, 9, 99], 20)).checks
    assert (check.basis, check.observed, check.exposure) == ("added_records", 1, 9)


def test_replaced_records_can_raise_an_alarm_but_never_reassure():
    alike, worse = (
        changes_between(weibull_fleet(0), weibull_fleet(3)),
        changes_between(weibull_fleet(0), weibull_fleet(1, scale=500)),
    )
    assert (alike.checks[0].basis, alike.checks[0].verdict) == ("all_records", "cannot_tell")
    assert "revised" in alike.summary
    assert worse.alarms == 1


def test_a_rolling_export_is_compared_by_its_dates():
    def export(lives, ages, installed):
        frame = censored_lives(lives, ages, time_unit="days")
        entered = pl.Series([datetime(2024, 1, day) for day in installed])
        return frame.with_columns(entered=entered, ended=entered + pl.duration(days="lower"))

    before = export([3, 8, 99, 14], [10, 10, 5, 5], [1, 1, 6, 6])
    [check] = changes_between(before, export([99, 14], [20, 20], [6, 6]), "exponential").checks
    assert (check.basis, check.observed, check.exposure) == ("later_dates", 1, 15 + 9)
    assert check.expected == pytest.approx(24 * 2 / 21)


def test_first_failures_of_a_spotless_fleet_are_an_alarm_only_when_wear_cannot_explain_them():
    before = censored_lives([999], 100, count=1000)
    few, many = (censored_lives([105, 999], 110, count=[count, 1000 - count]) for count in (1, 12))
    assert (changes_between(before, few).alarms, changes_between(before, many).alarms) == (0, 1)
    assert changes_between(before, many).checks[0].expected is None


def test_groups_that_came_went_or_changed_their_kind_of_unit_are_named():
    before = pl.concat([weibull_fleet(fleet="a", time_unit="hours"), weibull_fleet(fleet="b")])
    now = pl.concat([weibull_fleet(fleet="a", time_unit="miles"), weibull_fleet(fleet="c")])
    kinds = [(change.fleet, change.kind) for change in changes_between(before, now).groups]
    assert kinds == [("a", "not_compared"), ("b", "gone"), ("c", "new")]


def test_lives_that_are_not_those_of_the_fit_are_not_compared():
    before, now = two_runs(0)
    found = find_changes(RunState(now, fit_groups(before)), RunState(now, fit_groups(now)), 0.9)
    assert (found.unchanged, found.groups[0].kind) == (0, "not_compared")


def test_wear_that_sets_in_is_a_firm_change_of_law_and_trend():
    random = np.random.default_rng(0)
    lives = np.minimum(random.exponential(3000, 800), 500 + 500 * random.weibull(2, 800))
    found = changes_between(
        censored_lives(lives, 500), censored_lives(lives, 1000), "exponential", "weibull", "chalabi"
    )
    assert {
        change.kind: (change.before, change.firm) for change in found.groups if change.kind != "pattern"
    } == {
        "law": ("exponential", True),
        "trend": ("none_shown", True),
    }


def test_new_costs_that_move_the_replacement_age_are_a_change():
    lives = weibull_fleet(shape=3)

    def run(unplanned):
        advice = plan_group(lives, costs=(Costs(1, unplanned),)).replacement
        return RunState(lives, [Group(**asdict(fit_groups(lives)[0]), replacement=advice)])

    [change] = find_changes(run(5), run(50), 0.9).groups
    assert (change.kind, change.firm) == ("replacement", True)
    assert find_changes(run(5), run(1), 0.9).groups[0].now == "run to failure"
    assert find_changes(run(5), run(5.1), 0.9).groups == ()
