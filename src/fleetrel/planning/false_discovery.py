"""Control of the false discovery rate among many tests."""

import numpy as np

from fleetrel.base.arrays import Array

FALSE_DISCOVERY_RATE = 0.05


def q_values(p_values: Array, total_tests: int = 0) -> Array:
    """Adjust p-values by Benjamini and Hochberg's procedure, and return them in their given order.

    Of m sorted p-values, the i-th becomes the least of m × p(j) / j over j ≥ i. Pass m as `total_tests` if
    more tests were made than are given. NaN marks a test that was not made, and stays NaN.
    """
    tests_given = np.count_nonzero(~np.isnan(p_values))
    order = np.argsort(p_values)[:tests_given]  # NaN sorts last
    scaled = p_values[order] * max(total_tests, len(order)) / np.arange(1, len(order) + 1)
    adjusted = np.full(len(p_values), np.nan)
    adjusted[order] = np.minimum(np.minimum.accumulate(scaled[::-1])[::-1], 1.0)
    return adjusted
