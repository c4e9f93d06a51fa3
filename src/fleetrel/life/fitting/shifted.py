"""Fits of the laws with a location, whose likelihood can rise without limit at the first failure."""

from collections.abc import Callable

import numpy as np

from fleetrel.base.arrays import Array
from fleetrel.life.fitting.batch import Batch
from fleetrel.life.fitting.chalabi import fit_chalabi
from fleetrel.life.fitting.estimates import Estimates, Verdict
from fleetrel.life.fitting.families import WEIBULL
from fleetrel.life.fitting.profile import search

# Minus the logarithm of the share of the way to the first failure that is left.
_NEARNESS = np.array([0.0, 0.35, 0.75, 1.2, 1.7, 2.3, 3.0, 3.8, 4.7, 5.7, 7.0, 9.0, 12.0])
_LOCATION = -1


def fit_weibull3(batch: Batch) -> Estimates:
    return _search_location(WEIBULL, batch, lambda part: np.zeros(len(part)), _NEARNESS)


def fit_chalabi4(batch: Batch) -> Estimates:
    """Time at risk before any failure can have happened only lowers L, so the location starts after it."""
    estimates = Estimates.refused(np.full(len(batch), Verdict.SPIKE), 4)
    pinned = _failure_free(batch) == batch.first_failure
    if len(groups := np.flatnonzero(pinned)):
        part = batch.take(groups)
        found = _chalabi(part.shifted(part.first_failure)).widened(part.first_failure)
        estimates = estimates.put(groups, found.judged(found.found, Verdict.LATEST_LOCATION, _LOCATION))
    if len(groups := np.flatnonzero(~pinned)):
        found = _search_location(_chalabi, batch.take(groups), _failure_free, _NEARNESS[:-2:2])
        estimates = estimates.put(groups, found)
    return estimates


def _chalabi(batch: Batch) -> Estimates:
    """An early phase that is over before the second failure age is a spike on the first, at any beta."""
    estimates = fit_chalabi(batch, end_is_spike=True)
    later = (
        rows.keep(rows.end > rows.groups.spread(batch.first_failure)) for rows in (batch.exact, batch.spans)
    )
    second = np.min([rows.groups.min(rows.end) for rows in later], axis=0)
    _, alpha, beta = estimates.parameters.T
    return estimates.judged((alpha > 1) & (beta * second > 4), Verdict.SPIKE)


def _failure_free(batch: Batch) -> Array:
    return np.minimum(batch.first_failure, batch.spans.groups.min(batch.spans.age))


def _search_location(
    fit: Callable[[Batch], Estimates], batch: Batch, earliest: Callable[[Batch], Array], grid: Array
) -> Estimates:
    def fit_at(part: Batch, nearness: Array) -> Estimates:
        start = earliest(part)
        location = start - (part.first_failure - start) * np.expm1(-nearness)
        return fit(part.shifted(location)).widened(location)

    peak = search(fit_at, batch, grid, end_is_spike=True)
    estimates = peak.estimates.judged(peak.at_start, Verdict.EARLIEST_LOCATION, _LOCATION)
    return estimates.judged(peak.at_end, Verdict.SPIKE)
