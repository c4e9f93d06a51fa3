"""Advice on whether to replace working units at a fixed age, with the reason in a sentence."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Literal

import numpy as np

from fleetrel.base.arrays import floats
from fleetrel.life.fitted_law import FittedLaw
from fleetrel.life.fitting.batch import WeightedAges
from fleetrel.life.laws import COMPOSITE_LAWS, LAWS
from fleetrel.life.results import LifeResult
from fleetrel.planning.forecast.model_average import plausible_laws
from fleetrel.planning.options import Costs
from fleetrel.planning.replacement.optimal_age import OptimalReplacement, optimise_replacement
from fleetrel.planning.results import Replacement
from fleetrel.planning.time_units import format_age

MIN_SAVING = 0.01  # as a share of the cost of running to failure
_MIN_RIVAL_WEIGHT = 0.2  # the Akaike weight from which another law can leave the answer open
_DOES_NOT_PAY = "Planned replacement does not pay"
_NOT_ESTABLISHED = "Wear-out is not established"


def advise_replacement(
    ages_in_service: WeightedAges,
    groups: Sequence[LifeResult],
    costs: Sequence[Costs | None],
    confidence: float,
) -> dict[int, Replacement]:
    """Return the advice by index in `groups`, for those that have costs. All arguments are in that order."""
    costed = {k: entry for k, entry in enumerate(costs) if entry}
    law_names = [_laws_to_consult(group) if k in costed else [] for k, group in enumerate(groups)]
    optima: dict[int, dict[str, OptimalReplacement]] = {k: {} for k in costed}
    for name in dict.fromkeys(name for names in law_names for name in names):
        picked = [k for k, names in enumerate(law_names) if name in names]
        fitted = FittedLaw.stack(name, [groups[k].fits[name] for k in picked])
        planned, unplanned = floats([(costed[k].planned, costed[k].unplanned) for k in picked]).T
        ages = ages_in_service.take(np.array(picked))
        results = optimise_replacement(fitted, planned, unplanned, ages, confidence)
        for k, optimum in zip(picked, results, strict=True):
            optima[k][name] = optimum
    return {k: _build_advice(groups[k], optima[k], entry) for k, entry in costed.items()}


def _laws_to_consult(group: LifeResult) -> list[str]:
    """Return the best law, and for a second opinion any that carries weight and may show wear.

    That is Weibull's if the trend is wear-out, or a composite law, which can see wear behind early failures.
    """
    if not group.best:
        return []
    others = {*COMPOSITE_LAWS, *(["weibull"] if group.trend == "wear_out" else [])} & group.fits.keys()
    if not others - {group.best}:
        return [group.best]
    _, *rivals = plausible_laws(group)
    return [
        group.best,
        *(law.name for law in rivals if law.name in others and law.weight >= _MIN_RIVAL_WEIGHT),
    ]


def _build_advice(group: LifeResult, optima: Mapping[str, OptimalReplacement], costs: Costs) -> Replacement:
    """Build the result from the optimum under each law. It names an age only with the verdict "replace"."""
    verdict, reason = _verdict_and_reason(group, optima, costs)
    figures = vars(optima[group.best]) if group.best else {}
    if verdict != "replace":
        figures = {"run_to_failure_rate": figures.get("run_to_failure_rate")}
    return Replacement(
        verdict=verdict,
        reason=reason,
        law=group.best,
        planned_cost=costs.planned,
        unplanned_cost=costs.unplanned,
        **figures,
    )


def _verdict_and_reason(
    group: LifeResult, optima: Mapping[str, OptimalReplacement], costs: Costs
) -> tuple[Literal["replace", "does_not_pay", "not_established"], str]:
    """Decide whether replacing pays: it needs a cheaper planned job, proven wear-out and a sure saving."""
    if costs.planned >= costs.unplanned:
        return "does_not_pay", f"{_DOES_NOT_PAY}: it costs no less than a failure."
    if group.counted:
        return (
            "not_established",
            f"{_NOT_ESTABLISHED}: the records count failures but do not give their ages.",
        )
    paying_laws = [name for name, optimum in optima.items() if (optimum.saving.value or 0.0) >= MIN_SAVING]
    is_fixed = group.best is not None and bool(group.fits[group.best].fixed)
    if is_fixed and not paying_laws:
        cause = f"at these costs no age saves even {MIN_SAVING:.0%} with the fixed values"
        return "does_not_pay", f"{_DOES_NOT_PAY}: {cause}."
    if group.trend == "early_failures" and not is_fixed and not set(paying_laws).intersection(COMPOSITE_LAWS):
        cause = "the failure rate falls with age, so a new unit is likelier to fail"
        return "does_not_pay", f"{_DOES_NOT_PAY}: {cause}."
    if not group.best:
        return "not_established", f"{_NOT_ESTABLISHED}: no law has an estimate."
    best, title = optima[group.best], LAWS[group.best].title
    if doubt := _doubt_of_wear_out(group, best):
        return "not_established", f"{_NOT_ESTABLISHED}: {doubt}."
    if group.best in paying_laws and best.age.value is not None:
        age, saving = format_age(best.age.value, group.time_unit), best.saving.value
        if (best.saving.lower or 0.0) <= 0:
            cause = f"replacing at an age of {age} may cost {saving:.0%} less, but it may also save nothing"
            return "not_established", f"A saving is not established: {cause}."
        return "replace", f"Replacing at an age of {age} costs {saving:.0%} less than running to failure."
    if paying_laws:
        rival = LAWS[paying_laws[0]].title
        cause = f"planned replacement pays under the {rival} law but not under the {title}, and both fit"
        return "not_established", f"Lasting wear-out is not established: {cause}."
    if not best.run_to_failure_rate:
        cause = f"under the {title} law some units last for ever"
        return "does_not_pay", f"{_DOES_NOT_PAY} in the long run: {cause}."
    cause = f"at these costs no age saves even {MIN_SAVING:.0%} under the {title} law"
    return "does_not_pay", f"{_DOES_NOT_PAY}: {cause}."


def _doubt_of_wear_out(group: LifeResult, best: OptimalReplacement) -> str:
    """Say why the records do not establish wear-out. It is empty if the optimum may decide the matter."""
    saves_for_certain = (best.saving.lower or 0.0) > 0
    if (
        group.best and group.fits[group.best].fixed
    ):  # the trend of a free fit does not overrule the user's law
        return "" if saves_for_certain else "even with the fixed values, the saving may be none"
    if group.phases:
        ends_rising = group.phases[-1].direction == "rises"
        if ends_rising or saves_for_certain or (best.saving.value or 0.0) < MIN_SAVING:
            return ""
        return "the records do not show that the failure rate rises again after its fall"
    if group.trend == "early_failures":
        return "the failure rate falls with age on the whole, though it may rise again among the oldest units"
    # There is no trend where Weibull's law was not fitted, so the saving's own bounds must show the wear.
    wears_out = group.trend == "wear_out" if group.trend else saves_for_certain
    return (
        ""
        if wears_out and group.best != "exponential"
        else "the records do not rule out a constant failure rate"
    )


def replacement_warnings(advice: Replacement, group: LifeResult) -> Iterator[str]:
    """Warn of an advised age that is extrapolated."""
    if advice.age and (advice.age.value or 0.0) > group.oldest:
        yield "The replacement age lies beyond the oldest age seen: it is extrapolated."
