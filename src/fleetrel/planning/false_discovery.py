"""Control of false discoveries among many tests."""

import numpy as np

from fleetrel.base.arrays import Array

FALSE_DISCOVERY_RATE = 0.05


def q_values(p_values: Array, tests: int = 0) -> Array:
    """Benjamini and Hochberg's adjusted p-values, among `tests` if more were made than are given.

    NaN is a test that was not made, and stays NaN.
    """
    order = np.argsort(p_values)[: np.count_nonzero(~np.isnan(p_values))]
    scaled = p_values[order] * max(tests, len(order)) / np.arange(1, len(order) + 1)
    adjusted = np.full(len(p_values), np.nan)
    adjusted[order] = np.minimum(np.minimum.accumulate(scaled[::-1])[::-1], 1.0)
    return adjusted
