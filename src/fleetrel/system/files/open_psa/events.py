"""The laws of a fault tree's events, from the expressions of their probabilities."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fleetrel.base.arrays import Array, floats, ignore_float_errors
from fleetrel.life.laws.exponential import Exponential
from fleetrel.life.laws.protocol import Law
from fleetrel.life.laws.shifted import Weibull3
from fleetrel.life.laws.weibull import Weibull
from fleetrel.physics.simple_laws import FixedReliability
from fleetrel.system.files.open_psa import built_ins
from fleetrel.system.files.open_psa.expressions import Evaluator, Expression
from fleetrel.system.files.open_psa.operations import PROBABILITY
from fleetrel.system.model import EventDraws
from fleetrel.system.parts.law import PartLaw

_BUILT_IN_TAGS = {tag for tag, _ in built_ins.BUILT_INS}


@dataclass(frozen=True)
class ProbabilityOverTime(Law):
    """An event's probability at each time, which may fall again, as after a test or a repair.

    It is held as -log(1 - probability) so that the solver can take it, but as no life law it has no hazard.
    """

    probability: Expression

    @ignore_float_errors
    def cumulative_hazard(self, age: ArrayLike) -> Array:
        return floats(-np.log1p(-Evaluator(floats(age)).within(self.probability, PROBABILITY)))

    def log_hazard(self, age: ArrayLike) -> Array:
        return np.full(np.shape(age), np.nan)


def event_law(probability: Expression, description: str | None = None) -> PartLaw:
    """Build an event's law: a fixed probability, a life law, or else any probability over time."""
    probability.check(PROBABILITY)
    law, words = _law_in_words(probability)
    uncertain = ", uncertain" if probability.is_uncertain else ""
    is_life_law = not isinstance(law, ProbabilityOverTime)
    return PartLaw(f"{description or words}{uncertain}", lambda _: law, {}, is_life_law=is_life_law)


def fixed_event(occurs: bool) -> PartLaw:
    """The law of an event that is certain or impossible."""
    law = FixedReliability(float(not occurs), float(occurs))
    return PartLaw(f"probability {occurs:d}", lambda _: law, {})


def draw_events(probabilities: Sequence[Expression], mission: float, count: int) -> EventDraws:
    """Draw the deviates `count` times, and return the probability of each event at the mission."""
    evaluator = Evaluator(floats(mission), count)
    drawn = [np.broadcast_to(evaluator.within(each, PROBABILITY), count) for each in probabilities]
    return EventDraws(floats(drawn), evaluator.most_clipped)


def _law_in_words(probability: Expression) -> tuple[Law, str]:
    function = probability.operation.function if probability.operation else None
    arguments, tag = probability.arguments, probability.element.tag
    figures = [argument.value for argument in arguments]
    if not probability.uses_time:
        failed = min(max(probability.value, 0.0), 1.0)
        working = math.exp(-math.prod(figures)) if function is built_ins.exponential else 1 - failed
        return FixedReliability(working, failed), f"probability {failed:g}"
    *parameters, time = arguments or (probability,)
    pace = _multiple_of_mission(time)
    if tag not in _BUILT_IN_TAGS or not pace or any(each.uses_time for each in parameters):
        return ProbabilityOverTime(probability), "an expression of time"
    if function is built_ins.exponential:
        rate = figures[0] * pace
        return (
            (Exponential(rate), f"exponential (rate {rate:g})")
            if rate
            else (FixedReliability(1.0, 0.0), "probability 0")
        )
    if function is built_ins.weibull:
        scale, shape, shift = figures[0] / pace, figures[1], figures[2] / pace
        words = f"shape {shape:g}, scale {scale:g}"
        if shift:
            return Weibull3(shape, scale, shift), f"Weibull ({words}, location {shift:g})"
        return Weibull(shape, scale), f"Weibull ({words})"
    return ProbabilityOverTime(probability), f"{tag} ({', '.join(f'{figure:g}' for figure in figures[:-1])})"


def _multiple_of_mission(time: Expression) -> float | None:
    """The c of a time that is the mission times c, as for a part that runs a share of it. Otherwise None."""
    if time.is_mission_time:
        return 1.0
    constants = [argument.value for argument in time.arguments if not argument.uses_time]
    timed = [argument for argument in time.arguments if argument.uses_time]
    if len(timed) != 1 or not timed[0].is_mission_time:
        return None
    if time.element.tag == "div" and time.arguments[0] is timed[0]:
        return 1 / math.prod(constants)
    return math.prod(constants) if time.element.tag == "mul" else None
