"""Summarise a load or a strength for the report: its moments, and the outline of its density."""

import numpy as np

from fleetrel.base.arrays import Array, floats, ignore_float_errors
from fleetrel.base.json_result import finite_or_none
from fleetrel.life.laws.protocol import Law
from fleetrel.physics.results import QuantitySummary
from fleetrel.physics.stress.empirical import EmpiricalDistribution

_CURVE_POINTS = 201
_MAX_BARS = 200  # a histogram with more bins is binned again to be drawn


@ignore_float_errors
def summarise_quantity(description: str, quantity: Law) -> QuantitySummary:
    """Return the quantity's mean and deviation, which are None if not finite, and its density to draw."""
    if isinstance(quantity, EmpiricalDistribution):
        values, density = _histogram_outline(quantity)
    else:
        values, density = _density_curve(quantity)
    density = np.nan_to_num(density)
    mean, deviation = finite_or_none(quantity.mean()), finite_or_none(quantity.deviation())
    return QuantitySummary(description, mean, deviation, tuple(values.tolist()), tuple(density.tolist()))


def _density_curve(law: Law) -> tuple[Array, Array]:
    """Return evenly spaced values across the bulk of a law, and its density at them."""
    lowest, median, upper_decile, highest = law.quantile([1e-5, 0.5, 0.9, 1 - 1e-5])
    # A long tail is cut, or it would squeeze the rest of the chart into a corner.
    values = np.linspace(lowest, min(highest, median + 8 * (upper_decile - median)), _CURVE_POINTS)
    density = law.density(values)
    density[0] = min(density[0], 2 * density[1])  # and so is a spike at the lower end
    return values, density


def _histogram_outline(distribution: EmpiricalDistribution) -> tuple[Array, Array]:
    """Return the x and the y of the four corners of each bar of a histogram."""
    lower, upper, shares = distribution.lower, distribution.upper, distribution.shares
    if distribution.is_discrete or shares.size > _MAX_BARS:
        middles = (lower + upper) / 2
        if middles.size > 1:
            bars, padding = int(np.clip(2 * middles.size ** (1 / 3), 8, 60)), 0.0  # Rice's rule, clipped
        else:
            bars, padding = 1, abs(middles[0]) / 200 or 0.5  # one bar, a hundredth of the value wide
        span = middles[0] - padding, middles[-1] + padding
        shares, edges = np.histogram(middles, bars, span, weights=shares)
        lower, upper = edges[:-1], edges[1:]
    heights = shares / (upper - lower)
    corners = np.stack([lower, lower, upper, upper], axis=1).ravel()
    return corners, (heights[:, None] * floats([0, 1, 1, 0])).ravel()
