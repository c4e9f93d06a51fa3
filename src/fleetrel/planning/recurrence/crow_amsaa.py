"""The Crow-AMSAA model: a Poisson process in which a unit has (t / scale)^shape failures by age t.

Its likelihood is that of Weibull lives which enter at one unit age and leave at the next, so the Weibull
fitter does the work.
"""

from collections.abc import Sequence

import numpy as np

from fleetrel.base.arrays import Array, ignore_float_errors
from fleetrel.life.fitting.batch import LifeBatch, WeightedAges
from fleetrel.life.fitting.fitters import estimate_law
from fleetrel.life.laws.weibull import Weibull
from fleetrel.numerics.segments import Segments
from fleetrel.planning.recurrence.histories import UnitHistories
from fleetrel.planning.results import CrowAmsaa
from fleetrel.planning.wald_bounds import to_bounded, wald_offsets


@ignore_float_errors
def fit_crow_amsaa(groups: Sequence[UnitHistories], confidence: float) -> dict[int, CrowAmsaa]:
    """Fit each group by maximum likelihood, with Wald bounds on the logarithms of the shape and the rate.

    The results are by index in `groups`, for those that have two failures or more and an estimate.
    """
    batch = _as_weibull_lives(groups)
    estimates = estimate_law(batch, "weibull")
    picked = np.flatnonzero(estimates.has_estimate & (batch.failures > 1))
    if not len(picked):
        return {}
    fitted, oldest = estimates.take(picked).fitted_law(Weibull), batch.oldest[picked]
    shape, scale = estimates.parameters[picked].T
    shape_error, _ = fitted.standard_errors.T
    shapes = shape * np.exp(wald_offsets(shape_error, confidence) / shape)
    log_rate_error = fitted.standard_error(lambda law: law.log_hazard(oldest))
    rates = np.exp(fitted.law.log_hazard(oldest) + wald_offsets(log_rate_error, confidence))
    return {
        group: CrowAmsaa(to_bounded(shapes[:, k]), float(scale[k]), to_bounded(rates[:, k]))
        for k, group in enumerate(picked.tolist())
    }


def _as_weibull_lives(groups: Sequence[UnitHistories]) -> LifeBatch:
    """Write each stretch of watching as a survival to its end, less a survival to its start."""
    failed = _stack_rows([group.end for group in groups], [group.failures * group.copies for group in groups])
    # The density of each failure holds its survival too, which must not be counted twice.
    survived = _stack_rows(
        [np.append(group.end, group.start) for group in groups],
        [np.append((1 - group.failures) * group.copies, -group.copies) for group in groups],
    )
    no_intervals = failed.filter(np.zeros(len(failed), dtype=bool))
    return LifeBatch(failed, no_intervals, survived)


def _stack_rows(ages: list[Array], weights: list[Array]) -> WeightedAges:
    """Join each group's weighted ages. Age 0 adds nothing to the likelihood, and is dropped."""
    age = np.concatenate(ages)
    rows = WeightedAges(Segments(np.array([len(group) for group in ages])), age, age, np.concatenate(weights))
    return rows.filter(age > 0).merge_ties()
