"""The division of the horizon into periods, and the order in which a forecast's counts are held.

A forecast predicts several counts, which lie along the last axis of its arrays: the first failures in each
period, then the first failures in the whole horizon, and last the demand for spares.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from fleetrel.base.arrays import Array, Indices, floats
from fleetrel.planning.forecast.count_distribution import PredictionFields
from fleetrel.planning.results import Period

HORIZON_COLUMN, SPARES_COLUMN = -2, -1
_MIN_SPANS = 10  # more would place first failures more exactly, and be slower
_FIRST_SPAN_CUTS = floats([1 / 64, 1 / 16, 1 / 4, 1 / 2])  # for lives far shorter than a span


def count_ceilings(units: Array, periods: int) -> Array:
    """Return the greatest value of each count, as (groups, counts): the units, or no limit for spares."""
    ceiling = np.repeat(units[:, None], periods + 2, axis=1)
    ceiling[:, SPARES_COLUMN] = np.inf
    return ceiling


def span_edges(periods: int) -> tuple[Array, Indices]:
    """Cut the periods into shorter spans, so that a first failure can be timed more finely.

    Return the spans' edges as shares of the horizon, and the indices of those that are the periods' edges.
    """
    spans_per_period = math.ceil(_MIN_SPANS / periods)
    even_edges = np.linspace(0.0, 1.0, periods * spans_per_period + 1)
    edges = np.concatenate([[0.0], even_edges[1] * _FIRST_SPAN_CUTS, even_edges[1:]])
    return edges, np.searchsorted(edges, even_edges[::spans_per_period])


def build_periods(predictions: Sequence[PredictionFields], horizon: float) -> tuple[Period, ...]:
    """Build the `Period` results from the predictions for equal parts of the horizon."""
    starts = [horizon * k / len(predictions) for k in range(len(predictions))]
    periods = zip(predictions, pairwise([*starts, horizon]), strict=True)
    return tuple(Period(**fields, start=start, end=end) for fields, (start, end) in periods)
