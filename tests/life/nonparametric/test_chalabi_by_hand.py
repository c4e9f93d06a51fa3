"""The hand estimators of Chalabi's paper."""

import pytest

from fleetrel.life.nonparametric.chalabi_by_hand import law_from_graph, laws_through_points


def test_three_points_of_a_chalabi_hazard_give_the_law_back():
    [found] = laws_through_points([[(50, 1.8474956e-3), (150, 2.6528723e-3), (400, 2.9827175e-3)]])
    assert (found.rate, found.alpha, found.beta) == pytest.approx((0.003, 0.3, 0.012), rel=1e-5)
    assert laws_through_points([[(1, 1.0), (2, 2.0), (3, 4.0)]]) == [None]


def test_the_traffic_example_counts_from_the_location():
    found = law_from_graph(0.00032, 0.000052, 33 - 18)
    assert (found.alpha, found.beta) == pytest.approx((6.15, 0.376), rel=1e-3)
