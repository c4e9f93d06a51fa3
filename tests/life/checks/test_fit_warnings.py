"""The warnings on fits and groups."""

import numpy as np
import polars as pl
from support.life_frames import watched_to

import fleetrel


def test_too_few_failures_give_no_test_and_a_warning():
    [group] = fleetrel.fit(watched_to(np.arange(1.0, 40), 6.5))
    assert group.fits["weibull"].chi_square is None
    assert any("only 6 failures" in warning for warning in group.warnings)


def test_a_scale_far_beyond_the_data_carries_a_warning():
    frame = pl.DataFrame(
        {"time": [*np.geomspace(0.1, 500, 20), 1400], "failed": [1] * 20 + [0], "count": [1] * 20 + [4000]}
    )
    [group] = fleetrel.fit(frame)
    assert any("characteristic life is over 100 times the oldest" in warning for warning in group.warnings)


def test_a_mixture_is_not_warned_of_a_characteristic_life_that_it_does_not_show():
    times = [*np.linspace(5, 15, 20), *np.linspace(100, 1000, 20), 1000]
    frame = pl.DataFrame({"time": times, "failed": [1] * 40 + [0], "count": [1] * 40 + [40_000]})
    [group] = fleetrel.fit(frame, distributions=["weibull_mixture"])
    assert any("far beyond the oldest age" in warning for warning in group.warnings)
    assert not any("characteristic" in warning for warning in group.warnings)


def test_a_group_is_warned_of_extrapolation_once():
    frame = pl.DataFrame({"time": [200, 450, 800, 1000], "failed": [1, 1, 1, 0], "count": [1, 1, 1, 900]})
    [group] = fleetrel.fit(frame)
    assert group.best != "weibull"
    assert sum("B10 lies beyond" in warning for warning in group.warnings) == 1
