"""Control of the false discovery rate in many families of tests at once."""

import numpy as np

from fleetrel.base.arrays import Array, Indices, Mask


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
