"""A base class that caches a law whose cumulative hazard needs an integral at every age."""

from abc import abstractmethod
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike

from fleetrel.base.arrays import Array, Indices, floats, ignore_float_errors
from fleetrel.physics.numerical_laws import NumericalLaw

_MAX_AGE = 1e250  # leaves room to multiply an age by a rate without overflow
_MAX_DIRECT_AGES = 256  # a call with no more ages than this is never interpolated
_MIN_AGES_IN_CELL = 32  # fewer do not repay the cost of fitting a polynomial
_MAX_CELL_WIDTH, _MIN_CELL_WIDTH = 4.0, 2.0**-20  # in the logarithm of age
_NODES = chebyshev.chebpts2(17)
_VALUES_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_NODES, _NODES.size - 1))
_TOLERANCE, _LOOSE_TOLERANCE = 2e-8, 1e-3  # in log H
_LOOSE_FROM_HAZARD = 100.0  # past this cumulative hazard the part has failed, and the digits do not matter


class CachedLaw(NumericalLaw):
    """A law that interpolates its cumulative hazard H wherever it is asked about very many ages.

    The axis of log age is cut into cells. A cell that holds enough of the ages gets a Chebyshev polynomial
    of log H, which is kept for later calls. If the polynomial is not accurate, the cell is halved. All other
    ages are computed directly, by the one method that a subclass has to define.
    """

    @abstractmethod
    def exact_cumulative_hazard(self, ages: Array) -> Array:
        """Compute the cumulative hazard, without interpolation, at a flat array of ages from 0 to 1e250."""

    @ignore_float_errors
    def cumulative_hazard(self, age: ArrayLike) -> Array:
        ages = np.clip(floats(age), 0.0, _MAX_AGE).ravel()
        hazards = np.full(ages.size, np.nan)
        if ages.size > _MAX_DIRECT_AGES:
            log_ages = np.log(ages)
            self._interpolate(hazards, log_ages, np.flatnonzero(np.isfinite(log_ages)), _MAX_CELL_WIDTH)
        if (missing := np.isnan(hazards)).any():
            distinct_ages, inverse = np.unique(ages[missing], return_inverse=True)
            hazards[missing] = self.exact_cumulative_hazard(distinct_ages)[inverse]
        return hazards.reshape(np.shape(age))

    def _interpolate(self, hazards: Array, log_ages: Array, indices: Indices, width: float) -> None:
        """Fill in those of `hazards[indices]` that a polynomial covers, on cells of this width or less."""
        cells = np.floor(log_ages[indices] / width)
        order = np.argsort(cells)
        first_of_each_cell = np.flatnonzero(np.diff(cells[order], prepend=-np.inf))
        for members in np.split(indices[order], first_of_each_cell)[1:]:
            start = float(np.floor(log_ages[members[0]] / width) * width)
            if (start, width) not in self._polynomials:
                if members.size < _MIN_AGES_IN_CELL or width < _MIN_CELL_WIDTH:
                    continue
                self._polynomials[start, width] = self._fit_polynomial(start, width)
            if (coefficients := self._polynomials[start, width]) is None:
                self._interpolate(hazards, log_ages, members, width / 2)
            else:
                position = 2 * (log_ages[members] - start) / width - 1  # from -1 to 1 across the cell
                hazards[members] = np.exp(chebyshev.chebval(position, coefficients))

    def _fit_polynomial(self, start: float, width: float) -> Array | None:
        """Return the Chebyshev coefficients of log H on one cell, or None if they are not accurate."""
        log_hazards = np.log(self.exact_cumulative_hazard(np.exp(start + width * (1 + _NODES) / 2)))
        if (log_hazards == log_hazards[0]).all():  # constant, perhaps at an infinite value
            return log_hazards[:1]
        coefficients = floats(_VALUES_TO_COEFFICIENTS @ log_hazards)
        tolerance = _LOOSE_TOLERANCE if log_hazards[0] > np.log(_LOOSE_FROM_HAZARD) else _TOLERANCE
        # The size of the last three coefficients estimates the error.
        return coefficients if np.abs(coefficients[-3:]).max() < tolerance else None

    @cached_property
    def _polynomials(self) -> dict[tuple[float, float], Array | None]:
        """The coefficients of each cell tried so far, by its start and width. None marks a halved cell."""
        return {}
