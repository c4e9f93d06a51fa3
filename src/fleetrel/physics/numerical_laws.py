"""What a law without a closed form needs: its cumulative hazard from probabilities, and its hazard rate."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from fleetrel.base.arrays import Array, floats, ignore_float_errors
from fleetrel.life.laws.protocol import Law

_RELATIVE_STEP = 1e-5  # of a central difference; trades truncation error against rounding
_MIN_AGE = 1e-100  # stands in for age 0, where a relative step has no length
_NUMBERS_PER_CHUNK = 500_000  # trades memory against the overhead of more calls


@ignore_float_errors
def cumulative_hazard_from(working: Array, failed: Array) -> Array:
    """Return H = -log R from the probabilities of working (R) and of having failed (1 - R).

    The smaller of the two is used, because the larger has lost its digits when it is close to 1.
    """
    return np.where(failed < 0.5, -np.log1p(-failed), -np.log(working))


class NumericalLaw(Law):
    """A law that defines only its cumulative hazard. The hazard rate is found by a central difference."""

    @ignore_float_errors
    def log_hazard(self, age: ArrayLike) -> Array:
        ages = np.maximum(floats(age), _MIN_AGE)
        before = self.cumulative_hazard(ages * (1 - _RELATIVE_STEP))
        after = self.cumulative_hazard(ages * (1 + _RELATIVE_STEP))
        slope = np.maximum(after - before, 0.0) / (2 * _RELATIVE_STEP * ages)
        return np.where(floats(age) < 0, -np.inf, np.log(np.where(after == np.inf, np.inf, slope)))


def map_in_chunks(function: Callable[[Array], Array], age: ArrayLike, width: int) -> Array:
    """Apply `function` to the ages a chunk at a time, so that its memory stays bounded.

    `function` maps ages of shape (n,) to results of shape (..., n), and holds about `width` numbers for each
    age while it works. `age` may have any shape, and the result has the shape (..., *age.shape).
    """
    ages = floats(age)
    chunk_count = max(1, min(ages.size, math.ceil(ages.size * width / _NUMBERS_PER_CHUNK)))
    joined = np.concatenate([function(chunk) for chunk in np.array_split(ages.ravel(), chunk_count)], axis=-1)
    return joined.reshape(joined.shape[:-1] + ages.shape)
