"""The correction of the Weibull shape for small samples."""

import numpy as np
import polars as pl
import pytest

import fleetrel


@pytest.mark.parametrize("watched", [0.3, np.inf, "random"])
def test_the_corrected_shape_is_unbiased_under_any_censoring(watched):
    rng = np.random.default_rng(1)
    size = {0.3: 130, np.inf: 10, "random": 35}[watched]
    life = rng.weibull(2, 600 * size)
    end = rng.uniform(0, 1.1, len(life)) if watched == "random" else watched
    frame = pl.DataFrame(
        {"fleet": np.arange(600).repeat(size), "time": np.minimum(life, end), "failed": life < end}
    )
    fits = [group.fits["weibull"] for group in fleetrel.fit(frame, distributions=["weibull"])]
    assert np.mean([fit.parameters["shape"] for fit in fits]) > 2.1
    assert np.mean([fit.corrected_shape for fit in fits]) == pytest.approx(2, abs=0.07)
