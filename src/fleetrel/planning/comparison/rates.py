"""The comparison of fleets by failures over time at risk, for a component whose failures have no ages.

Given all the failures, a fleet's number is binomial in its share of the time. That is the likelihood of
`hazard_ratios` with a single age bin, so the hazard ratio becomes the ratio of the two rates.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import special

from fleetrel.base.arrays import Array, floats, ignore_float_errors
from fleetrel.life.counted.scatter import pool_scatter, variance_factor
from fleetrel.life.results import LifeResult
from fleetrel.numerics.false_discovery import FALSE_DISCOVERY_RATE
from fleetrel.planning.comparison.expected_failures import AGE_BINS, ExpectedFailures
from fleetrel.planning.comparison.log_rank import MIN_EXPECTED, LogRankTest, haldane_excess_variance


@ignore_float_errors
def expected_at_one_rate(groups: Sequence[LifeResult], unit_factors: Array) -> ExpectedFailures:
    """Share all the failures among the fleets by their time, which `unit_factors` bring to one unit."""
    observed = floats([group.failures for group in groups])
    time = floats([group.exposure for group in groups]) * unit_factors
    share = np.nan_to_num(time / time.sum())
    expected = np.zeros((len(groups), AGE_BINS))
    expected[:, 0] = share * observed.sum()
    # The excess of a fleet is (1 - share) × its own failures - share × those of the rest.
    own = _dispersions(groups)
    of_rest = np.nan_to_num((share @ own - share * own) / (1 - share), posinf=0.0, neginf=0.0)
    dispersion = np.maximum((1 - share) * own + share * of_rest, 1.0)
    return ExpectedFailures(observed, expected, np.zeros(len(groups)), np.ones(AGE_BINS), False, dispersion)


def _dispersions(groups: Sequence[LifeResult]) -> Array:
    """Each fleet's variance over Poisson's; at least the pool's, as a small fleet cannot show its own."""
    pool = pool_scatter(group.counted for group in groups)
    pooled = variance_factor(pool, 1 - FALSE_DISCOVERY_RATE)
    return floats([max(variance_factor(group.counted), pooled) for group in groups])


def equal_rates_test(groups: Sequence[LifeResult], failures: ExpectedFailures) -> LogRankTest:
    """Pearson's χ² test that the fleets have one rate, on counts divided by each fleet's dispersion."""
    dispersion = _dispersions(groups)
    observed, expected = failures.observed / dispersion, failures.expected[:, 0] / dispersion
    tested = failures.expected[:, 0] >= MIN_EXPECTED
    observed, expected, df = observed[tested], expected[tested], int(tested.sum()) - 1
    if df < 1 or not observed.any():
        return LogRankTest()
    expected = expected * observed.sum() / expected.sum()
    statistic = float(((observed - expected) ** 2 / expected).sum())
    scale = 1 + max(haldane_excess_variance(np.sqrt(expected)), 0.0) / (2 * df)
    return LogRankTest(statistic, df, float(special.chdtrc(df / scale, statistic / scale)))


def rate_warnings(groups: Sequence[LifeResult]) -> Iterator[str]:
    """Say what a comparison of rates leaves out, and what it made of the scatter within the fleets."""
    yield "Failures were counted without ages, so rates are compared: a fleet may be worse for being older."
    if _dispersions(groups).max() > 1:
        yield "Counts within a fleet scatter more than chance explains, and the comparison allows for that."
    elif pool_scatter(group.counted for group in groups).dispersion is None:
        yield (
            "No fleet has enough rows to show how its counts scatter. If units differ or failures come in "
            "bursts, the differences are less sure than they seem."
        )
