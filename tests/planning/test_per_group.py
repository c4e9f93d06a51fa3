"""Properties that every plan must have, on many odd fleets at once."""

import subprocess
import sys
from datetime import datetime

import numpy as np
import polars as pl
import pytest
from msgspec import json
from msgspec.structs import replace
from support.planning import censored_lives, fit_groups

from fleetrel.life.laws import LAWS
from fleetrel.planning.comparison.analysis import compare_fleets
from fleetrel.planning.forecast.totals import forecast_totals
from fleetrel.planning.options import Costs, PlanningOptions
from fleetrel.planning.per_group import GroupPlan, plan_groups
from fleetrel.planning.results import Comparison, ForecastTotal

COSTS = (Costs(1, 8),)


def odd_fleet(seed):
    """Dated, repairable, and of any size, shape and scale, with ties, late entry and intervals at random."""
    random = np.random.default_rng(seed)
    units, oldest = random.choice([1, 2, 5, 30, 200]), 10 ** random.uniform(-1, 4)
    shares, steps = random.uniform(size=units), random.choice([1, 4, 1000])
    ages = oldest * np.ceil(shares * steps) / steps
    lives = oldest * 10 ** random.uniform(-1, 0.7) * random.weibull(10 ** random.uniform(-0.5, 1), units)
    if random.random() < 0.3:
        lives = lives + oldest / 3
    frame = censored_lives(
        lives, ages, fleet=f"{seed:04}", time_unit="days", count=int(random.choice([1, 1, 1000]))
    )
    if random.random() < 0.3:
        frame = frame.with_columns(
            lower=pl.when(pl.col("in_service")).then("lower").otherwise(pl.col("lower") / 2)
        )
    frame = frame.with_columns(entry=pl.col("lower") * random.choice([0, 0, 0.5]), unit_age="lower")

    def date(age):
        return datetime(2024, 1, 1) + pl.duration(
            microseconds=((age - pl.Series(ages)) * 864e8).cast(pl.Int64)
        )

    return frame.with_columns(entered=date(pl.col("entry")), ended=date(pl.coalesce("upper", "lower")))


@pytest.fixture(scope="module")
def odd_fleets():
    lives = pl.concat(map(odd_fleet, range(60)))
    return lives, fit_groups(lives, *LAWS)


def test_a_plan_is_the_same_alone_as_among_others_and_in_any_row_order(odd_fleets):
    lives, groups = odd_fleets
    options = PlanningOptions(costs=COSTS)
    together = plan_groups(lives, groups, options, 0.9)
    for k in range(0, len(groups), 5):
        own = lives.filter(fleet=groups[k].fleet).sample(fraction=1, shuffle=True, seed=k)
        assert plan_groups(own, [groups[k]], options, 0.9) == [together[k]]


@pytest.mark.parametrize("horizon", [None, 1e-9, 1e12])
def test_odd_records_give_figures_that_are_in_order_and_survive_json(odd_fleets, horizon):
    lives, groups = odd_fleets
    options = PlanningOptions(horizon=horizon, costs=COSTS)
    plans = plan_groups(lives, groups, options, 0.9)
    forecasts = [each.forecast for each in plans]
    totals = forecast_totals(lives, groups, forecasts, options, 0.9)
    everything = plans, totals, compare_fleets(lives, groups, 0.9)
    kinds = tuple[list[GroupPlan], list[ForecastTotal], list[Comparison]]
    assert json.decode(json.encode(everything), type=kinds) == everything
    for each in filter(None, [*forecasts, *totals]):
        assert 0 <= each.lower <= each.upper <= each.in_service
        assert each.expected is None or each.lower - 0.5 <= each.expected <= each.upper + 0.5
        assert each.spares.upper >= each.upper
        assert each.spares.stock >= each.lower
        assert (each.spares.expected or 0) >= (each.expected or 0)


@pytest.mark.parametrize("law", [name for name in LAWS if name != "competing_modes"])
def test_every_law_gives_a_whole_plan(odd_fleets, law):
    lives, groups = odd_fleets
    groups = [replace(group, best=law) if group.fits[law].parameters else group for group in groups]
    lives = lives.with_columns(entered=None, unit_age=None)
    plans = plan_groups(lives, groups, PlanningOptions(costs=COSTS), 0.9)
    assert json.decode(json.encode(plans), type=list[GroupPlan]) == plans
    assert law in {each.forecast.law for each in plans if each.forecast}


def test_planning_loads_none_of_scipys_slow_modules():
    modules = ", ".join(
        f"fleetrel.planning.{name}"
        for name in ("per_group", "forecast.totals", "comparison.analysis", "changes.since_last_run")
    )
    code = f"import sys, {modules}; sys.exit(bool({{'scipy.stats', 'scipy.optimize'}} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
