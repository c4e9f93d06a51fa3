"""The bounds for a group with no failure or one."""

import numpy as np
import polars as pl
import pytest
from scipy import stats

import fleetrel


@pytest.mark.parametrize("failures", [0, 1])
def test_no_failure_or_one_gives_exact_and_weibayes_bounds(failures):
    frame = pl.DataFrame({"time": [500, 1200, 300], "failed": [0, 0, failures], "count": [30, 20, 1]})
    [group] = fleetrel.fit(frame)
    most = stats.chi2.ppf(0.9, 2 * failures + 2) / 2
    assert group.few_failures.rate_upper == pytest.approx(most / 39_300)
    [second] = [bound for bound in group.few_failures.weibayes if bound.shape == 2]
    assert second.scale_lower == pytest.approx(np.sqrt((30 * 500**2 + 20 * 1200**2 + 300**2) / most))
    assert group.warnings
