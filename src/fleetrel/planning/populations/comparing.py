"""Compare parts of one group: at like ages by Cox's model, and by how much a law for each gains."""

import numpy as np

from fleetrel.base.arrays import Array, floats, ignore_float_errors
from fleetrel.life.fitting.batch import LifeBatch
from fleetrel.life.fitting.fitters import estimate_law
from fleetrel.life.groups import Lives
from fleetrel.numerics.segments import Segments
from fleetrel.planning.comparison.expected_failures import ExpectedFailures, expected_in_chunks


def expected_if_alike(parts: Lives) -> ExpectedFailures:
    """Return the failures that each part would have had, if all failed alike at each age."""
    return expected_in_chunks([(parts, np.ones(len(parts.groups)))])


@ignore_float_errors
def gain_from_parting(parts: Lives) -> float:
    """Return by how much a Weibull law for each part beats one for all, in log-likelihood.

    Unlike Cox's model, this is exact for failures that were found at an inspection.
    """
    whole = parts.select_rows(Segments(np.array([len(parts.row)])), slice(None))
    return float(_log_likelihoods(parts).sum() - _log_likelihoods(whole)[0])


def _log_likelihoods(lives: Lives) -> Array:
    """Return each group's Weibull maximum; failing that the exponential's, and with no failures 0."""
    batch = LifeBatch.from_lives(lives)
    weibull, exponential = (estimate_law(batch, law) for law in ("weibull", "exponential"))
    maxima = [weibull.log_likelihood, exponential.log_likelihood]
    return floats(np.select([weibull.has_estimate, exponential.has_estimate], maxima, 0.0))
