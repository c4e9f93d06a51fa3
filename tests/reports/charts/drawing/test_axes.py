import math
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fleetrel.reports.charts.drawing.axes import Axis, linear_axis, log_axis

quick = settings(max_examples=60, derandomize=True, deadline=None)


def test_a_weibull_law_is_a_straight_line_on_the_paper_with_its_shape_as_slope():
    ages = np.geomspace(10, 1000, 9)
    across = Axis("", 1, math.exp(10), "log").position(ages)
    paper = Axis("", -math.expm1(-math.exp(-9)), -math.expm1(-math.e), "weibull")  # also ten units long
    up = paper.position(1 - np.exp(-((ages / 700) ** 1.8)))
    assert np.diff(up) / np.diff(across) == pytest.approx(1.8)


@quick
@given(st.floats(-12, 12), st.floats(0, 14), st.sampled_from([linear_axis, log_axis]))
def test_any_range_gets_distinct_ticks_that_lie_on_the_axis(power, decades, build):
    axis = build("", [10**power, 10 ** (power + decades)])
    values, labels = zip(*axis.ticks(270, 40).items(), strict=True)
    assert len(set(labels)) == len(labels) >= 2
    places = axis.position(values)
    assert places.min() > -1e-6
    assert places.max() < 1 + 1e-6


@quick
@given(st.floats(-9, -1.7), st.floats(0.01, 0.9999))
def test_labels_on_weibull_paper_keep_their_distance(power, top):
    paper = Axis("", 10**power, max(top, 8 * 10**power), "weibull", percent=True)
    places = paper.position(list(paper.ticks(166, 12)))
    assert len(places) >= 2
    assert all(166 * (b - a) >= 12 for a, b in pairwise(places))
