"""Control of the false discovery rate among many tests, by Benjamini and Hochberg's procedure."""

import numpy as np

from fleetrel.base.arrays import Array, Indices, Mask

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


def find_discoveries(p_values: Array, family: Indices, tests: Array, rate: float) -> Mask:
    """Which tests Benjamini and Hochberg's procedure rejects, each family by itself.

    `p_values` and `family` have shape (n,). `tests` is the number m of tests made in each family, so those
    that cannot be rejected need not be given. The i smallest p-values of a family are rejected, for the
    greatest i with p(i) ≤ i × rate / m.
    """
    order = np.lexsort((p_values, family))
    ordered, of_family = p_values[order], family[order]
    rank = np.arange(1, len(order) + 1) - np.searchsorted(of_family, of_family)
    passes = ordered * tests[of_family] <= rank * rate
    threshold = np.full(len(tests), -1.0)
    np.maximum.at(threshold, of_family[passes], ordered[passes])
    return p_values <= threshold[family]
