"""The array types that the computing packages share."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Values = float | Array

# A decorator for code in which infinities are right answers, such as a hazard at age 0.
ignore_float_errors = np.errstate(all="ignore")


def floats(values: ArrayLike) -> Array:
    return np.asarray(values, dtype=np.float64)


def tally(bins: Indices, weights: ArrayLike, size: int = 0) -> Array:
    """The sum of the weights in each bin."""
    return floats(np.bincount(bins, floats(weights), size))
