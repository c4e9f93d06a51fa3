"""Vintages: a change of design is found and forecast, and its look-alikes are not taken for one."""

from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest
from support.planning import fit_groups
from support.populations import TODAY, analysed_quickly, dated_lives, redesigned_fleet

from fleetrel.life.groups import GroupedLives
from fleetrel.planning.populations.change_search import SearchRange
from fleetrel.planning.populations.vintages import find_vintages


def vintages_of(table):
    groups = fit_groups(table)
    return list(
        find_vintages(GroupedLives(table).lives(np.arange(len(groups))), table, groups, True, 0.9).values()
    )


def days_ago(iso):
    return (TODAY - datetime.fromisoformat(iso)).days


@pytest.mark.parametrize(("new_scale", "changed"), [(3000, 800), (500, 400)])
def test_a_better_or_a_worse_design_is_dated_and_forecast_by_its_own_law(new_scale, changed):
    lives = redesigned_fleet(new_scale=new_scale, changed=changed)
    [group] = analysed_quickly(lives, horizon=200).groups
    assert group.vintages.differ
    assert days_ago(group.vintages.change) == pytest.approx(changed, abs=40)
    assert group.vintages.hazard_ratio.value == pytest.approx((1200 / new_scale) ** 2, rel=0.4)
    ages = lives.filter("in_service")["lower"].to_numpy()
    scales = np.where(ages > changed, 1200, new_scale)
    truth = -np.expm1((ages / scales) ** 2 - ((ages + 200) / scales) ** 2).sum()
    assert sum(part.first_failures.expected for part in group.populations) == pytest.approx(truth, rel=0.2)
    assert group.replacement == group.populations[-1].replacement


def test_a_new_design_with_no_failure_yet_borrows_the_shape():
    [group] = analysed_quickly(redesigned_fleet(new_scale=1e9)).groups
    earlier, current = group.populations
    assert (current.failures, current.borrows_shape) == (0, True)
    assert current.fits["weibull"].parameters["shape"] == pytest.approx(
        earlier.fits["weibull"].parameters["shape"], rel=0.01
    )
    assert 0 < current.first_failures.expected < 5


def test_a_life_that_entered_late_was_installed_when_its_age_was_zero():
    start = TODAY - timedelta(days=700)
    lives = redesigned_fleet(units=4000).filter(pl.col("ended") > start)
    entry = ((start - pl.col("entered")).dt.total_microseconds() / 864e8).clip(0)
    [found] = vintages_of(lives.with_columns(entry=entry, entered=pl.max_horizontal("entered", start)))
    assert days_ago(found.change) == pytest.approx(800, abs=40)


def test_the_allowance_for_the_search_matches_a_simulated_brownian_bridge():
    walks = np.random.default_rng(0).standard_normal((2000, 1000)).cumsum(axis=1)
    share = np.arange(1, 1001) / 1000
    z = (walks - share * walks[:, -1:])[:, 49:950] / np.sqrt(1000 * share * (1 - share))[49:950]
    searched = SearchRange(np.array(901.0), np.array(2 * np.log(19)))
    assert np.mean(searched.p_value(np.abs(z).max(axis=1)) <= 0.05) == pytest.approx(0.045, abs=0.015)


@pytest.mark.parametrize(("factor", "groups", "most"), [(1, 100, 7), (4, 20, 3)])
def test_one_design_is_seldom_parted_even_if_all_ages_fail_more_from_some_date(factor, groups, most):
    random, fleets = np.random.default_rng(0), np.repeat(np.arange(groups), 600)
    ages, hazard = random.uniform(0, 1500, len(fleets)), random.standard_exponential(len(fleets))
    before = ((ages - 600).clip(0) / 2000) ** 2
    lives = 2000 * np.sqrt(np.minimum(hazard, before + (hazard - before) / factor))
    found = vintages_of(dated_lives(lives, ages, fleet=fleets))
    assert sum(each.differ for each in found) <= most
    assert (sum(each.explained_otherwise for each in found) > groups / 2) == (factor > 1)


def renewal_log(scales, new_scales=None, changed=700):
    """Simulate positions whose part is renewed at each failure, by another design from `changed` days ago."""
    random, rows = np.random.default_rng(0), []
    for position, scale in enumerate(scales):
        left = 1500.0
        while left > 0:
            life = (new_scales[position] if new_scales and left < changed else scale) * random.weibull(1.5)
            rows.append((life, left, str(position)))
            left -= life
    lives, ages, units = zip(*rows, strict=True)
    return dated_lives(lives, np.array(ages), unit=units)


def test_a_log_in_which_the_worst_positions_supply_the_later_lives_has_no_vintages():
    [group] = analysed_quickly(renewal_log([150] * 40 + [4000] * 200)).groups
    assert (group.vintages.differ, group.vintages.explained_otherwise) == (False, True)
    assert any("change of design is not established" in warning for warning in group.warnings)


def test_a_few_machines_that_were_laid_up_are_no_vintage():
    [found] = vintages_of(
        renewal_log([10] * 5, [1e4] * 2 + [10] * 3, changed=300).filter(pl.col("unit") < "3")
    )
    assert not found.differ


def test_a_design_change_is_found_in_a_log_of_renewals():
    [found] = vintages_of(renewal_log([500] * 300, [1500] * 300))
    assert days_ago(found.change) == pytest.approx(700, abs=30)


def monthly_batches(table):
    return table.with_columns(batch=pl.col("entered").dt.strftime("%Y-%m"))


def test_an_old_design_is_not_taken_for_many_bad_batches():
    [group] = analysed_quickly(
        monthly_batches(redesigned_fleet(new_scale=6000, changed=1100, units=3000))
    ).groups
    assert [part.kind for part in group.populations] == ["earlier_vintage", "current"]


def test_a_worse_vintage_that_lies_within_one_batch_leaves_no_part_empty():
    lives = redesigned_fleet(new_scale=250, changed=200)
    batch = (pl.col("entered") - TODAY).dt.total_days().abs() // 450
    [group] = analysed_quickly(lives.with_columns(batch=batch.cast(pl.String))).groups
    assert len(group.populations) > 1
    assert sum(part.lives for part in group.populations) == group.lives
    assert all(part.lives for part in group.populations)


def test_a_bad_batch_is_not_taken_for_a_vintage():
    random = np.random.default_rng(0)
    ages = random.uniform(0, 1500, 2000)
    is_bad = (ages > 1250) & (ages < 1400)
    lives = np.where(is_bad, 900, 3000) * random.weibull(2, 2000)
    [group] = analysed_quickly(
        dated_lives(lives, ages, batch=np.where(is_bad, "bad", (ages // 300).astype(str)))
    ).groups
    assert [part.batches for part in group.populations] == [("bad",), ()]
    assert not group.vintages.differ


def test_a_first_failure_that_stands_alone_is_not_taken_for_a_shift_of_the_calendar():
    random, fleets = np.random.default_rng(0), np.repeat(np.arange(30), 500)
    ages = random.uniform(0, 1500, len(fleets))
    lives = np.where(ages > 900, 1400, 2800) * random.weibull(2, len(fleets))
    lives[::500], ages[::500] = 1, 1499
    assert sum(each.differ for each in vintages_of(dated_lives(lives, ages, fleet=fleets))) >= 20
