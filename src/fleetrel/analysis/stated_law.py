"""The figures of a law that the user states, with no records: its lives, reliability and replacement age."""

from collections.abc import Iterator, Sequence

import numpy as np
from msgspec.structs import replace

from fleetrel import __version__
from fleetrel.analysis.law_from_rates import HandEstimate
from fleetrel.base.arrays import floats, ignore_float_errors
from fleetrel.base.errors import InputError
from fleetrel.base.json_result import Result, finite_or_none
from fleetrel.life.checks.model_choice import MAX_BELOW_ZERO
from fleetrel.life.fitted_law import FittedLaw
from fleetrel.life.fitting.batch import WeightedAges
from fleetrel.life.laws.protocol import ParametricLaw
from fleetrel.life.results import Band, BLife, Bounded
from fleetrel.numerics.segments import Segments
from fleetrel.planning.options import Costs
from fleetrel.planning.replacement.advice import MIN_SAVING
from fleetrel.planning.replacement.optimal_age import optimise_replacement
from fleetrel.planning.results import Replacement
from fleetrel.planning.time_units import format_age

_DEFAULT_B_LIVES = (10.0, 50.0)  # percent
_ANY_CONFIDENCE = 0.9  # a stated law has no uncertainty, so its bounds are dropped
_DOES_NOT_PAY = "Planned replacement does not pay"


class ReliabilityAtAge(Band, frozen=True):
    """The reliability at an age, with the failure rate there; None where that is infinite."""

    hazard: float | None


class LawFigures(Result, frozen=True, kw_only=True):
    """What follows from a stated law. The figures have the form of a fit's, with no bounds."""

    schema: int = 1
    version: str = __version__
    law: str
    parameters: dict[str, float]
    time_unit: str | None
    mean: float | None  # None when infinite
    deviation: float | None
    b_lives: tuple[BLife, ...]
    reliability: tuple[ReliabilityAtAge, ...]
    replacement: Replacement | None
    estimate: HandEstimate | None  # given if the parameters came from failure rates
    warnings: tuple[str, ...]


@ignore_float_errors
def evaluate_law(
    law: ParametricLaw,
    *,
    ages: Sequence[float] = (),
    percents: Sequence[float] = (),
    costs: Costs | None = None,
    time_unit: str | None = None,
    estimate: HandEstimate | None = None,
) -> LawFigures:
    """Give a law's figures at these ages and percentages failed. With no percentages, B10 and the median."""
    if not 0 < law.age_at(law.cumulative_hazard(0.0) + 1.0) < np.inf and law.name != "weibull_defective":
        raise InputError("these values are too extreme to compute with", "Check them, and their unit.")
    b_lives = tuple(
        BLife(finite_or_none(np.maximum(law.quantile(percent / 100), 0.0)), None, None, percent)
        for percent in percents or _DEFAULT_B_LIVES
    )
    reliability = tuple(
        ReliabilityAtAge(
            finite_or_none(law.reliability(age)), None, None, age, finite_or_none(law.hazard(age))
        )
        for age in ages
    )
    return LawFigures(
        law=law.name,
        parameters=_given_parameters(law),
        time_unit=time_unit,
        mean=finite_or_none(law.mean()),
        deviation=finite_or_none(law.deviation()),
        b_lives=b_lives,
        reliability=reliability,
        replacement=_advise_replacement(law, costs, time_unit) if costs else None,
        estimate=estimate,
        warnings=tuple(_warnings(law, estimate)),
    )


def _given_parameters(law: ParametricLaw) -> dict[str, float]:
    """Leave out the competing modes that were not stated, which have an infinite scale."""
    absent = {name.removeprefix("scale") for name, value in law.parameters.items() if value == np.inf}
    return {name: float(value) for name, value in law.parameters.items() if name[-1] not in absent}


def _advise_replacement(law: ParametricLaw, costs: Costs, time_unit: str | None) -> Replacement:
    """Find the best age as for a fit, but one whose parameters are certain and that has no units."""
    size, nothing = len(law.parameters), np.empty(0)
    certain = FittedLaw(
        type(law)(*(np.full(1, value) for value in law.parameters.values())), np.zeros((1, size, size))
    )
    no_units = WeightedAges(Segments(np.zeros(1, np.intp)), nothing, nothing, nothing)
    [best] = optimise_replacement(
        certain, floats([costs.planned]), floats([costs.unplanned]), no_units, _ANY_CONFIDENCE
    )
    advice = Replacement(
        verdict="does_not_pay",
        reason=f"{_DOES_NOT_PAY}: at these costs no age saves even {MIN_SAVING:.0%}.",
        law=law.name,
        planned_cost=costs.planned,
        unplanned_cost=costs.unplanned,
        run_to_failure_rate=best.run_to_failure_rate,
    )
    age, saving = best.age.value, best.saving.value
    if costs.planned >= costs.unplanned:
        return replace(advice, reason=f"{_DOES_NOT_PAY}: it costs no less than a failure.")
    if not best.run_to_failure_rate:
        return replace(advice, reason=f"{_DOES_NOT_PAY} in the long run: the mean life is infinite.")
    if age is None or saving is None or saving < MIN_SAVING:
        return advice
    return replace(
        advice,
        verdict="replace",
        reason=f"Replacing at an age of {format_age(age, time_unit)} costs {saving:.0%} less "
        "than running to failure.",
        age=Bounded(age, None, None),
        cost_rate=best.cost_rate,
        saving=Bounded(saving, None, None),
        curve=best.curve,
    )


def _warnings(law: ParametricLaw, estimate: HandEstimate | None) -> Iterator[str]:
    if (below_zero := float(law.unreliability(0.0))) > MAX_BELOW_ZERO:
        yield f"This law puts {below_zero:.0%} of lives below age zero."
    start = float(law.parameters.get("location", 0.0))
    if estimate and estimate.method == "graphical" and estimate.rates[0].time > start:
        yield (
            f"The graphical method takes the first rate, at age {estimate.rates[0].time:g}, for the rate "
            f"at age {start:g}, which understates the early phase. Add a row for age {start:g} if you can."
        )
