"""Simulated fleets with weak units or with two ways to fail. Their lives are drawn by NumPy."""

import numpy as np
from support.planning import censored_lives

MIXTURE = {"fraction": 0.15, "shape1": 0.9, "scale1": 20.0, "shape2": 3.5, "scale2": 1000.0}
BATHTUB = {"shape1": 0.5, "scale1": 20_000.0, "shape2": 5.0, "scale2": 1000.0}


def mixture_lives(rng, size):
    return np.where(rng.random(size) < 0.15, 20 * rng.weibull(0.9, size), 1000 * rng.weibull(3.5, size))


def lives_by_mode(rng, size):
    """The age at which each unit would fail by its solder, and by wear."""
    return 20_000 * rng.weibull(0.5, size), 1000 * rng.weibull(5, size)


def bathtub_lives(rng, size):
    return np.minimum(*lives_by_mode(rng, size))


def fleet_of(draw_lives, seed=0, units=500, **columns):
    """A table of lives whose units have reached ages from 0 to 1,200."""
    rng = np.random.default_rng(seed)
    return censored_lives(draw_lives(rng, units), rng.uniform(0, 1200, units), **columns)


def fleet_with_modes(seed=0, units=500, **columns):
    rng = np.random.default_rng(seed)
    solder, wear = lives_by_mode(rng, units)
    mode = np.where(solder < wear, "solder", "wear")
    return censored_lives(np.minimum(solder, wear), rng.uniform(0, 1200, units), mode=mode, **columns)
