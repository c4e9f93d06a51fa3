"""Plotting positions and rank estimates, on data small enough to solve by hand."""

import numpy as np
import polars as pl
import pytest
from scipy import stats
from support.life_frames import life_table, lives

import fleetrel
from fleetrel.base.lives import conform_to_schema
from fleetrel.life.curves import chart_curves


def curves(frame):
    return chart_curves(conform_to_schema(frame), fleetrel.fit(frame), 0.9)[0]


def test_class_estimates_follow_the_course_notes():
    frame = pl.DataFrame({"lower": [0.0, 5, 7], "upper": [5.0, 7, None], "count": [15, 9, 76]})
    row = life_table(frame, "classes").row(1, named=True)
    assert (row["rank_reliability"], row["rank_density"], row["rank_rate"]) == pytest.approx(
        (0.76, 0.045, 9 / 170)
    )


@pytest.mark.parametrize(("size", "first"), [(20, 0.7 / 20.4), (21, 1 / 22), (50, 1 / 51), (51, 1 / 51)])
def test_the_rank_estimator_switches_with_the_number_of_units(size, first):
    assert curves(lives(np.arange(1.0, size + 1), [1] * size)).positions.value[0] == pytest.approx(first)


def test_suspensions_give_johnsons_adjusted_ranks_and_their_line():
    frame = lives([5100.0, 9500, 15000, 22000, 40000], [1, 0, 1, 0, 1])
    shares = (np.array([1, 2.25, 4.125]) - 0.3) / 5.4
    assert curves(frame).positions.value == pytest.approx(shares)
    line = stats.linregress(np.log(-np.log1p(-shares)), np.log([5100, 15000, 40000]))
    found = fleetrel.fit(frame)[0].other_estimates.rank_regression
    assert (found.shape, found.scale, found.r_squared) == pytest.approx(
        (1 / line.slope, np.exp(line.intercept), line.rvalue**2)
    )


def test_tied_failures_take_a_rank_each():
    assert curves(lives([3.0, 3, 3, 8], [1] * 4)).positions.value == pytest.approx(
        (np.arange(1, 5) - 0.3) / 4.4
    )
