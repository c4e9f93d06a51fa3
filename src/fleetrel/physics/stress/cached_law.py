"""Laws that need an integral at every age, made cheap where they are asked about very many."""

from abc import abstractmethod
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike

from fleetrel.base.arrays import Array, Indices, floats, ignore_float_errors
from fleetrel.physics.derived_laws import NumericalLaw

_FEW = 256  # ages in one call, which are always computed one by one
_CROWD = 32  # ages in a cell that make it worth a polynomial
_WIDEST, _NARROWEST = 4.0, 2.0**-20  # cells, in the logarithm of age
_NODES = chebyshev.chebpts2(17)
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_NODES, _NODES.size - 1))
_TOLERANCE = 2e-8
_SPENT = 100.0  # a cumulative hazard past which its digits no longer matter


class CostlyLaw(NumericalLaw):
    """Crowded spans of age get a Chebyshev polynomial of log H, and are halved until that is accurate."""

    @abstractmethod
    def computed(self, ages: Array) -> Array:
        """The cumulative hazard at a flat array of ages from 0 to 1e250."""

    @ignore_float_errors
    def cumulative_hazard(self, age: ArrayLike) -> Array:
        ages = np.clip(floats(age), 0.0, 1e250).ravel()
        found = np.full(ages.size, np.nan)
        if ages.size > _FEW:
            logs = np.log(ages)
            self._fill(found, logs, np.flatnonzero(np.isfinite(logs)), _WIDEST)
        if (left := np.isnan(found)).any():
            distinct, which = np.unique(ages[left], return_inverse=True)
            found[left] = self.computed(distinct)[which]
        return found.reshape(np.shape(age))

    def _fill(self, found: Array, logs: Array, wanted: Indices, width: float) -> None:
        cells = np.floor(logs[wanted] / width)
        order = np.argsort(cells)
        for members in np.split(wanted[order], np.flatnonzero(np.diff(cells[order], prepend=-np.inf)))[1:]:
            start = float(np.floor(logs[members[0]] / width) * width)
            if (start, width) not in self._cells:
                if members.size < _CROWD or width < _NARROWEST:
                    continue
                self._cells[start, width] = self._polynomial(start, width)
            if (terms := self._cells[start, width]) is None:
                self._fill(found, logs, members, width / 2)
            else:
                found[members] = np.exp(chebyshev.chebval(2 * (logs[members] - start) / width - 1, terms))

    def _polynomial(self, start: float, width: float) -> Array | None:
        values = np.log(self.computed(np.exp(start + width * (1 + _NODES) / 2)))
        if (values == values[0]).all():
            return values[:1]
        terms = _TO_COEFFICIENTS @ values
        allowed = 1e-3 if values[0] > np.log(_SPENT) else _TOLERANCE
        return floats(terms) if np.abs(terms[-3:]).max() < allowed else None

    @cached_property
    def _cells(self) -> dict[tuple[float, float], Array | None]:
        return {}
