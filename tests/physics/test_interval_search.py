import numpy as np
import pytest

from fleetrel.physics.interval_search import find_extremes


def test_a_search_that_runs_out_of_calls_says_so():
    intervals = dict.fromkeys("abc", (0.0, 1.0))

    def bowl(point):
        return np.array([sum((point.get(name, 0.5) - 0.3) ** 2 for name in "abc") + 1])

    assert find_extremes(bowl, intervals, 5).converged == [False]
    found = find_extremes(bowl, intervals, 500)
    assert (found.converged, found.minima[0], found.maxima[0]) == (
        [True],
        pytest.approx(1),
        pytest.approx(2.47),
    )
