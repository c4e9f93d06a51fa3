"""Spares: the demand for them within the horizon, and the stock that meets it at the service level.

Each failed unit is taken to be replaced by a new one, at once or after its repair time, and may fail again.
The demand is the first failures of the units now in service, plus the `renewal` process that follows each.
`group_forecast` sums it over a group's units and adds the fit's error, as it does for the first failures.
"""

import numpy as np

from fleetrel.base.arrays import Array
from fleetrel.planning.forecast.count_distribution import CountDistribution, PredictionFields
from fleetrel.planning.forecast.periods import HORIZON_COLUMN, SPARES_COLUMN
from fleetrel.planning.results import Spares


def demand_per_unit(first_failure: Array, renewals: Array, squared_renewals: Array) -> tuple[Array, Array]:
    """Return the mean and mean square of the spares that one unit of each age calls for.

    The arguments have the shape (ages, spans of the horizon). They are the probability that the unit first
    fails in that span, and the mean and mean square of the N failures that then follow. The demand is 1 + N
    if the unit fails at all, and otherwise 0.
    """
    mean = (first_failure * (1 + renewals)).sum(axis=1)
    mean_square = (first_failure * (1 + 2 * renewals + squared_renewals)).sum(axis=1)
    return mean, mean_square


def required_stock(counts: CountDistribution, counts_per_forecast: int, service_level: float) -> Array:
    """Return, for each forecast, the fewest spares that suffice with the probability `service_level`.

    `counts` holds the counts of one forecast after another, in the order that `periods` describes. The demand
    and the first failures are approximated separately, so the stock is made to cover both.
    """
    first_failures, demand = (
        counts.take(slice(counts_per_forecast + column, None, counts_per_forecast))
        for column in (HORIZON_COLUMN, SPARES_COLUMN)
    )
    return np.maximum(first_failures.quantile(service_level), demand.quantile(service_level))


def build_spares(
    demand: PredictionFields, first_failures: PredictionFields, stock: float, service_level: float
) -> Spares:
    """Build the `Spares` result. Its bounds are never below those of the first failures that it includes."""
    fields = demand.copy()
    fields["lower"] = max(demand["lower"], first_failures["lower"])
    fields["upper"] = max(demand["upper"], first_failures["upper"])
    return Spares(**fields, service_level=service_level, stock=int(stock))
