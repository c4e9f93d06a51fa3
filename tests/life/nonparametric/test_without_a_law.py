"""Order statistics, ranks and survival curves, on data small enough to solve by hand."""

import numpy as np
import polars as pl
import pytest
from scipy import optimize, stats
from support.life_reference import motors, simulated_lives

import fleetrel
from fleetrel.base.lives import conform
from fleetrel.life.curves import find_curves
from fleetrel.life.nonparametric.chalabi_by_hand import from_graph, through
from fleetrel.life.nonparametric.tables import life_tables


def analysed(**columns):
    return fleetrel.fit(pl.DataFrame(columns), distributions=["weibull"])[0]


def lives(times, failed):
    return pl.DataFrame(
        {"lower": times, "upper": [t if f else None for t, f in zip(times, failed, strict=True)]}
    )


def table(frame, name):
    return life_tables(conform(frame), 0.9)[name]


def curves(frame):
    return find_curves(conform(frame), fleetrel.fit(frame), 0.9)[0]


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
    assert table(frame, "order_statistics")["rate"].to_list() == pytest.approx(1 / np.arange(80, 0, -1))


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


def test_three_points_of_a_chalabi_hazard_give_the_law_back():
    found = through((50, 1.8474956e-3), (150, 2.6528723e-3), (400, 2.9827175e-3))
    assert (found.rate, found.alpha, found.beta) == pytest.approx((0.003, 0.3, 0.012), rel=1e-5)
    assert through((1, 1.0), (2, 2.0), (3, 4.0)) is None


def test_the_traffic_example_counts_from_the_location():
    found = from_graph(0.00032, 0.000052, 33 - 18)
    assert (found.alpha, found.beta) == pytest.approx((6.15, 0.376), rel=1e-3)


def test_class_estimates_follow_the_course_notes():
    frame = pl.DataFrame({"lower": [0.0, 5, 7], "upper": [5.0, 7, None], "count": [15, 9, 76]})
    row = table(frame, "classes").row(1, named=True)
    assert (row["rank_reliability"], row["rank_density"], row["rank_rate"]) == pytest.approx(
        (0.76, 0.045, 9 / 170)
    )


@pytest.mark.parametrize(("size", "first"), [(20, 0.7 / 20.4), (21, 1 / 22), (50, 1 / 51), (51, 1 / 51)])
def test_the_rank_estimator_switches_with_the_number_of_units(size, first):
    assert curves(lives(np.arange(1.0, size + 1), [1] * size)).positions.value[0] == pytest.approx(first)


def test_suspensions_give_johnsons_adjusted_ranks_and_their_line():
    frame = lives([5100.0, 9500, 15000, 22000, 40000], [1, 0, 1, 0, 1])
    shares = (np.array([1, 2.25, 4.125]) - 0.3) / 5.4
    assert curves(frame).positions.value == pytest.approx(shares)
    line = stats.linregress(np.log(-np.log1p(-shares)), np.log([5100, 15000, 40000]))
    found = fleetrel.fit(frame)[0].other_estimates.rank_regression
    assert (found.shape, found.scale, found.r_squared) == pytest.approx(
        (1 / line.slope, np.exp(line.intercept), line.rvalue**2)
    )


def test_tied_failures_take_a_rank_each():
    assert curves(lives([3.0, 3, 3, 8], [1] * 4)).positions.value == pytest.approx(
        (np.arange(1, 5) - 0.3) / 4.4
    )


@pytest.mark.filterwarnings("ignore:The confidence interval is undefined")
def test_kaplan_meier_and_its_bounds_match_scipy():
    rng = np.random.default_rng(2)
    times, failed = (
        np.append(rng.integers(1, 30, 80), 40).astype(float),
        np.append(rng.random(80) < 0.6, False),
    )
    found = table(lives(times, failed), "survival")
    reference = stats.ecdf(stats.CensoredData.right_censored(times, ~failed)).sf
    place = np.searchsorted(reference.quantiles, found["time"])
    assert found["reliability"].to_list() == pytest.approx(reference.probabilities[place])
    band = reference.confidence_interval(0.9, method="log-log")
    assert found["lower"].to_list() == pytest.approx(band.low.probabilities[place])
    assert found["upper"].to_list() == pytest.approx(band.high.probabilities[place])


def test_a_late_entry_joins_the_risk_set_after_its_age():
    found = table(
        lives([4.0, 6, 9, 10], [1, 1, 1, 0]).with_columns(entry=pl.Series([0, 0, 4, 5])), "survival"
    )
    assert found["at_risk"].to_list() == [2, 3, 2]
    assert found["reliability"].to_list() == pytest.approx([1 / 2, 1 / 3, 1 / 6])
    assert found["cumulative_hazard"].to_list() == pytest.approx([1 / 2, 5 / 6, 4 / 3])


def test_turnbull_on_single_inspections_is_the_isotonic_share_failed():
    ages, inspected, failed = (
        np.arange(1.0, 7),
        np.array([20, 30, 10, 40, 25, 15]),
        np.array([2, 9, 1, 20, 10, 12]),
    )
    frame = pl.DataFrame(
        {"lower": [*0 * ages, *ages], "upper": [*ages, *[None] * 6], "count": [*failed, *inspected - failed]}
    )
    found = table(frame, "survival")
    steps = found["reliability"].to_numpy()[np.searchsorted(found["time"], ages, "right") - 1]
    assert 1 - steps == pytest.approx(
        optimize.isotonic_regression(failed / inspected, weights=inspected).x, abs=1e-5
    )


def test_no_step_curve_beats_turnbulls_with_late_entry():
    frame = simulated_lives(np.random.default_rng(4), 25, late=True, intervals=0.7)
    entry, lower, upper, count = frame.to_numpy().T
    exact, ages = lower == upper, np.unique(np.concatenate([entry, lower, upper[upper > 0]]))

    def likelihood(hazard):
        def alive(at, side="right"):
            return np.cumprod(np.append(1, 1 - hazard))[np.searchsorted(ages, at, side)]

        chance = np.where(exact, alive(lower, "left"), alive(lower)) - np.where(upper > 0, alive(upper), 0)
        return count @ np.log(chance / alive(entry))

    found, hazard = table(frame, "survival"), np.zeros(len(ages))
    hazard[np.searchsorted(ages, found["time"])] = (found["failures"] / found["at_risk"]).clip(0, 1 - 1e-9)
    limits = [(1e-9, 1 - 1e-9)] * len(ages)
    best = optimize.minimize(
        lambda h: -likelihood(h), np.full(len(ages), 0.03), bounds=limits, method="SLSQP"
    )
    assert likelihood(hazard) == pytest.approx(-best.fun, abs=1e-3)
