"""Groups whose failures were only counted get a constant rate, and nothing that rests on ages."""

import numpy as np
import polars as pl
import pytest
from scipy import stats
from support.counts import counted_lives, unlike_counts
from support.planning import weibull_fleet

from fleetrel.analysis.across_groups import assemble_results
from fleetrel.analysis.options import Options
from fleetrel.analysis.per_group import analyse_groups
from fleetrel.life.analysis import analyse_lives
from fleetrel.life.laws import COMPOSITE_LAWS, LAWS
from fleetrel.life.nonparametric.tables import life_tables
from fleetrel.life.options import LifeOptions
from fleetrel.planning.options import Costs, PlanningOptions

FAILURES, DAYS = [9, 12, 10, 0, 11, 8], [1000, 1100, 900, 50, 1050, 900]  # 50 failures in 5,000 days


def test_only_the_exponential_law_is_fitted(tmp_path):
    [group] = analyse_lives(counted_lives(tmp_path, FAILURES, DAYS), LifeOptions())
    fit = group.fits["exponential"]
    assert (group.best, group.failures, group.rivals) == ("exponential", 50, ())
    assert (group.exposure, group.oldest) == pytest.approx((5000, 1100))
    assert fit.parameters["rate"] == pytest.approx(0.01)
    assert fit.standard_errors["rate"] == pytest.approx(50**0.5 / 5000)
    assert fit.log_likelihood == pytest.approx(50 * np.log(0.01) - 50)
    assert (group.rate.lower, group.rate.upper) == pytest.approx(
        stats.chi2.ppf([0.05, 0.95], [100, 102]) / 1e4
    )
    assert list(group.fits) == [name for name in LAWS if name not in COMPOSITE_LAWS]
    for name in set(group.fits) - {"exponential"}:
        assert group.fits[name].status == "no_estimate"
        assert "do not give their ages" in group.fits[name].reason


def test_the_exponential_law_is_fitted_even_if_it_was_not_asked_for(tmp_path):
    [group] = analyse_lives(counted_lives(tmp_path, FAILURES, DAYS), LifeOptions(("weibull",)))
    assert {name: fit.status for name, fit in group.fits.items()} == {
        "exponential": "ok",
        "weibull": "no_estimate",
    }
    assert group.best == "exponential"


def test_nothing_rests_on_the_shared_out_ages(tmp_path):
    """Read as lives, these rows would show steep wear-out, and replacement would pay."""
    lives = counted_lives(tmp_path, FAILURES, DAYS, mode=["seal", "shaft"] * 3)
    options = Options(planning=PlanningOptions(horizon=5000, costs=(Costs(1, 50),)))
    [group] = assemble_results(lives, analyse_groups(lives, options), [], options).groups
    assert group.trend is group.pattern is group.curves is group.fits["exponential"].chi_square is None
    assert group.backtest is group.burn_in is group.recurrence is group.replacement.age is None
    assert group.order_statistics == group.pooled_rates == group.forecast.most_at_risk == ()
    assert group.other_estimates.rank_regression is None
    assert group.replacement.verdict == "not_established"
    assert (group.forecast.weights, group.forecast.extrapolated) == ({"exponential": 1.0}, 0.0)
    assert not [warning for warning in group.warnings if "oldest" in warning or "Every life" in warning]
    assert life_tables(lives, 0.9) == {}
    rates = {mode.name: mode.fits["exponential"].parameters["rate"] for mode in group.modes}
    assert rates == pytest.approx({"seal": 30 / 5000, "shaft": 20 / 5000})
    assert {(mode.best, mode.fits["weibull"].status) for mode in group.modes} == {
        ("exponential", "no_estimate")
    }


def test_no_failure_bounds_the_rate_but_gives_no_weibayes(tmp_path):
    [group] = analyse_lives(counted_lives(tmp_path, 0, [400, 600]), LifeOptions())
    assert group.best is None
    assert group.few_failures.rate_upper == pytest.approx(-np.log(0.1) / 1000)
    assert group.few_failures.weibayes == ()


def test_one_counted_row_decides_for_its_own_group_alone(tmp_path):
    aged = pl.concat(weibull_fleet(fleet=name, time_unit="days") for name in "ABC")
    lives = pl.concat([aged, counted_lives(tmp_path, [4], [3000], fleet="B")])
    first, mixed, last = analyse_lives(lives, LifeOptions())
    assert [first, last] == analyse_lives(aged, LifeOptions())[::2]
    own = aged.filter(fleet="B")
    rate = (own["upper"].count() + 4) / (own["lower"].sum() + 3000)
    assert (mixed.best, mixed.fits["weibull"].status) == ("exponential", "no_estimate")
    assert mixed.fits["exponential"].parameters["rate"] == pytest.approx(rate)
    assert set(life_tables(lives, 0.9)["survival"]["fleet"]) == {"A", "C"}


@pytest.mark.parametrize("unit", [["a", "b", "c", "d", "e"], ["a"] * 5, None])
def test_equal_exposures_give_the_standard_error_of_a_mean(tmp_path, unit):
    failures = np.array([2, 40, 7, 90, 11])
    [group] = analyse_lives(counted_lives(tmp_path, failures, 100, unit=unit), LifeOptions())
    assert group.counted.dispersion == pytest.approx(failures.var(ddof=1) / failures.mean())
    assert group.counted.df == pytest.approx(4)
    assert group.fits["exponential"].standard_errors["rate"] == pytest.approx(stats.sem(failures / 100))
    assert any("scatter more than chance" in warning for warning in group.warnings)


def test_the_rows_of_one_units_modes_are_not_taken_for_scatter(tmp_path):
    lives = counted_lives(tmp_path, [50, 1] * 3, 900, unit=list("aabbcc"), mode=["seal", "shaft"] * 3)
    [group] = analyse_lives(lives, LifeOptions())
    assert group.counted.dispersion == pytest.approx(0)


@pytest.mark.parametrize("spread", [0.0, 1.0])
def test_the_bounds_hold_the_mean_rate_whether_or_not_units_differ(tmp_path, spread):
    random, fleets, units = np.random.default_rng(1), 400, 30
    days = random.integers(200, 3000, fleets * units)
    fleet = np.repeat(np.arange(fleets), units)
    lives = counted_lives(tmp_path, unlike_counts(random, days, spread=spread), days, fleet=fleet)
    groups = analyse_lives(lives, LifeOptions(("exponential",)))
    for bounds in ([g.rate for g in groups], [g.fits["exponential"].bounds["rate"] for g in groups]):
        assert 0.86 < np.mean([one.lower < 0.01 < one.upper for one in bounds]) < 0.96
