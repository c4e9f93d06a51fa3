"""The failures that each fleet would have had at each age, if all the fleets of a component failed alike."""

from dataclasses import dataclass

import numpy as np

from fleetrel.base.arrays import Array, Indices, floats, tally
from fleetrel.life.groups import Grouped
from fleetrel.numerics.segments import slices

CLASSES = 128  # of failure ages; with no more ages than this, each is a class of its own
_ROWS = 500_000
_DIGITS = 2.0**40  # ages that differ only by the rounding of a change of unit are ties


@dataclass(frozen=True)
class RiskShares:
    observed: Array  # by fleet
    expected: Array  # (fleets, CLASSES), by the pooled Nelson-Aalen hazard
    squares: Array  # by fleet: the sum of the square of what each life was expected to add
    untied: Array  # by class: what ties leave of the variance
    has_intervals: bool


def risk_shares(grouped: Grouped, fleets: Indices, sizes: Indices, factors: Array) -> RiskShares:
    """`factors` bring each fleet's ages to one unit. A failure in an interval is taken at its middle."""
    chunks, has_intervals = [], False
    for chunk in slices(sizes, _ROWS):
        lives = grouped.lives(fleets[chunk])
        failed, scale = lives.upper < np.inf, lives.groups.spread(factors[chunk])
        has_intervals |= bool((failed & (lives.upper > lives.lower) & (lives.lower > 0)).any())
        end = np.where(failed, (lives.lower + lives.upper) / 2, lives.lower)
        chunks.append(
            (lives.groups.sizes, _rounded(lives.entry * scale), _rounded(end * scale), failed, lives.count)
        )
    ages = np.unique(np.concatenate([end[failed] for _, _, end, failed, _ in chunks]))

    # From here a row is at risk at the failure ages numbered from `enter` up to, but not with, `leave`.
    arrivals, failures, placed = np.zeros(len(ages) + 1), np.zeros(len(ages) + 1), []
    while chunks:
        rows, entry, end, failed, count = chunks.pop(0)
        enter, leave = (_places(ages, each) for each in (entry, end))
        enter = np.minimum(enter, leave - failed)
        arrivals += tally(enter, count, len(arrivals)) - tally(leave, count, len(arrivals))
        failures += tally(leave, count * failed, len(failures))
        placed.append((rows, enter, leave, failed, count))
    at_risk, failures = arrivals.cumsum()[:-1], failures[1:]
    hazard = np.append(0.0, np.cumsum(failures / at_risk))
    classes = np.append(np.arange(len(ages)) * min(len(ages), CLASSES) // max(len(ages), 1), CLASSES)
    edges = hazard[np.searchsorted(classes, np.arange(CLASSES + 1))]

    observed, expected, squares = [], [], []
    for rows, enter, leave, failed, count in placed:
        owner, shape = np.repeat(np.arange(len(rows)), rows), (len(rows), CLASSES + 1)
        whole, part = np.zeros((2, *shape))
        for place, weight in ((leave, count), (enter, -count)):
            cell = owner * shape[1] + classes[place]
            whole += tally(cell, weight, whole.size).reshape(shape)
            part += tally(cell, weight * (hazard[place] - edges[classes[place]]), whole.size).reshape(shape)
        expected.append(np.maximum(part[:, :-1] - whole.cumsum(axis=1)[:, :-1] * np.diff(edges), 0.0))
        observed.append(tally(owner, count * failed, len(rows)))
        squares.append(tally(owner, count * (hazard[leave] - hazard[enter]) ** 2, len(rows)))
    spread = failures * (at_risk - failures) / np.maximum(at_risk - 1, 1)
    untied = tally(classes[:-1], spread, CLASSES) / np.maximum(tally(classes[:-1], failures, CLASSES), 1)
    return RiskShares(
        np.concatenate(observed), np.vstack(expected), np.concatenate(squares), untied, has_intervals
    )


def _rounded(ages: Array) -> Array:
    digits, power = np.frexp(ages)
    return floats(np.ldexp(np.round(digits * _DIGITS) / _DIGITS, power))


def _places(ages: Array, values: Array) -> Indices:
    """How many of `ages` are at or below each value. Sorted values are found far sooner."""
    order = np.argsort(values)
    places = np.empty(len(values), np.intp)
    places[order] = np.searchsorted(ages, values[order], "right")
    return places
