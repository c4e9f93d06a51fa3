"""Seeded simulations of the mixture, the bathtub and competing modes, and of the choice with few failures."""

import sys

import numpy as np
import polars as pl
from life_calibration import fleets
from measuring import print_table
from planning_calibration import lives_table, simulate_failures

import fleetrel
from fleetrel.life.analysis import analyse_lives
from fleetrel.life.options import LifeOptions
from fleetrel.planning.options import Costs, PlanningOptions
from fleetrel.planning.per_group import plan_groups

RUNS = 400
TWO_PARTS = ("weibull_mixture", "bathtub")
MIXTURE = fleetrel.law("weibull_mixture", fraction=0.15, shape1=1, scale1=20, shape2=3, scale2=1000)
BATHTUB = fleetrel.law("bathtub", shape1=0.5, scale1=20_000, shape2=5, scale2=1000)
MODES = fleetrel.law("competing_modes", **BATHTUB.parameters)


def weibull(shape):
    return fleetrel.law("weibull", shape=shape, scale=1000)


def share_best(frame, laws):
    return np.mean([group.best in laws for group in fleetrel.fit(frame)])


def with_two_modes(first, second, rng):
    """Fleets whose units fail by whichever of two lives, each (fleets, units), is the shorter."""
    frame = fleets(np.minimum(first, second), rng)
    return frame.with_columns(
        mode=pl.when("failed").then(pl.Series(np.where(first < second, "a", "b").ravel()))
    )


def false_alarms(rng):
    """How often a plain Weibull fleet is given a law of several parts."""
    for shape, size, suspended in (
        (1.8, 20, 0.01),
        (3, 100, 0.01),
        (0.7, 100, 0.7),
        (1.8, 400, 0.7),
        (1, 1000, 0.95),
    ):
        frame = fleets(weibull(shape).sample((RUNS, size), rng), rng, suspended)
        what = f"shape {shape}, {size:,} lives, {suspended:.0%} suspended"
        yield (
            f"A Weibull fleet gets a mixture or a bathtub: {what}",
            "at most 5%",
            share_best(frame, TWO_PARTS),
        )
    late = fleets(weibull(1.8).sample((RUNS, 300), rng), rng, entry=rng.uniform(0, 800, (RUNS, 300)))
    yield "The same, with late entry", "at most 5%", share_best(late, TWO_PARTS)
    for shape, step in ((1, 100), (2.5, 100)):
        frame = fleets(weibull(shape).sample((RUNS, 300), rng), rng, 0.5)
        rounded = frame.with_columns(time=(pl.col("time") / step).ceil() * step)
        what = f"shape {shape}, ages rounded up to a tenth of the scale"
        yield f"The same: {what}", "at most 5%", share_best(rounded, TWO_PARTS)
    alike = with_two_modes(*weibull(1.8).sample((2, RUNS, 200), rng), rng)
    yield "Two modes of one shape are combined", "at most 5%", share_best(alike, ["competing_modes"])


def coverage(name, truth, groups):
    """How often the 90% bounds hold the truth, and χ² rejects it, among the groups with an estimate."""
    fits = [group.fits[truth.name] for group in groups if group.fits[truth.name].parameters]

    def holds(bounds, value):
        return (bounds.lower or 0) <= value <= (bounds.upper or np.inf)

    if truth is not MODES:  # whose modes are numbered by how common they are
        held = [holds(fit.bounds[key], value) for fit in fits for key, value in truth.parameters.items()]
        yield f"{name}: bounds on the parameters cover", "87 to 95%", np.mean(held)
    held = [holds(fit.b10, truth.quantile(0.1)) for fit in fits]
    yield f"{name}: bounds on B10 cover", "87 to 95%", np.mean(held)
    held = [holds(band, truth.reliability(band.time)) for fit in fits for band in fit.reliability]
    yield f"{name}: bounds on reliability cover", "87 to 95%", np.mean(held)
    yield (
        f"{name}: χ² rejects the true law",
        "3 to 7%",
        np.mean([fit.chi_square.p_value < 0.05 for fit in fits]),
    )


