"""The gain from burn-in, against the conditional reliability."""

import polars as pl
import pytest
from scipy import stats
from support.planning import fit_groups, plan_group, weibull_fleet, with_exact_law

from fleetrel.planning.options import Costs


def test_a_burn_in_gains_what_the_conditional_reliability_says():
    lives = weibull_fleet(shape=0.5)
    groups = with_exact_law(lives, "weibull", trend="early_failures", shape=0.5, scale=10_000)
    gain = plan_group(lives, groups, horizon=1000, costs=(Costs(10, 200),)).burn_in
    law, longest = stats.weibull_min(0.5, scale=10_000), gain.trials[-1]
    after = 1 - law.sf(1100) / law.sf(100)
    assert [trial.age for trial in gain.trials] == [2, 20, 100]
    assert (gain.failing, longest.lost, longest.failing) == pytest.approx(
        (law.cdf(1000), law.cdf(100), after)
    )
    assert longest.avoided.value == pytest.approx(1 - after / law.cdf(1000))
    assert longest.saving == pytest.approx(200 * (law.cdf(1000) - after) - 10 * law.cdf(100) / law.sf(100))


def test_a_burn_in_needs_early_failures_that_were_seen_from_new():
    early = weibull_fleet(shape=0.4, units=3000)
    bounds = plan_group(early).burn_in.trials[0].avoided
    assert 0 < bounds.lower < bounds.value < bounds.upper < 1
    assert plan_group(weibull_fleet(shape=2)).burn_in is None
    late = early.filter(pl.col("lower") > 50).with_columns(entry=50.0)
    assert fit_groups(late)[0].trend == "early_failures"
    assert plan_group(late).burn_in is None
