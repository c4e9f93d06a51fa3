"""The one way in to maximum likelihood: groups that cannot have an estimate are told why first."""

from collections.abc import Callable

import numpy as np

from fleetrel.base.arrays import Indices, ignore_float_errors
from fleetrel.life.fitting.batch import Batch
from fleetrel.life.fitting.chalabi import fit_chalabi
from fleetrel.life.fitting.defective import fit_defective
from fleetrel.life.fitting.estimates import Estimates, Verdict
from fleetrel.life.fitting.families import FAMILIES
from fleetrel.life.fitting.gamma import fit_gamma
from fleetrel.life.fitting.shifted import fit_chalabi4, fit_weibull3
from fleetrel.life.laws import LAWS

FITTERS: dict[str, Callable[[Batch], Estimates]] = {
    **FAMILIES,
    "gamma": fit_gamma,
    "chalabi": fit_chalabi,
    "chalabi4": fit_chalabi4,
    "weibull3": fit_weibull3,
    "weibull_defective": fit_defective,
}


@ignore_float_errors
def estimate(batch: Batch, name: str) -> Estimates:
    size = len(LAWS[name].parameter_names())
    refused = Estimates.refused(_screen(batch, size), size)
    if not len(groups := np.flatnonzero(refused.found)):
        return refused
    found = FITTERS[name](batch if len(groups) == len(batch) else batch.take(groups))
    figures = found.log_likelihood + found.parameters.sum(axis=1) + found.covariance.sum(axis=(1, 2))
    # A scale that has underflowed is finite, but its law is not.
    total = found.fitted(LAWS[name]).law.cumulative_hazard(batch.oldest[groups])
    return refused.put(
        groups, found.judged(~np.isfinite(figures) | ~(total > 0) | np.isinf(total), Verdict.RUNAWAY)
    )


def _screen(batch: Batch, size: int) -> Indices:
    survived = sum(rows.total(rows.age) for rows in batch.kinds)
    failure_ages = batch.exact.groups.sizes + batch.spans.groups.sizes
    obstacles = {
        Verdict.NO_FAILURES: batch.failures == 0,
        Verdict.NO_SURVIVAL: survived <= 1e-13 * batch.failures * batch.oldest,
        Verdict.ONE_AGE: (size > 1) & (batch.last_alive <= batch.first_failure),
        Verdict.FEW_AGES: (size > 2) & (failure_ages < size),
    }
    return np.select(list(obstacles.values()), [int(verdict) for verdict in obstacles], Verdict.OK)
