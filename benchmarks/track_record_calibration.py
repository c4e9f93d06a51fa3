"""Seeded simulations of dated fleets: how often forecasts hold, with and without a track record.

    python benchmarks/track_record_calibration.py [--scale X] [--only WORD]

Units are renewed when they fail. Their hazard is Weibull's times a factor of the calendar, which may drift,
come in bursts or follow the season. Four fleets have each component, so each component also has a sum.
"""

import argparse
from collections.abc import Callable
from datetime import datetime
from typing import NamedTuple

import numpy as np
import polars as pl
from measuring import print_table

from fleetrel.analysis.options import Options
from fleetrel.analysis.per_group import analyse_groups
from fleetrel.base.history import History
from fleetrel.base.lives import conform_to_schema
from fleetrel.life.options import LifeOptions
from fleetrel.planning.across_groups import finish_forecasts
from fleetrel.planning.options import PlanningOptions

STEP, HORIZON, FLEETS = 6, 90, 4  # days, days, and fleets with one component
OPTIONS = Options(LifeOptions(("exponential", "weibull")), PlanningOptions(horizon=HORIZON))


def steady(random, shape):
    return np.ones(shape)


def drift(random, shape):
    """A random walk of 35% a year."""
    return np.exp(random.normal(0, 0.35 * np.sqrt(STEP / 365), shape).cumsum(axis=0))


def shared_drift(random, shape):
    steps, groups = shape
    return np.repeat(drift(random, (steps, groups // FLEETS)), FLEETS, axis=1)


def bursts(random, shape):
    return random.gamma(0.5, 2, shape)


def season(random, shape):
    steps, groups = shape
    years = np.arange(steps)[:, None] * STEP / 365.25
    return np.exp(0.8 * np.cos(2 * np.pi * (years + random.random(groups))))


class Scenario(NamedTuple):
    """A kind of fleet to simulate. Times are in days."""

    calendar: Callable
    units: int = 250
    shape: float = 1.5
    scale: float = 1200.0
    days: int = 1464  # of records
    installed_within: int = 300


SCENARIOS = {
    "steady": Scenario(steady),
    "steady, 25 units": Scenario(steady, units=25),
    "steady, 200 days of records": Scenario(steady, scale=500, days=204, installed_within=30),
    "a wave of wear-out": Scenario(steady, shape=5, scale=1700, installed_within=100),
    "a growing fleet": Scenario(steady, units=400, installed_within=1554),
    "drift": Scenario(drift),
    "drift shared by the fleets": Scenario(shared_drift),
    "bursts": Scenario(bursts),
    "season": Scenario(season),
}


def simulate(scenario, groups, random):
    """Return the table of lives up to today, and each group's failures in the horizon after it."""
    today = scenario.days
    factors = scenario.calendar(random, ((today + HORIZON) // STEP, groups))
    installed = random.uniform(0, scenario.installed_within, (groups, scenario.units))
    spells, to_come = [], np.zeros(groups, int)
    for step, factor in enumerate(factors):
        start = step * STEP
        if start == today:
            group, unit = np.nonzero(installed < today)
            spells.append(
                (group, installed[group, unit], np.full(len(group), float(today)), np.zeros(len(group)))
            )
        before, after = (np.maximum(day - installed, 0) / scenario.scale for day in (start, start + STEP))
        hazard = factor[:, None] * (after**scenario.shape - before**scenario.shape)
        group, unit = np.nonzero(random.exponential(size=hazard.shape) < hazard)
        failed_on = random.uniform(np.maximum(start, installed[group, unit]), start + STEP)
        if start < today:
            spells.append((group, installed[group, unit], failed_on, np.ones(len(group))))
        else:
            to_come += np.bincount(group, minlength=groups)
        installed[group, unit] = failed_on
    return as_lives(*map(np.concatenate, zip(*spells, strict=True))), to_come


def as_lives(group, start, end, failed):
    def date(day):
        return datetime(2020, 1, 1) + pl.duration(microseconds=pl.Series(day * 864e8).cast(pl.Int64))

    frame = pl.DataFrame(
        {
            "fleet": [f"{k:05}" for k in group],
            "component": [f"{k // FLEETS:05}" for k in group],
            "lower": end - start,
            "upper": np.where(failed, end - start, np.nan),
        }
    )
    dated = frame.fill_nan(None).with_columns(entered=date(start), ended=date(end), time_unit=pl.lit("days"))
    return conform_to_schema(dated)


def share_held(predictions, counts):
    held = [each.lower <= count <= each.upper for each, count in zip(predictions, counts, strict=True)]
    return f"{np.mean(held):.1%}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1.0, help="multiplies the number of fleets")
    parser.add_argument("--only", default="", help="runs the scenarios with this word in their names")
    arguments = parser.parse_args()
    rows = []
    for seed, (name, scenario) in enumerate(SCENARIOS.items()):
        if arguments.only not in name:
            continue
        lives, to_come = simulate(scenario, FLEETS * int(250 * arguments.scale), np.random.default_rng(seed))
        by_law = analyse_groups(lives, OPTIONS)
        groups, totals = finish_forecasts(lives, History(), by_law, OPTIONS.planning, 0.9)
        spares = [group.forecast.spares for group in groups]
        sums = [total.spares for total in totals if total.component]
        enough = np.mean(to_come <= [each.stock for each in spares])
        rows.append(
            (
                name,
                share_held([group.forecast.spares for group in by_law], to_come),
                share_held(spares, to_come),
                f"{enough:.1%}",
                share_held(sums, to_come.reshape(-1, FLEETS).sum(axis=1)),
            )
        )
    print_table(("Fleet", "Law alone", "With the track record", "95% stock suffices", "Sum of four"), rows)


if __name__ == "__main__":
    main()
