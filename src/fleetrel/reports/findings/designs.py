"""Findings from the models: systems against their targets, what to duplicate, and overstressed parts."""

from collections.abc import Iterator, Sequence

from fleetrel.analysis.results import Group
from fleetrel.base.grammar import listed
from fleetrel.physics.results import StressResult
from fleetrel.reports import anchors
from fleetrel.reports.anchors import Anchors
from fleetrel.reports.content import Finding, Tone
from fleetrel.reports.figures import bounded, percent, span
from fleetrel.reports.findings.statements import (
    life_in_use,
    plan_additions,
    plan_outlay,
    stress_remedy,
    stress_standing,
    system_standing,
)
from fleetrel.reports.words import counted, sentences, short
from fleetrel.system.results import SystemResult


def systems(studied: Sequence[SystemResult], most: int) -> Iterator[Finding]:
    """Those short of their target first, then those built on the records, then the least reliable."""
    ranked = sorted(
        enumerate(studied),
        key=lambda pair: (pair[1].meets_target is not False, pair[1].interval is None, pair[1].reliability),
    )
    unsaid = [short(system.name, 30) for _, system in ranked[most:] if system.meets_target is False]
    for rank, (place, system) in enumerate(ranked[:most], 1):
        tones: dict[bool | None, Tone] = {False: "act", None: "calm", True: "calm"}
        detail = sentences(
            _range(system),
            _remedy(system),
            rank == most and unsaid and f"Also short of target: {listed(unsaid, 3)}",
        )
        headline = system_standing(system, f"“{short(system.name)}”")
        yield Finding("System", headline, detail, tones[system.meets_target], anchors.of_system(place))


def stresses(studied: Sequence[StressResult]) -> Iterator[Finding]:
    if not studied:
        return
    place, worst = max(
        enumerate(studied), key=lambda pair: (not pair[1].required_strength.met, pair[1].failure_probability)
    )
    weak = sum(not each.required_strength.met for each in studied)
    detail = sentences(stress_remedy(worst), weak > 1 and f"{counted(weak, 'part')} in all fall short")
    headline = stress_standing(worst, f"“{short(worst.name)}”")
    yield Finding("Strength", headline, detail, "watch" if weak else "calm", anchors.of_stress(place))


def conditions(groups: Sequence[Group], places: Anchors) -> Iterator[Finding]:
    fits = [(group, fit, fit.use) for group in groups if (fit := group.acceleration) and fit.use]
    if not fits:
        return
    group, fit, use = max(fits, key=lambda each: each[0].failures)
    part = "" if group.component == "all" else f"the {short(group.component)} in "
    headline = f"For {part}{short(group.fleet)}, {life_in_use(use, group.time_unit)}."
    clear = [name for name, r in fit.hazard_ratios.items() if (r.lower or 0) > 1 or (r.upper or 1) < 1]
    detail = sentences(
        use.extrapolated and "No unit was seen in that condition, so this is an extrapolation",
        fit.activation_energy_bounds
        and f"The activation energy is {bounded(fit.activation_energy_bounds, 'eV')}",
        *(
            f"One more unit of {short(name)} multiplies the failure rate by "
            f"{bounded(fit.hazard_ratios[name])}"
            for name in clear[:2]
        ),
    )
    yield Finding("Conditions", headline, detail, "calm", places.of(group))


def _range(system: SystemResult) -> str:
    low: float | None
    high: float | None
    if system.bounds:
        basis, low, high = "Within the intervals given", system.bounds.belief, system.bounds.plausibility
    elif system.interval:
        basis, low, high = (
            "Allowing for error in the fits",
            system.interval.lower,
            system.interval.upper,
        )
    else:
        return ""
    unsure = system.target and (low or 0) < system.target <= (high or 1)
    return f"{basis}, that may be {span(low, high, percent)}" + ", on either side of the target" * bool(
        unsure
    )


def _remedy(system: SystemResult) -> str:
    advice = system.recommendation
    if advice is None or system.meets_target:
        return ""
    if (plan := advice.target_plan) and (additions := plan_additions(plan, 4)):
        reached = f"Adding {additions}{plan_outlay(plan)} would raise it to {percent(plan.reliability)}"
        over = advice.plan and advice.target and advice.plan.reliability < advice.target
        return reached + (", but is over the budget" if over else "")
    if (plan := advice.plan) and (additions := plan_additions(plan, 4)):
        return f"The best use of the budget is to add {additions}, which gives {percent(plan.reliability)}"
    if (pick := advice.exact.pick) is None:
        return ""
    gain = next(each.reliability_gain for each in advice.exact.components if each.name == pick)
    picks = listed(map(short, (pick, *advice.exact.tied)), 3, "or")
    return f"A copy of {picks} would help most, raising it to {percent(advice.reliability + gain)}"
