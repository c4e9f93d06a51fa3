"""Simulated dated fleets whose failures follow the calendar, and the way to their forecasts."""

from datetime import datetime, timedelta

import numpy as np
import polars as pl
from support.reports import analysed

from fleetrel.analysis.options import Options
from fleetrel.base.lives import conform_to_schema
from fleetrel.life.options import LifeOptions
from fleetrel.planning.options import PlanningOptions

START = datetime(2020, 1, 1)


def renewed_fleet(daily_failures, seed=0, units=200, daily_planned=0.0, whole_days=False, **columns):
    """Simulate units that are renewed at random, with this mean number of failures on each day."""
    random, days = np.random.default_rng(seed), len(daily_failures)
    failures, planned = random.poisson(daily_failures), random.poisson(daily_planned, days)
    day = np.repeat(np.tile(np.arange(days), 2), np.append(failures, planned))
    events = pl.DataFrame(
        {
            "position": random.integers(units, size=len(day)),
            "end": day + (1.0 if whole_days else random.random(len(day))),
            "failed": np.arange(len(day)) < failures.sum(),
            "in_service": False,
        }
    ).unique(["position", "end"], keep="first", maintain_order=True)
    last = pl.DataFrame(
        {"position": np.arange(units), "end": float(days), "failed": False, "in_service": True}
    )
    spells = pl.concat([events, last]).sort("position", "end", "in_service")
    return spells_as_lives(
        spells.with_columns(start=pl.col("end").shift(fill_value=0).over("position")), **columns
    )


def spells_as_lives(spells, **columns):
    """Make dated lives from a frame of `start` and `end` in days, `failed` and `in_service`."""

    def date(column):
        return START + pl.duration(microseconds=(pl.col(column) * 864e8).round().cast(pl.Int64))

    age = pl.col("end") - pl.col("start")
    extra = {name: pl.lit(value) for name, value in ({"time_unit": "days"} | columns).items()}
    return conform_to_schema(
        spells.with_columns(
            lower=age, upper=pl.when("failed").then(age), entered=date("start"), ended=date("end"), **extra
        )
    )


def as_it_stood(lives, day):
    """Cut dated lives at so many days from their start."""
    cut = START + timedelta(day)
    is_open = pl.col("ended") > cut
    return lives.filter(pl.col("entered") <= cut).with_columns(
        lower=pl.when(is_open)
        .then((cut - pl.col("entered")).dt.total_microseconds() / 864e8)
        .otherwise("lower"),
        upper=pl.when(~is_open).then("upper"),
        in_service=is_open,
        ended=pl.min_horizontal("ended", cut),
    )


def forecast_results(lives, horizon=90, **planning):
    life = LifeOptions(("exponential", "weibull"))
    return analysed(lives, Options(life, PlanningOptions(horizon=horizon, **planning), charts=0))


def forecast_of(lives, horizon=90, **planning):
    [group] = forecast_results(lives, horizon, **planning).groups
    return group.forecast
