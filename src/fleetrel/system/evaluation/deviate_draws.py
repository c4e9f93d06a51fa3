"""Carry the deviates of a fault tree to the probability of its top event, by seeded Monte Carlo draws."""

from typing import NamedTuple

import numpy as np

from fleetrel.life.results import Bounded
from fleetrel.system.model import System
from fleetrel.system.results import TopEventSpread

_WORK_LIMIT = 400_000_000  # solver steps over all draws
_MAX_VALUES = 10_000_000  # events × draws, which bounds the memory
_MIN_DRAWS, _MAX_DRAWS = 200, 20_000
_NOTABLE_CLIPPING = 0.01  # the share of a figure's draws


class DeviateAnalysis(NamedTuple):
    """The spread of the top event, and the same as an interval on the reliability."""

    spread: TopEventSpread
    interval: Bounded
    warnings: tuple[str, ...]


def analyse_deviates(system: System, reliability: float, confidence: float) -> DeviateAnalysis | None:
    """Draw the top event's probability at the mission. Returns None if the system has no deviates.

    The interval on the reliability is widened, if need be, to hold `reliability`, its value at their means.
    """
    if system.draw_events is None:
        return None
    tree = system.assembly.module_tree
    affordable = min(_WORK_LIMIT // tree.size, _MAX_VALUES // tree.leaf_count)
    drawn = system.draw_events(min(max(affordable, _MIN_DRAWS), _MAX_DRAWS))
    defined = drawn.probabilities[:, ~np.isnan(drawn.probabilities).any(axis=0)]
    if not defined.size:
        return None
    _, top = tree.evaluate(1 - defined, defined)
    shares = [(1 - confidence) / 2, 0.5, (1 + confidence) / 2]
    lower, median, upper = np.quantile(top, shares, method="hazen").tolist()
    spread = TopEventSpread(mean=float(top.mean()), median=median, lower=lower, upper=upper, draws=len(top))
    warning = (
        f"Up to {drawn.clipped_share:.0%} of a deviate's draws were impossible values, like a rate below 0 "
        "or a probability above 1. They were moved to the nearest possible one, or left out if there is none."
    )
    interval = Bounded(reliability, min(1 - upper, reliability), max(1 - lower, reliability))
    return DeviateAnalysis(spread, interval, (warning,) if drawn.clipped_share > _NOTABLE_CLIPPING else ())
