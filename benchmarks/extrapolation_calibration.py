"""Seeded simulations of the bounds at ages that the records do not reach, whichever law is true.

Each fleet has 200 units, of which some 25 fail while they are watched. The table gives the share of fleets
whose 90% bounds hold the truth: first by the chosen law's own bounds, and then by those that are reported.
"""

import numpy as np
import polars as pl
from measuring import print_table

import fleetrel

RUNS, UNITS = 300, 200
OLDEST = 1000.0
MULTIPLES = (2, 9)  # of the oldest age
PERCENTS = (0.01, 50.0)
# Under each law, about a fifth have failed by the oldest age.
TRUE_LAWS = {
    "exponential": {"rate": 2.2e-4},
    "weibull": {"shape": 1.5, "scale": 2700},
    "lognormal": {"mu": 7.9, "sigma": 1.2},
    "loglogistic": {"shape": 2, "scale": 2000},
    "gamma": {"shape": 2, "scale": 1200},
    "chalabi": {"rate": 1.2e-4, "alpha": 5, "beta": 0.005},
    "weibull_defective": {"shape": 1.5, "scale": 500, "fraction": 0.22},
    "bathtub": {"shape1": 0.6, "scale1": 13_000, "shape2": 4, "scale2": 3000},
}


def coverage(fits, law):
    """The share of the fits whose bounds hold each true reliability and each true B-life."""
    truth = [*law.reliability(OLDEST * np.array(MULTIPLES)), *law.quantile(np.array(PERCENTS) / 100)]

    def holds(figure, true_value):
        return (figure.lower or 0.0) <= true_value <= (np.inf if figure.upper is None else figure.upper)

    return np.mean([list(map(holds, (*fit.reliability, *fit.b_lives), truth)) for fit in fits], axis=0)


def measure(name, rng):
    """One row of the table."""
    law = fleetrel.law(name, **TRUE_LAWS[name])
    life, end = law.sample(RUNS * UNITS, rng), OLDEST * rng.uniform(0.3, 1, RUNS * UNITS)
    fleets = np.arange(RUNS).repeat(UNITS).astype(str)
    frame = pl.DataFrame({"fleet": fleets, "time": np.minimum(life, end), "failed": life <= end})
    asked = {"at": [OLDEST * multiple for multiple in MULTIPLES], "b_life": PERCENTS}
    groups = fleetrel.fit(frame, **asked)
    own = []
    for best in {group.best for group in groups}:  # a law that is asked for alone keeps its own bounds
        chosen = frame.filter(pl.col("fleet").is_in([group.fleet for group in groups if group.best == best]))
        own += [group.fits[best] for group in fleetrel.fit(chosen, distributions=[best], **asked)]
    shares = zip(coverage(own, law), coverage([group.fits[group.best] for group in groups], law), strict=True)
    return [name, *(f"{before:.0%} → {after:.0%}" for before, after in shares)]


if __name__ == "__main__":
    generator = np.random.default_rng(1)
    titles = [f"R at {multiple} × oldest" for multiple in MULTIPLES] + [f"B{each:g}" for each in PERCENTS]
    print_table(["True law", *titles], [measure(name, generator) for name in TRUE_LAWS])
