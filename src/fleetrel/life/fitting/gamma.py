"""The gamma fit, in the logarithms of the shape and of the cumulative hazard among the failures."""

import numpy as np

from fleetrel.base.arrays import Array
from fleetrel.life.fitting.batch import Batch
from fleetrel.life.fitting.estimates import Estimates
from fleetrel.life.fitting.families import WEIBULL
from fleetrel.life.fitting.numerical import fit_numerically
from fleetrel.life.laws.gamma import Gamma

_LOG_SHAPES = np.linspace(-4.0, 16.0, 21)
_MOST_LOG_HAZARD = 2.0


def fit_gamma(batch: Batch) -> Estimates:
    weibull = WEIBULL.likelihood(batch)
    a, b = WEIBULL.climb(weibull).point.T
    # Wide intervals can put the failures' centre so far out that no reliability is left there to fit by.
    shift = np.clip((a + _MOST_LOG_HAZARD) / b, -3 * weibull.scatter, 0.0)
    a = a - b * shift
    # Start from the shape whose log H is as steep as Weibull's at the failures' centre.
    unit = Gamma(np.exp(_LOG_SHAPES)[:, None], 1.0)
    age = unit.age_at(np.exp(-a))
    steepness = np.log(age) + unit.log_hazard(age) + a
    miss = np.nan_to_num(np.abs(steepness - np.log(b)), nan=np.inf)
    start = np.column_stack([_LOG_SHAPES[miss.argmin(axis=0)], -a])
    reference = np.exp(weibull.centre + shift)
    return fit_numerically(_law_at, batch, reference, start, (-6.0, -np.inf), (20.0, np.inf))


def _law_at(point: Array, reference: Array) -> Gamma:
    shape, total = np.exp(point.T)
    return Gamma(shape, reference / Gamma(shape, 1.0).age_at(total))
