"""Seeded simulations of planning through the real fits: interval coverage, false alarms and power.

    python benchmarks/planning_calibration.py [coverage|totals|alarms|power|fleets] [--laws L] [--scale X]

Lives are drawn by NumPy, not by the laws under test. A study takes a few minutes; `--scale` multiplies
the number of repeats.
"""

import argparse
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import polars as pl
from measuring import print_table

from fleetrel.base.lives import conform_to_schema
from fleetrel.life.analysis import analyse_lives
from fleetrel.life.options import LifeOptions
from fleetrel.planning.changes.since_last_run import RunState, find_changes
from fleetrel.planning.comparison.analysis import compare_fleets
from fleetrel.planning.forecast.totals import forecast_totals
from fleetrel.planning.options import PlanningOptions
from fleetrel.planning.per_group import plan_groups

LAW_CHOICES = {"weibull": LifeOptions(("weibull",)), "all": LifeOptions()}


def weibull(shape, scale):
    return lambda random, size: scale * random.weibull(shape, size)


def lognormal(median, sigma):
    return lambda random, size: median * random.lognormal(0, sigma, size)


class Scenario(NamedTuple):
    """A kind of fleet to simulate."""

    draw_lives: Callable
    units: int
    age_range: tuple[float, float]  # of the ages that the units have reached
    horizon: float


SCENARIOS = {
    "wear-out, 50 failures": Scenario(weibull(2, 1700), 500, (0, 1000), 300),
    "wear-out, 10 failures": Scenario(weibull(2, 4000), 500, (0, 1000), 500),
    "one cohort, 15 failures": Scenario(weibull(2, 4400), 300, (1000, 1000), 500),
    "constant rate, 25 failures": Scenario(weibull(1, 6000), 300, (0, 1000), 500),
    "early failures, 40 failures": Scenario(weibull(0.6, 20000), 400, (0, 1000), 1000),
    "steep, half fail next": Scenario(weibull(4, 1000), 150, (200, 1000), 400),
    "lognormal, 40 failures": Scenario(lognormal(2000, 1), 400, (0, 1000), 400),
}


def lives_table(lives, ages):
    """Build a table of lives with a group for each row of `lives`, censored at `ages`."""
    names = np.repeat([f"{k:06}" for k in range(len(lives))], lives.shape[1])
    upper = np.where(lives <= ages, lives, np.nan).ravel()
    frame = pl.DataFrame({"fleet": names, "lower": np.minimum(lives, ages).ravel(), "upper": upper})
    return conform_to_schema(frame.fill_nan(None))


def simulate_failures(random, law, lives, ages, horizon):
    """Count each group's first failures in the horizon and in its first tenth, and its demand for spares."""
    due = np.where(lives > ages, lives - ages, np.inf)
    first, first_period, demand = (due <= horizon).sum(axis=1), (due <= horizon / 10).sum(axis=1), 0
    while (failed := due <= horizon).any():
        demand, due = demand + failed.sum(axis=1), due + law(random, due.shape)
    return first, first_period, demand


def simulate_forecasts(name, options, groups, seed):
    """Simulate, fit and forecast many groups of one scenario, and draw the failures that then come."""
    law, units, age_range, horizon = SCENARIOS[name]
    random = np.random.default_rng(seed)
    lives, ages = law(random, (groups, units)), random.uniform(*age_range, (groups, units))
    frame, planning = lives_table(lives, ages), PlanningOptions(horizon=horizon, periods=10)
    fitted = analyse_lives(frame, options)
    found = [plan.forecast for plan in plan_groups(frame, fitted, planning, 0.9)]
    return frame, fitted, found, planning, simulate_failures(random, law, lives, ages, horizon)


def percent(hits):
    return f"{np.mean(hits):.1%}"


def percent_covered(predictions, counts):
    return percent(
        [each.lower <= count <= each.upper for each, count in zip(predictions, counts, strict=True)]
    )


def coverage(scale, choices):
    """Print how often one group's interval holds the true count, and how often its stock suffices."""
    rows = []
    for seed, name in enumerate(SCENARIOS):
        for choice, options in choices.items():
            groups = int(scale * (1500 if options.distributions else 400))
            _, _, found, _, (first, first_period, demand) = simulate_forecasts(name, options, groups, seed)
            above = percent([count > each.upper for each, count in zip(found, first, strict=True)])
            enough = percent([count <= each.spares.stock for each, count in zip(found, demand, strict=True)])
            period = percent_covered([each.periods[0] for each in found], first_period)
            rows.append((name, choice, groups, percent_covered(found, first), above, period, enough))
    results = ("90% interval covers", "Above it", "First period", "95% stock suffices")
    print_table(("Fleet", "Law", "Groups", *results), rows)


