"""The uncertainty that a fitted law passes on."""

import numpy as np
import polars as pl
import pytest

import fleetrel
from fleetrel.life.fitted_law import FittedLaw


def test_draws_of_a_constant_rate_scatter_as_its_failures_say():
    frame = pl.DataFrame({"time": np.arange(1.0, 101), "failed": 1})
    fitted = FittedLaw.from_fit(
        "exponential", fleetrel.fit(frame, distributions=["exponential"])[0].fits["exponential"]
    )
    logs = np.log(fitted.draws(4000, seed=1).cumulative_hazard([10.0, 50.0]))
    assert logs.std(axis=0) == pytest.approx([0.1, 0.1], rel=0.04)
    assert logs[:, 1] - logs[:, 0] == pytest.approx(np.log(5))
