"""NumPy type aliases and small array functions that the computing packages share."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
FloatOrArray = float | Array

# A decorator that silences NumPy's floating-point warnings, for code in which an infinity is a right
# answer, such as a hazard at age 0.
ignore_float_errors = np.errstate(all="ignore")


def floats(values: ArrayLike) -> Array:
    """Return the values as a float64 array of the same shape, without a copy if they already are one."""
    return np.asarray(values, dtype=np.float64)


def sum_by_bin(bins: Indices, weights: ArrayLike, size: int = 0) -> Array:
    """Add up the weights that fall in each bin.

    `bins` and `weights` have shape (n,), and `weights[i]` belongs to bin number `bins[i]`. The result has
    one sum for each bin from 0 to the highest that is used, padded with zeros to at least `size`.
    """
    return floats(np.bincount(bins, floats(weights), size))
