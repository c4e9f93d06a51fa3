"""The error that a fitted load or strength puts on the probability of failure."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special

from fleetrel.base.arrays import Array, floats, ignore_float_errors
from fleetrel.base.json_result import finite_or_none
from fleetrel.life.laws.protocol import Law
from fleetrel.life.results import Bounded
from fleetrel.physics.numerical_laws import cumulative_hazard_from
from fleetrel.physics.stress.case import StressCase


@ignore_float_errors
def failure_interval(case: StressCase, loads: float, failed: float, confidence: float) -> Bounded | None:
    """Bound the probability of failure, `failed`, for the errors of the fits. None if nothing is fitted.

    This is the delta method on log(-log R), as for a fitted part. The two fits are taken as independent.
    """

    def log_hazard_with(quantity: str, law: Law) -> Array:
        varied = (
            replace(case, load=lambda _: law) if quantity == "load" else replace(case, strength=lambda _: law)
        )
        return np.log(cumulative_hazard_from(*varied.interference({}, loads).probabilities(floats(loads))))

    if not case.fits or not 0 < failed < 1:
        return None
    errors = [fit.fitted.standard_error(partial(log_hazard_with, name)) for name, fit in case.fits.items()]
    spread = special.ndtri((1 + confidence) / 2) * np.linalg.norm(errors)
    lower, upper = -np.expm1(np.log1p(-failed) * np.exp(floats([-spread, spread])))
    return Bounded(failed, finite_or_none(lower), finite_or_none(upper))
