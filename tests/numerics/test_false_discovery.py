"""Adjusted p-values, against SciPy's."""

import numpy as np
import pytest
from scipy import stats

from fleetrel.numerics.false_discovery import q_values


def test_q_values_are_those_of_benjamini_and_hochberg():
    p_values = np.random.default_rng(0).uniform(size=50) ** 3
    found = q_values(np.append(np.nan, p_values))
    assert np.isnan(found[0])
    assert found[1:] == pytest.approx(stats.false_discovery_control(p_values))