def bounds_and_power(rng):
    for size in (150, 600):
        for truth in (MIXTURE, BATHTUB, MODES):
            if truth is MODES:
                frame = with_two_modes(*(part.sample((RUNS, size), rng) for part in truth.parts), rng)
            else:
                frame = fleets(truth.sample((RUNS, size), rng), rng)
            name = f"{truth.name}, {size} lives"
            yield from coverage(
                name, truth, fleetrel.fit(frame, distributions=[truth.name], at=(30, 300, 800))
            )
            found = share_best(frame.filter(pl.col("fleet") < RUNS // 4), (*TWO_PARTS, truth.name))
            yield f"{name}: a law of several parts is chosen", "most", found


def few_failures(rng):
    """How often a fleet watched until its first few failures is given a rate that changes with age."""
    for shape, wanted in ((1, "at most 5%"), (8, "more with each failure")):
        for size in (5, 40):
            for failures in (2, 3, 5):
                life, head_start = weibull(shape).sample((2 * RUNS, size), rng), rng.uniform(0, 500, size)
                age_now = np.sort(life - head_start, axis=1)[:, [failures - 1]] + head_start + 1e-9
                columns = {
                    "fleet": np.indices(life.shape)[0],
                    "time": np.minimum(life, age_now),
                    "failed": life <= age_now,
                }
                frame = pl.DataFrame({name: values[age_now > 0] for name, values in columns.items()})
                what = f"shape {shape}, {failures} failures among {size}"
                yield f"A constant rate is rejected: {what}", wanted, 1 - share_best(frame, ["exponential"])


def forecasts(rng):
    """How often the 90% interval of the first failures, and of the spares, holds the true count."""
    scenarios = {
        "mixture, 300 lives": (MIXTURE, 300, 1000),
        "mixture, 100 lives": (MIXTURE, 100, 1000),
        "bathtub, 300 lives": (BATHTUB, 300, 1000),
        "bathtub, 100 lives": (BATHTUB, 100, 1000),
        "shape 8, about 3 failures among 40": (weibull(8), 40, 960),
        "shape 1, about 3 failures among 40": (weibull(1), 40, 160),
    }
    for name, (truth, size, oldest) in scenarios.items():
        lives, ages = truth.sample((RUNS // 2, size), rng), rng.uniform(0, oldest, (RUNS // 2, size))
        table, horizon = lives_table(lives, ages), oldest / 4
        options = PlanningOptions(horizon=horizon, costs=(Costs(1, 10),))
        groups = analyse_lives(table, LifeOptions())
        plans = plan_groups(table, groups, options, 0.9)
        first, _, demand = simulate_failures(
            rng, lambda rng, size, law=truth: law.sample(size, rng), lives, ages, horizon
        )
        tested = [k for k, group in enumerate(groups) if group.failures > 1]
        found = [plan.forecast for plan in plans]
        held = [found[k].lower <= first[k] <= found[k].upper for k in tested]
        yield f"{name}: the forecast's interval covers", "87% or more", np.mean(held)
        held = [found[k].spares.lower <= demand[k] <= found[k].spares.upper for k in tested]
        yield f"{name}: that of the spares covers", "87% or more", np.mean(held)
        if truth.name in TWO_PARTS:
            yield from replacement_advice(name, truth, [plan.replacement for plan in plans])


def replacement_advice(name, truth, advice):
    """Judge advice at costs of 1 and 10 by the true cost rates, found on a fine grid of ages."""
    ages = np.linspace(0, 4000, 40_001)[1:]
    cost_rates = (1 + 9 * truth.unreliability(ages)) / np.cumsum(truth.reliability(ages) * 0.1)
    best_age, advised = ages[cost_rates.argmin()], [each.age for each in advice if each.verdict == "replace"]
    yield f"{name}: replacement is advised", "most", len(advised) / len(advice)
    held = [(age.lower or 0) <= best_age <= (age.upper or np.inf) for age in advised]
    yield f"{name}: bounds on its age cover", "87 to 95%", np.mean(held)
    excess = np.interp([age.value for age in advised], ages, cost_rates) / cost_rates.min() - 1
    yield f"{name}: that age costs more than the true best by", "little", np.mean(excess)


if __name__ == "__main__":
    studies = [
        study
        for study in (false_alarms, bounds_and_power, few_failures, forecasts)
        if study.__name__ in (sys.argv[1:] or [study.__name__])
    ]
    found = (row for study in studies for row in study(np.random.default_rng(3)))
    rows = [[what, wanted, f"{share:.1%}"] for what, wanted, share in found]
    print_table(["Simulated, 70% suspensions unless stated", "Wanted", "Found"], rows)
