"""Ages in coarse steps whose rounding was not stated."""

import numpy as np
import polars as pl
import pytest
from support.planning import censored_lives

from fleetrel.life.analysis import analyse_lives
from fleetrel.life.options import LifeOptions


def rounded_fleet(shape, scale, whole=np.ceil, units=1500):
    lives = scale * np.random.default_rng(3).weibull(shape, units)
    return censored_lives(whole(lives), np.round(2 * scale), time_unit="years")


def analyse(lives, *laws):
    return analyse_lives(lives, LifeOptions(laws))[0]


def test_a_constant_rate_in_whole_years_shows_no_wear_out_and_passes_its_test():
    group = analyse(rounded_fleet(1.0, 6.0))
    assert group.fits["weibull"].bounds["shape"].lower > 1  # as exact ages, they do show it
    assert (group.trend, group.best, group.rounding.withdrawn) == ("none_shown", "exponential", "wear_out")
    assert group.pattern in ("B", None)
    assert group.fits["exponential"].chi_square.p_value > 0.05
    assert "whole years" in group.warnings[0]
    assert not any("rejects" in warning for warning in group.warnings)


def test_a_fine_step_matters_once_the_failures_are_many():
    group = analyse(rounded_fleet(1.0, 40.0, units=20_000), "weibull")
    assert (group.trend, group.rounding.withdrawn) == ("none_shown", "wear_out")


@pytest.mark.parametrize("whole", [np.ceil, np.round, np.floor])
def test_real_wear_out_is_kept(whole):
    lives = rounded_fleet(2.5, 8.0, whole).filter(pl.col("lower") > 0)
    group = analyse(lives, "exponential", "weibull")
    assert (group.trend, group.best, group.rounding.step) == ("wear_out", "weibull", 1)
    assert group.fits["exponential"].chi_square.p_value < 0.001


def test_ages_said_to_be_exact_are_left_alone():
    group = analyse(rounded_fleet(1.0, 6.0).with_columns(recorded_age="lower"), "weibull")
    assert (group.trend, group.rounding) == ("wear_out", None)


def test_whole_hours_and_a_few_round_numbers_are_not_coarse():
    assert analyse(rounded_fleet(2.0, 3000.0), "weibull").rounding is None
    assert analyse(censored_lives([100, 200, 500], 900), "weibull").rounding is None
