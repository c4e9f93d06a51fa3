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
    assert any("Weibull fit's characteristic life" in warning for warning in group.warnings)


def test_a_group_is_warned_of_extrapolation_once():
    frame = pl.DataFrame({"time": [200, 450, 800, 1000], "failed": [1, 1, 1, 0], "count": [1, 1, 1, 900]})
    [group] = fleetrel.fit(frame)
    assert group.best != "weibull"
    assert sum("B10 lies beyond" in warning for warning in group.warnings) == 1
