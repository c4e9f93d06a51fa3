"""The fits to each failure mode."""

import numpy as np
import pytest
from scipy import stats
from support.life_frames import watched_to

import fleetrel


def test_each_mode_is_fitted_with_the_others_as_suspensions():
    rng = np.random.default_rng(5)
    wear, shock = 1000 * rng.weibull(3, 150), rng.exponential(2000, 150)
    frame = watched_to(np.minimum(wear, shock), 1100, mode=np.where(wear < shock, "wear", "shock"))
    [group] = fleetrel.fit(frame, distributions=["weibull"])
    assert [mode.name for mode in group.modes] == ["wear", "shock"]
    for mode in group.modes:
        own = (frame["failed"] & (frame["mode"] == mode.name)).to_numpy()
        shape, _, scale = stats.weibull_min.fit(
            stats.CensoredData.right_censored(frame["time"], ~own), floc=0
        )
        assert mode.failures == own.sum()
        assert mode.fits["weibull"].parameters == pytest.approx({"shape": shape, "scale": scale}, rel=1e-4)
