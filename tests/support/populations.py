"""Simulated groups that hold unlike units, and simulated small fleets."""

from datetime import datetime

import numpy as np
import polars as pl
from support.planning import censored_lives
from support.reports import analysed

from fleetrel.analysis.options import Options
from fleetrel.life.options import LifeOptions
from fleetrel.planning.options import Costs, PlanningOptions

TODAY = datetime(2025, 1, 1)
COSTS = (Costs(1, 20),)


def dated_lives(lives, ages, **columns):
    """Build a table of lives that began `ages` days ago."""
    table, ages = censored_lives(lives, ages, time_unit="days", **columns), pl.Series(ages)

    def date(age):
        return TODAY + pl.duration(microseconds=((age - ages) * 864e8).cast(pl.Int64))

    return table.with_columns(entered=date(pl.lit(0.0)), ended=date(pl.col("lower")))


def batched_fleet(seed=0, scales=(900, 6000, 6000, 6000), shapes=(3, 1, 1, 1), units=150, **columns):
    """Simulate batches B0, B1... with these Weibull laws, whose units have reached ages up to 1,500."""
    random, batch = np.random.default_rng(seed), np.repeat(np.arange(len(scales)), units)
    lives = np.take(scales, batch) * random.weibull(np.take(shapes, batch))
    return censored_lives(
        lives, random.uniform(0, 1500, len(batch)), batch=[f"B{k}" for k in batch], **columns
    )


def redesigned_fleet(seed=0, new_scale=3000, changed=800, units=1200, **columns):
    """Simulate Weibull(2, 1200) units, and from `changed` days ago a design with another scale."""
    random = np.random.default_rng(seed)
    ages = random.uniform(0, 1500, units)
    return dated_lives(np.where(ages > changed, 1200, new_scale) * random.weibull(2, units), ages, **columns)


def small_fleets(seed=0, fleets=30, units=12, shape=2.5, scale=1000.0, scatter=0.2, name="site", **columns):
    """Simulate fleets of pumps whose scales scatter, and whose units have reached ages up to 700."""
    random = np.random.default_rng(seed)
    lives = scale * random.lognormal(0, scatter, (fleets, 1)) * random.weibull(shape, (fleets, units))
    names = np.repeat([f"{name}{k:03}" for k in range(fleets)], units)
    columns = {"component": "pump", "time_unit": "hours"} | columns
    return censored_lives(lives.ravel(), random.uniform(100, 700, lives.size), fleet=names, **columns)


def analysed_quickly(lives, horizon=300, charts=0, **life):
    """Run every analysis, with two laws and with costs."""
    life_options = LifeOptions(("exponential", "weibull"), **life)
    return analysed(
        lives, Options(life_options, PlanningOptions(horizon=horizon, costs=COSTS), charts=charts)
    )
