"""Seeded simulations of what the bounds and tests claim: coverage, size and power."""

import numpy as np
import polars as pl
from measuring import print_table

import fleetrel
from fleetrel.numerics.roots import find_root

RUNS = 4000
WEIBULL = fleetrel.law("weibull", shape=1.8, scale=1000)
RISING = fleetrel.law("chalabi", rate=0.003, alpha=0.3, beta=0.012)
FALLING = fleetrel.law("chalabi", rate=0.001, alpha=5, beta=0.02)
CONSTANT = fleetrel.law("exponential", rate=0.001)


def fleets(life, rng, suspended=0.7, entry=0.0):
    """One group for each row of `life`, watched for random times that leave this share suspended."""
    share = rng.uniform(size=life.shape)
    seen = life > entry
    longest = find_root(lambda span: (life > entry + span * share)[seen].mean() - suspended, 1, 1e7, 1e-9)
    end = entry + longest * share
    columns = {"fleet": np.indices(life.shape)[0], "time": np.minimum(life, end), "failed": life <= end}
    columns["entry"] = entry + 0 * life
    return pl.DataFrame({name: values[seen] for name, values in columns.items()})


def fits(frame, law, confidence=0.9):
    return [group.fits[law] for group in fleetrel.fit(frame, distributions=[law], confidence=confidence)]


def b10_coverage(frame):
    """The share of groups whose 95% bounds hold the true B10."""
    truth = WEIBULL.quantile(0.1)
    bounds = [fit.b10 for fit in fits(frame, "weibull", 0.95)]
    return np.mean([b10.lower <= truth <= (b10.upper or np.inf) for b10 in bounds])


def rejection_rate(frame, law):
    """The share of tested groups in which χ² rejects the law at 5%."""
    return np.mean([fit.chi_square.p_value < 0.05 for fit in fits(frame, law) if fit.chi_square])


def measurements(rng):
    """Yield what was simulated, the share wanted and the share found."""

    def lives(law, size, runs=RUNS):
        return law.sample((runs, size), rng)

    complete = pl.DataFrame(
        {"fleet": np.arange(RUNS).repeat(18), "time": lives(WEIBULL, 18).ravel(), "failed": 1}
    )
    yield "95% bounds on B10 cover: 18 failures, no suspensions", "93 to 97%", b10_coverage(complete)
    yield (
        "95% bounds on B10 cover: 18 failures among 60",
        "93 to 97%",
        b10_coverage(fleets(lives(WEIBULL, 60), rng)),
    )
    for size in (100, 400):
        frame = fleets(lives(WEIBULL, size), rng)
        yield f"χ² rejects a true Weibull law: {size} lives", "3 to 7%", rejection_rate(frame, "weibull")
    late = fleets(lives(WEIBULL, 400), rng, entry=rng.uniform(0, 800, (RUNS, 400)))
    yield "χ² rejects a true Weibull law: late entry", "3 to 7%", rejection_rate(late, "weibull")
    for pattern, law in (("A", RISING), ("C", FALLING)):
        for size in (200, 400):
            frame = fleets(lives(law, size, RUNS // 2), rng)
            yield (
                f"χ² rejects a true Chalabi law: pattern {pattern}, {size} lives",
                "3 to 7%",
                rejection_rate(frame, "chalabi"),
            )
    early, worn = (
        fleetrel.law("weibull", shape=0.5, scale=20_000),
        fleetrel.law("weibull", shape=4, scale=1000),
    )
    bathtub = fleets(np.minimum(lives(early, 400, 1000), lives(worn, 400, 1000)), rng)
    yield (
        "χ² rejects Weibull for a bathtub-shaped fleet of 400",
        "above 80%",
        rejection_rate(bathtub, "weibull"),
    )
    groups = fleetrel.fit(fleets(lives(CONSTANT, 200, RUNS // 2), rng), distributions=["chalabi"])
    yield (
        "A constant rate is called pattern A or C",
        "at most 7%",
        np.mean([g.pattern in ("A", "C") for g in groups]),
    )
    shapes = [
        fit.corrected_shape for fit in fits(fleets(lives(WEIBULL, 30), rng), "weibull") if fit.corrected_shape
    ]
    yield "Mean corrected shape over the true one: 9 failures among 30", "near 100%", np.mean(shapes) / 1.8


if __name__ == "__main__":
    rows = [[what, wanted, f"{found:.1%}"] for what, wanted, found in measurements(np.random.default_rng(3))]
    print_table(["Simulated, 70% suspensions unless stated", "Wanted", "Found"], rows)
