"""Chalabi's two hand estimates of his law, on failure rates that the user gives.

Equation numbers are those of his paper. With a location, ages are counted from it, as its equation 3 needs.
"""

import statistics
from collections.abc import Sequence
from typing import Literal

from fleetrel.base.errors import InputError
from fleetrel.base.json_result import Result
from fleetrel.life.laws.chalabi import Chalabi
from fleetrel.life.laws.protocol import ParametricLaw
from fleetrel.life.laws.shifted import Chalabi4
from fleetrel.life.nonparametric.chalabi_by_hand import law_from_graph, laws_through_points

HandMethod = Literal["graphical", "three_point"]
AgeAndRate = tuple[float, float]

_ON_PLATEAU = 0.02  # relative; the paper's exp(-4), with room for the rounding of a printed table
_CONSTANT_RATE = "For a constant rate, use: fleetrel law exponential rate=..."


class GivenRate(Result, frozen=True):
    """One of the user's failure rates, beside that of the law estimated from them."""

    time: float
    rate: float
    fitted: float


class HandEstimate(Result, frozen=True):
    """How a law was estimated from failure rates."""

    method: HandMethod
    rates: tuple[GivenRate, ...]
    early_phase_end: float | None  # graphical only: the age at which the rates reach the plateau


def estimate_from_rates(
    method: HandMethod, points: Sequence[AgeAndRate], location: float | None = None
) -> tuple[ParametricLaw, HandEstimate]:
    """Estimate Chalabi's law, with a `location` if one is given. Rates that cannot raise `InputError`."""
    points, origin = sorted(points), location or 0.0
    _check_points(method, points, origin)
    shifted, early_phase_end = [(age - origin, rate) for age, rate in points], None
    if method == "three_point":
        [estimate] = laws_through_points([shifted])
        if estimate is None:
            cause = "no Chalabi law passes through these three points"
            raise InputError(
                cause, "The rates must rise or fall ever more slowly, and be 0 or more from age 0 on."
            )
    else:
        end, plateau = _find_plateau([rate for _, rate in points])
        early_phase_end = points[end][0]
        estimate = law_from_graph(points[0][1], plateau, early_phase_end - origin)
        if estimate is None:
            raise InputError("the first rate is already on the plateau", _CONSTANT_RATE)
    parameters = estimate.rate, estimate.alpha, estimate.beta
    law = Chalabi(*parameters) if location is None else Chalabi4(*parameters, location)
    rates = tuple(GivenRate(age, rate, float(law.hazard(age))) for age, rate in points)
    return law, HandEstimate(method, rates, early_phase_end)


def _check_points(method: HandMethod, points: Sequence[AgeAndRate], origin: float) -> None:
    if method == "three_point" and len(points) != 3:
        raise InputError(
            f"three points are needed, not {len(points)}", "For more, give a table with --rates."
        )
    if len(points) < 3:
        raise InputError("a table needs three rates or more", "Give the first rate, and two on the plateau.")
    if len({age for age, _ in points}) < len(points):
        raise InputError("two rates are for the same age", "Give one rate for each age.")
    if points[0][0] < origin:
        raise InputError(
            f"the age {points[0][0]:g} lies before the law starts, at {origin:g}", "Leave it out."
        )
    if any(rate < 0 for _, rate in points):
        raise InputError("a failure rate is below 0", "Correct it.")


def _find_plateau(rates: Sequence[float]) -> tuple[int, float]:
    """Return the index of the first rate that reaches or passes the level of the later ones, and that level.

    The level is their median, because the last classes of a table hold few units and stray far.
    """
    for index in range(1, len(rates) - 1):
        plateau = statistics.median(rates[index + 1 :])
        direction = 1 if rates[0] < plateau else -1
        if plateau > 0 and direction * (plateau - rates[index]) <= _ON_PLATEAU * plateau:
            return index, plateau
    remedy = "Add rates at later ages, or give three of them with --point, which needs no plateau."
    raise InputError("the rates do not level off within the table", remedy)
