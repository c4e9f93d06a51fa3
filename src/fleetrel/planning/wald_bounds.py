"""Two-sided Wald bounds: an estimate, plus and minus z standard errors."""

from collections.abc import Iterable

import numpy as np
from scipy import special

from fleetrel.base.arrays import Array, floats
from fleetrel.base.json_result import finite_or_none
from fleetrel.life.results import Bounded


def two_sided_z(confidence: float) -> float:
    """Return the z for which ±z holds this share of the standard normal: 1.645 for 0.9."""
    return float(special.ndtri((1 + confidence) / 2))


def wald_offsets(standard_error: Array, confidence: float) -> Array:
    """Return 0, -z and +z standard errors on a new first axis: for the estimate and its two bounds.

    The first is 0 even where the error is not finite: an estimate without bounds is still an estimate.
    """
    half_width = two_sided_z(confidence) * floats(standard_error)
    return np.stack([np.zeros_like(half_width), -half_width, half_width])


def to_bounded(value_lower_upper: Iterable[float]) -> Bounded:
    """Build a `Bounded` from its three numbers, with None for any that is not finite."""
    return Bounded(*map(finite_or_none, value_lower_upper))