def totals(scale, choices):
    """Print how often the interval holds and the stock suffices, for sums over 5 and 50 groups."""
    rows = []
    for name in ("wear-out, 50 failures", "wear-out, 10 failures", "constant rate, 25 failures"):
        for choice, options in choices.items():
            pool = int(800 * scale)
            frame, fitted, found, planning, (first, _, demand) = simulate_forecasts(name, options, pool, 10)
            for size in (5, 50):
                sums, failures, stock_sufficed = [], [], []
                for seed in range(400):
                    # Sums are drawn from one pool of fitted groups, as fitting is nearly all of the cost.
                    picked = np.random.default_rng(seed).choice(len(found), size, replace=False)
                    groups, forecasts = [fitted[k] for k in picked], [found[k] for k in picked]
                    total = forecast_totals(frame, groups, forecasts, planning, 0.9)[0]
                    sums.append(total)
                    failures.append(first[picked].sum())
                    stock_sufficed.append(demand[picked].sum() <= total.spares.stock)
                rows.append((name, choice, size, percent_covered(sums, failures), percent(stock_sufficed)))
    print_table(("Fleets", "Law", "Summed", "90% interval covers", "95% stock suffices"), rows)


def simulate_changes(random, options, groups, units, laws, step, tripled=0):
    """Return the changes after `step` more time, in which the first `tripled` groups' hazard triples.

    `laws` holds the Weibull shapes and the scales from which each group draws its own.
    """
    shape, size = (random.choice(each, (groups, 1)) for each in laws)
    ages, hazard = random.uniform(0, 1000, (groups, units)), random.standard_exponential((groups, units))
    so_far = (ages / size) ** shape
    hazard[:tripled] = np.minimum(hazard, so_far + (hazard - so_far) / 3)[:tripled]
    lives = size * hazard ** (1 / shape)
    before, now = lives_table(lives, ages), lives_table(lives, ages + step)
    # The later fit has no say in an alarm, so the cheapest law serves for it.
    later = analyse_lives(now, LifeOptions(("exponential",)))
    return find_changes(RunState(before, analyse_lives(before, options)), RunState(now, later), 0.9)


def alarms(scale, choices):
    """Print how often a run raises an alarm when nothing has changed."""
    rows = []
    for choice, options in choices.items():
        runs = max(1, int(scale * (20 if options.distributions else 10)))
        laws = ((0.7, 1.0, 1.3, 2.0, 3.0), (1000, 2000, 4000))
        found = [
            simulate_changes(np.random.default_rng(k), options, 1000, 100, laws, 200) for k in range(runs)
        ]
        quiet = sum(not changes.alarms for changes in found)
        rows.append((choice, f"{quiet} of {runs}", max(changes.alarms for changes in found)))
    print_table(("Law", "Runs of 1,000 unchanged groups with no alarm", "Most alarms in a run"), rows)


def power(scale, choices):
    """Print how often a tripled failure rate in one group of 20 raises an alarm."""
    rows = []
    # Each step is that in which the unchanged group expects 10 failures.
    for name, laws, step in (
        ("constant, 100 earlier failures", ((1.0,), (4600,)), 51.5),
        ("wear-out, 100 earlier failures", ((2.0,), (1750,)), 35.1),
        ("constant, 50 earlier failures", ((1.0,), (9700,)), 103.0),
    ):
        for choice, options in choices.items():
            runs = max(1, int(scale * (100 if options.distributions else 30)))
            found = [
                simulate_changes(np.random.default_rng(k), options, 20, 1000, laws, step, 1)
                for k in range(runs)
            ]
            tripled = [next(c for c in changes.checks if c.fleet == "000000") for changes in found]
            usual = np.mean([c.observed for changes in found for c in changes.checks if c.fleet != "000000"])
            rows.append((name, choice, runs, f"{usual:.1f}", percent([c.verdict == "more" for c in tripled])))
    print_table(("Rate", "Law", "Runs", "Failures of an unchanged group", "Tripled rate caught"), rows)


def fleets(scale, _choices):
    """Print how often fleets with one law but different ages are said to differ."""
    rows = []
    for count, units in ((2, 100), (10, 100), (200, 20)):
        found = []
        for seed in range(int(300 * scale)):
            random = np.random.default_rng(seed)
            ages = random.uniform(0, 1000, (count, units)) * random.uniform(0.5, 1.5, (count, 1))
            frame = lives_table(1000 * random.weibull(2.5, (count, units)), ages)
            found += compare_fleets(frame, analyse_lives(frame, LifeOptions(("exponential",))), 0.9)
        ratios = [fleet.hazard_ratio for each in found for fleet in each.fleets]
        rows.append(
            (
                f"{count} of {units} units",
                percent([each.p_value < 0.05 for each in found]),
                percent([any(fleet.stands_out for fleet in each.fleets) for each in found]),
                percent([(ratio.lower or 0) <= 1 <= (ratio.upper or np.inf) for ratio in ratios]),
            )
        )
    print_table(
        ("Like fleets of unlike ages", "Log-rank rejects at 5%", "Any stands out", "90% bounds hold 1"), rows
    )


if __name__ == "__main__":
    studies = {study.__name__: study for study in (coverage, totals, alarms, power, fleets)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("study", nargs="?", choices=list(studies), default="coverage")
    parser.add_argument("--scale", type=float, default=1.0)
    parser.add_argument(
        "--laws", choices=list(LAW_CHOICES), help="Weibull alone or the best of all; default both"
    )
    given = parser.parse_args()
    studies[given.study](given.scale, {given.laws: LAW_CHOICES[given.laws]} if given.laws else LAW_CHOICES)
