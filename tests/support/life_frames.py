"""Small frames of lives, and the life tables of a frame."""

import numpy as np
import polars as pl

from fleetrel.base.lives import conform_to_schema
from fleetrel.life.nonparametric.tables import life_tables


def watched_to(life, end, **columns):
    """A frame of `time` and `failed`, for lives that are suspended if they outlast `end`."""
    return pl.DataFrame({"time": np.minimum(life, end), "failed": life <= end, **columns})


def lives(times, failed):
    """A frame of `lower` and `upper`, for exact failures and suspensions."""
    return pl.DataFrame(
        {"lower": times, "upper": [t if f else None for t, f in zip(times, failed, strict=True)]}
    )


def life_table(frame, name):
    return life_tables(conform_to_schema(frame), 0.9)[name]
