import numpy as np
import pytest
from scipy.optimize import brentq

from fleetrel.numerics.roots import find_root


@pytest.mark.parametrize("sign", [1, -1])
def test_roots_are_scipys_and_take_few_steps(sign):
    targets, calls = np.random.default_rng(1).uniform(0.1, 50, 40), []

    def excess(x):
        calls.append(x)
        return sign * (x * np.exp(x) - targets)

    expected = [brentq(lambda x, t=t: x * np.exp(x) - t, 0, 5, xtol=1e-15) for t in targets]
    assert find_root(excess, 0, 5, 1e-13) == pytest.approx(expected, abs=1e-13)
    assert len(calls) < 16  # bisection would take 46


def test_a_root_does_not_depend_on_the_rest_of_its_batch():
    powers = np.array([1.0, 3.0, 41.0])
    together = find_root(lambda x: x**powers - 2, 0, 3, 1e-6)
    assert together.tolist() == [find_root(lambda x, p=p: x**p - 2, 0, 3, 1e-6) for p in powers]


def test_infinite_values_and_a_tolerance_of_zero_are_allowed():
    assert find_root(lambda x: np.log(np.exp(x) ** 3 / 8), -700, 700, 0) == pytest.approx(np.log(2), 1e-14)


def test_a_step_function_gives_the_first_point_that_reaches_zero():
    assert 3 <= find_root(lambda x: np.floor(x) - 3, 0, 10, 1e-9) <= 3 + 2e-9


def test_without_a_change_of_sign_the_nearer_end_is_given():
    assert find_root(lambda x: x - np.array([-5, 0.5, 5]), 0, 1, 1e-12) == pytest.approx([0, 0.5, 1])
