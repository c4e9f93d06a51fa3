"""Seeded simulations of ages in whole steps: how often a trend is claimed, and how often χ² rejects."""

import numpy as np
import polars as pl
from measuring import print_table

from fleetrel.base.lives import conform_to_schema
from fleetrel.base.rounding import widen_failures
from fleetrel.life.analysis import analyse_lives
from fleetrel.life.options import LifeOptions

FLEETS = 300


def rounded_up(shape, scale, units):
    """Fleets whose units are watched for a whole number of steps, with each failure's age rounded up."""
    random = np.random.default_rng(0)
    lives = np.ceil(scale * random.weibull(shape, (FLEETS, units)))
    watched = random.integers(1, 2 * scale, lives.shape)
    columns = {
        "fleet": np.indices(lives.shape)[0],
        "lower": np.minimum(lives, watched),
        "upper": np.where(lives <= watched, lives, np.nan),
    }
    return conform_to_schema(
        pl.DataFrame({name: each.ravel() for name, each in columns.items()}).fill_nan(None)
    )


def shares(lives):
    """The shares of fleets that are said to wear out, and whose Weibull fit χ² rejects."""
    groups = analyse_lives(lives, LifeOptions(("exponential", "weibull")))
    tests = [group.fits["weibull"].chi_square for group in groups]
    wear_out = np.mean([group.trend == "wear_out" for group in groups])
    return f"{wear_out:.0%}, {np.mean([bool(test and test.p_value < 0.05) for test in tests]):.0%}"


if __name__ == "__main__":
    rows = []
    for shape, scale, units in ((1, 8, 100), (1, 8, 1500), (1, 40, 1500), (1.5, 8, 300), (2.5, 8, 100)):
        lives = rounded_up(shape, scale, units)
        readings = lives.with_columns(recorded_age="lower"), lives, widen_failures(lives, "up", pl.lit(1.0))
        rows.append((shape, scale, units, *map(shares, readings)))
    print("Each cell: wear-out claimed, Weibull rejected. Ages are simulated, and rounded up.")
    print_table(("Shape", "Scale in steps", "Units", "--rounded exact", "No flag", "--rounded up"), rows)
