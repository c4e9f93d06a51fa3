"""The log-rank test of whether the fleets of one component fail alike at the same ages."""

from typing import NamedTuple

import numpy as np
from scipy import special

from fleetrel.base.arrays import Array, ignore_float_errors
from fleetrel.planning.comparison.expected_failures import ExpectedFailures

MIN_EXPECTED = 1  # failures, for a fleet to be in the test
_MIN_EIGENVALUE = 1e-9  # a smaller one is 0 but for rounding
_MANY_DEGREES = 10  # of freedom, from which small departures from χ² add up


class LogRankTest(NamedTuple):
    """The outcome of the test. Where it cannot be made, `df` is 0 and the rest are NaN."""

    statistic: float = np.nan
    df: int = 0
    p_value: float = np.nan


@ignore_float_errors
def log_rank_test(failures: ExpectedFailures) -> LogRankTest:
    """Test (O - E)ᵀ V⁻ (O - E) against χ², where O and E are the fleets' observed and expected failures.

    V = Σ w (diag(p) - p pᵀ) over the age bins, where p is each fleet's share of those at risk and w is the
    bin's failures, corrected for ties. Scaled by the first term, V is I - B Bᵀ, so its generalised inverse
    needs only the singular values of B. Those are few, however many fleets there are.
    """
    by_bin, by_fleet = failures.expected.sum(axis=0), failures.expected.sum(axis=1)
    tested = by_fleet >= MIN_EXPECTED
    weight = failures.tie_correction * by_bin
    share = np.nan_to_num(failures.expected[tested] / by_bin)
    excess = (failures.observed - by_fleet)[tested]
    scale = np.sqrt(share @ weight)
    share, excess, scale = share[scale > 0], excess[scale > 0], scale[scale > 0]
    if not len(scale):
        return LogRankTest()

    axes, singular_values, _ = np.linalg.svd(share * np.sqrt(weight) / scale[:, None], full_matrices=False)
    eigenvalues = 1 - singular_values**2  # of the scaled V along `axes`; in all other directions they are 1
    invertible = eigenvalues > _MIN_EIGENVALUE
    df = len(scale) - int((~invertible).sum())
    if not df:
        return LogRankTest()
    scaled_excess = excess / scale
    along_axes = scaled_excess @ axes
    off_axes = max(scaled_excess @ scaled_excess - along_axes @ along_axes, 0.0)
    statistic = off_axes + (along_axes[invertible] ** 2 / eigenvalues[invertible]).sum()

    mean_factor = variance_factor = 1.0
    if df >= _MANY_DEGREES:
        # Small fleets make each term a little larger than χ² has it, and more scattered.
        mean_factor += np.mean(failures.sum_of_squares[tested] / by_fleet[tested] ** 2)
        variance_factor += max(haldane_excess_variance(scale), 0.0) / (2 * df)
    p_value = special.chdtrc(df / variance_factor, statistic / mean_factor / variance_factor)
    return LogRankTest(float(statistic), df, float(p_value))


def haldane_excess_variance(root_expected: Array) -> float:
    """Return by how much Pearson's statistic has more variance than χ², after Haldane.

    For k cells that expect E each, it is Σ 1/E - (k² + 2k - 2) / Σ E.
    """
    k = len(root_expected)
    return float((root_expected**-2.0).sum() - (k**2 + 2 * k - 2) / (root_expected @ root_expected))
