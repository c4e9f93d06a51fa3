"""Seeded simulations of bad batches, vintages and pooled fleets: false findings, power and coverage.

    python benchmarks/population_calibration.py [false|batches|vintages|pools] [--laws L] [--scale X]

Lives are drawn by NumPy, not by the laws under test. A study takes a few minutes; `--scale` multiplies
the number of repeats.
"""

import argparse
from datetime import datetime

import numpy as np
import polars as pl
from measuring import print_table
from planning_calibration import LAW_CHOICES, lives_table, percent, percent_covered

from fleetrel.analysis.options import Options
from fleetrel.analysis.per_group import analyse_groups
from fleetrel.planning.forecast.totals import forecast_totals
from fleetrel.planning.options import PlanningOptions
from fleetrel.planning.pooling.plans import with_pooled_plans

SPAN, HORIZON = 1500.0, 300.0  # days: of the records, and of the forecast
TODAY = datetime(2025, 1, 1)


def analyse(table, life_options):
    return analyse_groups(table, Options(life_options, PlanningOptions(horizon=HORIZON, periods=1)))


def with_dates(table, started):
    """Date the lives, which began `started` days before today."""

    def date(age):
        return TODAY + pl.duration(microseconds=((age - pl.Series(started.ravel())) * 864e8).cast(pl.Int64))

    return table.with_columns(
        entered=date(pl.lit(0.0)), ended=date(pl.col("lower")), time_unit=pl.lit("days")
    )


def with_batches(table, batches, groups):
    return table.with_columns(batch=pl.Series(np.tile(batches, groups)).cast(pl.String))


def demand(lives, ages, draw_new):
    """Count each group's failures in the horizon, when every failed unit is replaced by a new one."""
    due, total = np.where(lives > ages, lives - ages, np.inf), 0
    while (failed := due <= HORIZON).any():
        total, due = total + failed.sum(axis=1), due + draw_new(due.shape)
    return total


def covered(groups, counts):
    """Return how often the interval for all failures holds, and the forecasts' mean over the true mean."""
    spares = [group.forecast.spares for group in groups]
    return percent_covered(
        spares, counts
    ), f"{np.mean([s.expected or 0 for s in spares]) / counts.mean():.2f}"


def has_bad_batch(group):
    return any(batch.stands_out for batch in group.batches or ())


def has_vintages(group):
    return bool(group.vintages and group.vintages.differ)


def repair_log(random, groups, positions, scatter):
    """Simulate positions whose part is renewed at each failure, and whose rates scatter by a gamma factor."""
    rates = random.gamma(scatter**-2, scatter**2, (groups, positions, 1)) if scatter else 1.0
    lives = 500 * (random.standard_exponential((groups, positions, 150)) / rates) ** (1 / 1.5)
    left = SPAN - (lives.cumsum(axis=2) - lives)
    table = with_dates(lives_table(lives.reshape(groups, -1), left.reshape(groups, -1)), left.clip(0))
    units = pl.Series(np.indices(lives.shape)[1].ravel()).cast(pl.String)
    return table.with_columns(unit=units).filter(pl.Series(left.ravel() > 0))


