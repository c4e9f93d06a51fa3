"""Order statistics and pooled rates, on data small enough to solve by hand."""

import numpy as np
import polars as pl
import pytest
from support.life_frames import life_table, lives
from support.life_reference import motors, simulated_lives

import fleetrel


def analysed(**columns):
    return fleetrel.fit(pl.DataFrame(columns), distributions=["weibull"])[0]


def test_order_statistic_rates_are_reciprocal_times_on_test():
    ranks = analysed(time=[60, 10, 100, 30], failed=1).order_statistics
    assert [rank.time for rank in ranks] == [10, 30, 60, 100]
    assert [1 / rank.rate for rank in ranks] == pytest.approx([40, 60, 60, 40])


def test_batches_are_averaged_rank_by_rank():
    ranks = analysed(time=[10, 30, 20, 50, 60], failed=[1, 1, 1, 1, 0], batch=list("aabbb")).order_statistics
    assert [rank.time for rank in ranks] == [15, 40]
    assert [rank.rate for rank in ranks] == pytest.approx([(1 / 20 + 1 / 60) / 2, (1 / 20 + 1 / 60) / 2])


def test_ties_suspensions_and_late_entries_share_the_time_on_test():
    ranks = analysed(
        time=[10, 10, 15, 30, 40], failed=[1, 1, 0, 1, 0], entry=[0, 0, 0, 0, 25]
    ).order_statistics
    assert [rank.rate for rank in ranks] == pytest.approx([2 / 40, 2 / 40, 1 / (5 + 20 + 5)])


def test_results_list_fifty_ranks_and_the_table_all():
    frame = lives(np.arange(1.0, 81), [1] * 80)
    assert len(fleetrel.fit(frame, distributions=["exponential"])[0].order_statistics) == 50
    assert life_table(frame, "order_statistics")["rate"].to_list() == pytest.approx(1 / np.arange(80, 0, -1))


def test_the_motors_give_the_published_class_rates():
    rates = [0.001784, 0.002967, 0.002929, 0.002547, 0.003101, 0.002819, 0.003445, 0.010336]
    [group] = fleetrel.fit(motors(), distributions=["weibull"])
    assert [window.rate.value for window in group.pooled_rates] == pytest.approx(rates, abs=5e-7)
    assert [rank.rate for rank in group.order_statistics] == pytest.approx(rates, abs=5e-7)
    graphical = group.other_estimates.chalabi_graphical
    assert (graphical.rate, graphical.beta) == pytest.approx((0.003, 0.012), rel=0.15)


def test_pooled_rates_account_for_every_failure_and_hour():
    frame = simulated_lives(np.random.default_rng(1), 100, late=True)
    windows = fleetrel.fit(frame, distributions=["weibull"])[0].pooled_rates
    assert sum(window.failures for window in windows) == frame.drop_nulls()["count"].sum()
    assert sum(window.exposure for window in windows) == pytest.approx(
        ((frame["lower"] - frame["entry"]) * frame["count"]).sum()
    )
