"""The counts of several forecasts as arrays, so that they can be summed."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fleetrel.base.arrays import Array, Mask, floats
from fleetrel.planning.results import Forecast


@dataclass(frozen=True)
class CountTable:
    """Forecasts with the same periods. Counts are (forecasts, counts), in the order that `periods` gives."""

    expected: Array  # 0 where there is no law
    means: Array
    deviations: Array
    units: Array  # this and the rest have an entry for each forecast
    disagreement: Array
    has_law: Mask

    @classmethod
    def from_forecasts(cls, forecasts: Sequence[Forecast]) -> "CountTable":
        counts = [(*forecast.periods, forecast, forecast.spares) for forecast in forecasts]
        return cls(
            expected=floats([[count.expected or 0.0 for count in row] for row in counts]),
            means=floats([[count.mean for count in row] for row in counts]),
            deviations=floats([[count.deviation for count in row] for row in counts]),
            units=floats([forecast.in_service for forecast in forecasts]),
            disagreement=floats([forecast.disagreement for forecast in forecasts]),
            has_law=np.array([forecast.expected is not None for forecast in forecasts]),
        )

    @cached_property
    def chance_variances(self) -> Array:
        """The part of each variance that would remain if the law were known, taken as a binomial's."""
        binomial = self.means * np.maximum(1 - self.means / self.units[:, None], 0.0)
        return np.minimum(binomial, self.deviations**2)

    @cached_property
    def fit_errors(self) -> Array:
        """The standard deviation that the error of the fit and the choice of law add to each count."""
        return floats(np.sqrt(self.deviations**2 - self.chance_variances))
