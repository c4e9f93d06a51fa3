"""The comparison of fleets, against SciPy's log-rank test and Cox's likelihood written out."""

import numpy as np
import polars as pl
import pytest
from scipy import optimize, stats
from support.planning import censored_lives, fit_groups, weibull_fleet

from fleetrel.planning.comparison.analysis import compare_fleets


def compare(*parts):
    lives = pl.concat(parts)
    return compare_fleets(lives, fit_groups(lives, "exponential"), 0.9)


def cox_log_likelihood(lives, name):
    """Breslow's partial log-likelihood of one fleet against the rest, written out."""
    entry, end = lives["entry"].to_numpy(), lives["lower"].to_numpy()
    in_fleet = (lives["fleet"] == name).to_numpy()
    failed = lives["upper"].is_not_null().to_numpy()
    at_risk = (entry < end[failed, None]) & (end[failed, None] <= end)
    return lambda b: b * in_fleet[failed].sum() - np.log(at_risk @ np.exp(b * in_fleet)).sum()


def test_two_fleets_with_ties_have_scipys_log_rank_test():
    parts = [weibull_fleet(k, 80, scale=scale, fleet=f"f{k}") for k, scale in enumerate((700, 1000))]
    parts = [part.with_columns((pl.col("lower", "upper") / 50).ceil()) for part in parts]
    samples = (stats.CensoredData.right_censored(p["lower"], p["upper"].is_null()) for p in parts)
    reference, [found] = stats.logrank(*samples), compare(*parts)
    assert (found.statistic, found.p_value) == pytest.approx((reference.statistic**2, reference.pvalue))


@pytest.mark.parametrize(("units", "tolerance"), [(60, 1e-6), (700, 1e-3)])
def test_hazard_ratios_and_their_bounds_are_coxs_with_late_entry(units, tolerance):
    parts = [weibull_fleet(k, units, scale=scale, fleet=f"f{k}") for k, scale in enumerate((600, 1000, 900))]
    parts[1] = parts[1].filter(pl.col("lower") > 200).with_columns(entry=200.0)
    for standing in compare(*parts)[0].fleets:
        likelihood, ratio = cox_log_likelihood(pl.concat(parts), standing.fleet), standing.hazard_ratio
        best = optimize.minimize_scalar(lambda b, f=likelihood: -f(b)).x
        assert ratio.value == pytest.approx(np.exp(best), rel=tolerance)
        drops = [2 * (likelihood(best) - likelihood(np.log(end))) for end in (ratio.lower, ratio.upper)]
        assert drops == pytest.approx([stats.chi2(1).ppf(0.9)] * 2, rel=30 * tolerance)


def test_an_older_fleet_of_the_same_law_does_not_stand_out():
    young, old = (
        weibull_fleet(1, 3000, 3, oldest=500, fleet="young"),
        weibull_fleet(2, 1000, 3, oldest=1500, fleet="old"),
    )
    rates = [part["upper"].count() / part["lower"].sum() for part in (young, old)]
    [found] = compare(young, old)
    assert rates[1] > 4 * rates[0]
    assert found.differ is False
    assert all(each.hazard_ratio.lower < 1 < each.hazard_ratio.upper for each in found.fleets)


def test_the_one_bad_fleet_among_thirty_stands_out_alone():
    [found] = compare(
        *(weibull_fleet(k, 150, scale=550 if k == 7 else 1000, fleet=f"f{k}") for k in range(30))
    )
    assert (found.differ, found.df) == (True, 29)
    assert [(each.fleet, each.stands_out) for each in found.fleets if each.stands_out] == [("f7", "worse")]
    assert found.fleets[0].hazard_ratio.lower < (1000 / 550) ** 2 < found.fleets[0].hazard_ratio.upper
    assert sum(each.expected for each in found.fleets) == pytest.approx(sum(e.failures for e in found.fleets))


def test_a_fleet_with_no_failures_has_an_upper_bound_and_its_rival_a_lower_one():
    worse, better = compare(weibull_fleet(fleet="a"), weibull_fleet(scale=1e9, fleet="b"))[0].fleets
    assert (better.hazard_ratio.value, better.hazard_ratio.lower, better.stands_out) == (0, 0, "better")
    assert (worse.hazard_ratio.value, worse.hazard_ratio.upper, worse.stands_out) == (None, None, "worse")
    assert worse.hazard_ratio.lower == pytest.approx(1 / better.hazard_ratio.upper)


def test_fleets_that_share_no_ages_or_have_no_failures_cannot_be_told_apart():
    apart = censored_lives([1, 2, 3], 5, fleet="a"), censored_lives([11, 12, 13], 15, entry=10.0, fleet="b")
    for parts in (apart, (censored_lives([9], 5, fleet="a"), censored_lives([9], 6, fleet="b"))):
        [found] = compare(*parts)
        assert (found.differ, found.p_value, found.fleets[0].hazard_ratio.value) == (None, None, None)
        assert found.warnings


def test_units_are_converted_and_those_that_cannot_be_are_left_out():
    days = weibull_fleet(fleet="a", time_unit="days")
    hours = days.with_columns(pl.col("lower", "upper") * 24, fleet=pl.lit("b"), time_unit=pl.lit("hours"))
    [found] = compare(days, hours, weibull_fleet(fleet="c", time_unit="miles"))
    assert [each.hazard_ratio.value for each in found.fleets] == pytest.approx([1, 1])
    assert "(1) are left out" in found.warnings[0]


def test_only_like_components_are_compared():
    assert (
        compare(weibull_fleet(fleet="a", component="pump"), weibull_fleet(fleet="b", component="seal")) == []
    )
