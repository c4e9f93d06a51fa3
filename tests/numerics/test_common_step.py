import math

import numpy as np
import pytest

from fleetrel.numerics.common_step import age_step, common_step


@pytest.mark.parametrize("scale", [1, 0.1, 30.4375, 1 / 12, 730.5, 1e-6])
def test_the_common_step_is_the_greatest_common_divisor_in_any_unit(scale):
    random = np.random.default_rng(0)
    for _ in range(50):
        whole = random.integers(0, 10 ** random.integers(2, 6), random.integers(2, 30)) * random.integers(
            1, 9
        )
        assert common_step(whole * scale) == pytest.approx(math.gcd(*whole.tolist()) * scale, rel=1e-12)


def test_ages_that_were_not_rounded_have_no_step():
    assert common_step(np.random.default_rng(0).uniform(1, 100, 20)) is None
    assert common_step(np.zeros(3)) is None


def test_the_failures_own_step_is_used_only_if_it_is_no_accident():
    assert age_step(np.array([500.0, 1500, 2000]), np.array([1234.0, 1777])) == 500
    assert age_step(np.array([2.0, 4, 6]), np.array([7.0])) == 1
    assert age_step(np.array([12.0]), np.array([13.0])) == 1