def false(scale, choices):
    """Print how often fleets of one design, with like batches, are given a bad batch or two vintages."""
    groups, rows = int(400 * scale), []

    def plain(random, units, shape, size, batches):
        ages = np.sort(random.uniform(0, SPAN, (groups, units)))  # so that the batches are of unlike ages
        table = with_dates(lives_table(size * random.weibull(shape, ages.shape), ages), ages)
        return with_batches(table, np.arange(units) * batches // units, groups)

    def calendar_shift(random, factor):
        """Make the hazard of every unit, whatever its age, `factor` times as high in the last 600 days."""
        ages, hazard = random.uniform(0, SPAN, (groups, 600)), random.standard_exponential((groups, 600))
        before = ((ages - 600).clip(0) / 2000) ** 2
        lives = 2000 * np.sqrt(np.where(hazard < before, hazard, before + (hazard - before) / factor))
        return with_dates(lives_table(lives, ages), ages)

    def weak_share(random):
        ages = random.uniform(0, SPAN, (groups, 600))
        is_weak = random.random(ages.shape) < 0.1
        lives = np.where(is_weak, 100 * random.weibull(0.8, ages.shape), 1500 * random.weibull(4, ages.shape))
        return with_dates(lives_table(lives, ages), ages)

    scenarios = {
        "wear-out, 30 failures, 5 batches": lambda random: plain(random, 200, 2, 2000, 5),
        "wear-out, 150 failures, 10 batches": lambda random: plain(random, 1000, 2, 2000, 10),
        "constant rate, 80 failures, 200 batches": lambda random: plain(random, 600, 1, 5000, 200),
        "early failures, 80 failures, 2 batches": lambda random: plain(random, 500, 0.6, 12000, 2),
        "all ages fail 3 times as often from a date": lambda random: calendar_shift(random, 3),
        "all ages fail a third as often from a date": lambda random: calendar_shift(random, 1 / 3),
        "a weak tenth, then wear-out": weak_share,
        "log of renewals, like positions": lambda random: repair_log(random, groups, 40, 0),
        "log of renewals, unlike positions": lambda random: repair_log(random, groups, 40, 1),
    }
    for seed, (name, simulate) in enumerate(scenarios.items()):
        found = analyse(simulate(np.random.default_rng(seed)), choices.get("weibull") or choices["all"])
        bad_batch = percent([has_bad_batch(group) for group in found]) if found[0].batches else ""
        rows.append((name, groups, bad_batch, percent([has_vintages(group) for group in found])))
    print_table(("Fleet", "Groups", "Given a bad batch", "Given vintages"), rows)


def batches(scale, choices):
    """Print how often one bad batch among eight is named, and how the forecast then does."""
    rows, batch = [], np.arange(800) % 8
    for seed, (name, shape, size) in enumerate(
        (("2 times the rate", 1.5, 3150), ("4 times the rate", 1.5, 1984), ("wears out early", 3, 1100))
    ):
        for choice, options in choices.items():
            random, groups = np.random.default_rng(seed), int(scale * (400 if options.distributions else 150))
            ages = random.uniform(0, SPAN, (groups, len(batch)))

            def draw_good(dimensions, random=random):
                return 5000 * random.weibull(1.5, dimensions)

            lives = np.where(batch == 0, size * random.weibull(shape, ages.shape), draw_good(ages.shape))
            found = analyse(with_batches(lives_table(lives, ages), batch, groups), options)
            named = [{each.name for each in group.batches if each.stands_out} for group in found]
            right, wrong = (
                percent(["0" in each for each in named]),
                percent([bool(each - {"0"}) for each in named]),
            )
            rows.append((name, choice, groups, right, wrong, *covered(found, demand(lives, ages, draw_good))))
    results = ("Named", "A good one named", "90% interval covers", "Forecast over truth")
    print_table(("Bad batch", "Law", "Groups", *results), rows)


def vintages(scale, choices):
    """Print how often a design change is found, how near its date, and how the forecast then does."""
    rows = []
    for seed, (name, units, change, shape, size) in enumerate(
        (
            ("half the rate, 300 failures", 1500, 900, 2, 1980),
            ("a quarter of the rate, 300 failures", 1500, 900, 2, 2800),
            ("a quarter of the rate, 100 failures", 500, 900, 2, 2800),
            ("wear-out cured, 300 failures", 1500, 900, 1, 12000),
            ("4 times the rate, and recent", 1500, 400, 2, 700),
        )
    ):
        for choice, options in choices.items():
            random, groups = np.random.default_rng(seed), int(scale * (300 if options.distributions else 100))
            ages = random.uniform(0, SPAN, (groups, units))

            def draw_new(dimensions, random=random, shape=shape, size=size):
                return size * random.weibull(shape, dimensions)

            lives = np.where(ages > change, 1400 * random.weibull(2, ages.shape), draw_new(ages.shape))
            found = analyse(with_dates(lives_table(lives, ages), ages), options)
            dates = [datetime.fromisoformat(group.vintages.change) for group in found if has_vintages(group)]
            miss = np.median([abs((TODAY - date).days - change) for date in dates])
            power = percent([has_vintages(group) for group in found])
            rows.append(
                (name, choice, groups, power, f"{miss:.0f}", *covered(found, demand(lives, ages, draw_new)))
            )
    results = ("Found", "Median days off", "90% interval covers", "Forecast over truth")
    print_table(("New design", "Law", "Groups", *results), rows)


def pools(scale, _choices):
    """Print how often the intervals of pooled fleets, and of their sum, hold. Each component is one pool."""
    rows, planning = [], PlanningOptions(horizon=HORIZON, periods=1)
    for seed, (fleets, units, scatter) in enumerate(
        ((100, 8, 0.5), (100, 8, 0), (10, 60, 0.5), (10, 60, 1), (3, 100, 0.3))
    ):
        random, repeats = np.random.default_rng(seed), int(scale * (150 if fleets > 10 else 400))
        ages = random.uniform(0, 600, (repeats * fleets, units))
        sizes = 1000 * random.lognormal(0, scatter / 2.5, (len(ages), 1))  # not the gamma that is assumed

        def draw(dimensions, random=random, sizes=sizes):
            return sizes * random.weibull(2.5, dimensions)

        lives = draw(ages.shape)
        components = pl.Series(np.repeat([f"{k:05}" for k in range(repeats)], fleets * units))
        table, counts = lives_table(lives, ages).with_columns(component=components), demand(lives, ages, draw)
        alone = analyse(table, LAW_CHOICES["weibull"])
        found = with_pooled_plans(table, alone, [True] * len(alone), planning, 0.9)
        _, *sums = forecast_totals(table, found, [group.forecast for group in found], planning, 0.9)
        spares, true_sums = [total.spares for total in sums], counts.reshape(repeats, fleets).sum(axis=1)
        name = f"{fleets} of {np.mean([group.failures for group in found]):.1f} failures, scatter {scatter}"
        pooled = percent([group.pooled is not None for group in found])
        rows.append((name, repeats, pooled, *covered(found, counts), percent_covered(spares, true_sums)))
    results = ("Pooled", "A fleet's 90% interval covers", "Forecast over truth", "The sum's covers")
    print_table(("Fleets", "Pools", *results), rows)


if __name__ == "__main__":
    studies = {study.__name__: study for study in (false, batches, vintages, pools)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("study", nargs="?", choices=list(studies), default="false")
    parser.add_argument("--scale", type=float, default=1.0)
    parser.add_argument(
        "--laws", choices=list(LAW_CHOICES), help="Weibull alone or the best of all; default both"
    )
    given = parser.parse_args()
    studies[given.study](given.scale, {given.laws: LAW_CHOICES[given.laws]} if given.laws else LAW_CHOICES)
