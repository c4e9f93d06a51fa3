import numpy as np
import pytest

from fleetrel.numerics.adaptive_integral import integrate_adaptively

EDGES = np.array([1e-12, 1e9])


def test_decays_of_very_different_lengths_integrate_to_their_means():
    means = np.array([1e-3, 1.0, 1e6])
    integrals = integrate_adaptively(lambda x: np.exp(-x / means[:, None]), EDGES, 1e-7, 5000)
    assert integrals == pytest.approx(means, rel=1e-9)


def test_an_integral_that_cannot_converge_stops_at_its_limit_of_points():
    asked = []

    def noise(x):
        asked.extend(x)
        return np.random.default_rng(0).random((1, x.size))

    integrate_adaptively(noise, EDGES, 1e-12, 300)
    assert 100 < len(asked) <= 300
