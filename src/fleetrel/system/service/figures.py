"""The long-run figures of a plant, in the form that every solver gives them.

The figures of the whole have two axes, either of which may have length 1. The second holds the phases of the
inspection cycle. The first holds *cases*, which carry a simulation's errors through later arithmetic:

    ESTIMATE    the estimate
    WORST       the same, but a 95% bound where outages were too rare to estimate
    SCATTERED   one case for each batch of histories, scattered about the estimate by its standard error
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from fleetrel.base.arrays import Array, floats

ESTIMATE, WORST, SCATTERED = 0, 1, slice(2, None)
BATCHES = 32

OutputChances = Mapping[float, Array]  # the chance of each share of full output


@dataclass(frozen=True, kw_only=True)
class PartFigures:
    """The long-run figures of each part of a plant, as arrays over its parts."""

    down: Array  # the share of time
    failure_rate: Array
    fill_rate: Array  # of its store; nan if it has none
    fill_rate_error: Array  # nan unless it is simulated


@dataclass(frozen=True, kw_only=True)
class PieceFigures:
    """The long-run figures of one independent piece of a plant."""

    up: Array  # (cases, phases), and so are the next three
    down: Array
    outage_rate: Array
    output: OutputChances
    critical: Array  # (parts, phases): the chance that it is down and that this repair alone would end that
    regained: Array  # (parts, phases): the output that this repair alone would bring back
    blame: (
        Array  # by part: its downtime, with each moment split evenly among the parts that are critical in it
    )
    parts: PartFigures
    states: int = 0  # of its Markov chain
    histories: int = 0  # if it was simulated
    is_settled: bool = True  # whether those ran for long enough to forget how they began


def cases_from_batches(batches: Array) -> Array:
    """Turn the estimates of equal batches into cases, of shape (cases, 1)."""
    mean = batches.mean()
    return floats(np.r_[mean, mean, mean + (batches - mean) / np.sqrt(len(batches))][:, None])


def standard_error(cases: Array) -> float | None:
    """Return the standard error of a figure from its cases, or None if it is exact."""
    return float(cases[SCATTERED].std(ddof=1)) if len(cases) > 1 else None
