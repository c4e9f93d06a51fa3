"""Fit the gamma law. The coordinates are log(shape), and log H at a reference age among the failures."""

import numpy as np

from fleetrel.base.arrays import Array
from fleetrel.life.fitting.batch import LifeBatch
from fleetrel.life.fitting.estimates import Estimates
from fleetrel.life.fitting.families import WEIBULL
from fleetrel.life.fitting.numerical import fit_numerically
from fleetrel.life.laws.gamma import Gamma

_LIMITS = (-6.0, 20.0), (-np.inf, np.inf)  # of the two coordinates
_START_LOG_SHAPES = np.linspace(-4.0, 16.0, 21)
_MAX_REFERENCE_LOG_HAZARD = 2.0
_MAX_REFERENCE_SHIFT = 3  # standard deviations of the failures' log age


def fit_gamma(batch: LifeBatch) -> Estimates:
    """Fit the gamma law, starting from the one that is most like the fitted Weibull law."""
    weibull = WEIBULL.likelihood(batch)
    a, b = WEIBULL.find_maximum(weibull).point.T
    # The reference age is the failures' centre. Wide intervals can put that so far out that no reliability
    # is left there to fit by, and then the reference moves earlier.
    shift = np.clip((a + _MAX_REFERENCE_LOG_HAZARD) / b, -_MAX_REFERENCE_SHIFT * weibull.scatter, 0.0)
    reference_age, log_cumulative = np.exp(weibull.centre + shift), b * shift - a
    start = np.column_stack([_log_shape_with_slope(b, log_cumulative), log_cumulative])
    return fit_numerically(_gamma_at, batch, reference_age, start, _LIMITS)


def _log_shape_with_slope(slope: Array, log_cumulative: Array) -> Array:
    """The starting log(shape) whose slope on Weibull paper, t h(t) / H(t), is nearest `slope` at this H."""
    candidates = Gamma(np.exp(_START_LOG_SHAPES)[:, None], 1.0)
    age = candidates.age_at(np.exp(log_cumulative))
    log_slope = np.log(age) + candidates.log_hazard(age) - log_cumulative
    mismatch = np.nan_to_num(np.abs(log_slope - np.log(slope)), nan=np.inf)
    return np.asarray(_START_LOG_SHAPES[mismatch.argmin(axis=0)])


def _gamma_at(point: Array, reference_age: Array) -> Gamma:
    shape, cumulative_hazard = np.exp(point.T)
    return Gamma(shape, reference_age / Gamma(shape, 1.0).age_at(cumulative_hazard))
