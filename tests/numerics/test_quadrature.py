import numpy as np
import pytest

from fleetrel.numerics.quadrature import gauss_legendre


@pytest.mark.parametrize("order", [1, 4, 12])
def test_each_panel_is_exact_up_to_the_rules_degree(order):
    start, end, power = np.array([[0.0, 1.0], [0.5, 2.0]]), 3.0, 2 * order
    nodes, weights = gauss_legendre(start, end, order)
    exact = (end**power - start**power) / power
    assert (nodes ** (power - 1) * weights).sum(axis=-1) == pytest.approx(exact, 1e-12)
