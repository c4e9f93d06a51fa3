"""Mixed count distributions, against SciPy's."""

import numpy as np
from scipy import stats

from fleetrel.planning.forecast.count_distribution import CountDistribution


def test_a_mixture_of_laws_has_the_quantiles_of_its_summed_distributions():
    means, variances = np.array([[10.0, 40.0]]), np.array([[30.0, 24.0]])
    counts = CountDistribution(np.array([[0.7, 0.3]]), means, variances, np.array([np.inf]))
    below = 0.7 * stats.nbinom(5, 1 / 3).cdf(range(100)) + 0.3 * stats.binom(100, 0.4).cdf(range(100))
    levels = (0.005, 0.05, 0.5, 0.72, 0.95, 0.9999)
    assert [counts.quantile(level)[0] for level in levels] == np.searchsorted(below, levels).tolist()
