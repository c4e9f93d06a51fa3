import numpy as np
import pytest
from scipy import stats
from support.life_frames import watched_to

import fleetrel

LOGNORMAL = stats.lognorm(1.2, scale=2700)


def young_fleets(law, fleets=1, units=200):
    """Fleets that are watched to an age of 1,000 at most."""
    rng = np.random.default_rng(4)
    life, end = law.rvs(fleets * units, random_state=rng), rng.uniform(300, 1000, fleets * units)
    return watched_to(life, end, fleet=np.arange(fleets).repeat(units).astype(str))


def test_the_bounds_hold_far_past_the_data_when_the_true_law_was_not_fitted():
    frame, asked = young_fleets(LOGNORMAL, fleets=150), {"at": [9000], "b_life": [50]}

    def coverage(laws):
        fits = [group.fits[group.best] for group in fleetrel.fit(frame, distributions=laws, **asked)]
        reliability = [
            fit.reliability[0].lower <= LOGNORMAL.sf(9000) <= fit.reliability[0].upper for fit in fits
        ]
        median = [fit.b_lives[0].lower <= 2700 <= (fit.b_lives[0].upper or np.inf) for fit in fits]
        return np.mean(reliability), np.mean(median)

    assert max(coverage(["weibull"])) < 0.7
    assert min(coverage(["exponential", "weibull", "gamma"])) >= 0.9


def test_only_bounds_outside_the_data_are_widened():
    frame, asked = young_fleets(stats.weibull_min(3, scale=1000), units=2000), {"at": [5, 600, 1500]}
    [group], [alone] = fleetrel.fit(frame, **asked), fleetrel.fit(frame, distributions=["weibull"], **asked)
    widened, own = group.fits[group.best], alone.fits["weibull"]
    assert (widened.b10, widened.reliability[1]) == (own.b10, own.reliability[1])
    assert widened.reliability[0].lower <= own.reliability[0].lower
    # The steeper curve has twice the fitted shape from the oldest age on.
    shape, scale = own.parameters.values()
    steep = np.exp(-((group.oldest / scale) ** shape) * (1500 / group.oldest) ** (2 * shape))
    assert widened.reliability[2].lower == pytest.approx(steep)


def test_units_that_have_stopped_failing_are_not_promised_to_last():
    life = np.concatenate([stats.expon(scale=30).ppf((np.arange(40) + 0.5) / 40), np.full(4000, np.inf)])
    [group] = fleetrel.fit(watched_to(life, 1000), at=[9000])
    [band] = group.fits[group.best].reliability
    assert band.value == pytest.approx(4000 / 4040, abs=1e-4)
    assert band.lower == pytest.approx((4000 / 4040) ** 81, rel=0.01)
