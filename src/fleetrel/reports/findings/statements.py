"""What a result comes to, in words that the findings and the sections share."""

from msgspec.structs import replace

from fleetrel.analysis.results import Group, Results
from fleetrel.base.grammar import listed
from fleetrel.life.results import Bounded, Fit, LifeResult
from fleetrel.physics.results import LifeAtCondition, StressResult
from fleetrel.planning.results import FleetStanding, Forecast, Outlook, Prediction, Replacement
from fleetrel.reports.figures import (
    age,
    amount,
    bounded,
    estimate,
    known,
    number,
    percent,
    rate_scale,
    span,
    survival,
    unit_label,
)
from fleetrel.reports.words import a_chance, counted, sentences, short
from fleetrel.system.results import Plan, SystemResult

REJECTED_BELOW = 0.05
MOSTLY = 0.5
_FEWEST_FOR_A_TREND = 5
_CLEAR_FALL = 0.8  # of its peak; a fitted rate that ends below this has turned


def best_fit(group: LifeResult) -> Fit | None:
    """The chosen law's fit; None where the failures are too few to put a figure on life."""
    return group.fits[group.best] if group.best and group.failures > 1 else None


def weibull_shape(fits: dict[str, Fit]) -> Bounded | None:
    weibull = fits.get("weibull")
    return weibull.bounds.get("shape") if weibull and weibull.bounds else None


def is_rejected(fit: Fit | None) -> bool:
    return bool(fit and fit.chi_square and fit.chi_square.p_value < REJECTED_BELOW)


def is_established(group: LifeResult) -> bool:
    """Whether a trend is firm enough to state: on a handful of failures the shape's bounds overclaim."""
    return group.failures >= _FEWEST_FOR_A_TREND and group.best not in (None, "exponential")


def is_pooled(group: Group) -> bool:
    """Whether its own laws lump together temperatures whose effect on life has been fitted."""
    return bool(group.acceleration and group.acceleration.activation_energy is not None)


def is_replaced(group: Group) -> bool:
    return bool(group.replacement and group.replacement.verdict == "replace")


def rate_peak(group: LifeResult) -> str:
    """The Weibull shape can only say "rises". Where the chosen law turns down within the data, say so."""
    law = group.curves.laws.get(group.best or "") if group.curves and group.trend == "wear_out" else None
    points = zip(law.hazard.value, law.hazard.time, strict=True) if law else ()
    rates = [(rate, time) for rate, time in points if known(rate) and time <= group.oldest]
    if not rates or rates[-1][0] >= _CLEAR_FALL * max(rates)[0]:
        return ""
    return f"The fitted rate peaks at about {age(max(rates)[1], group.time_unit, 2)} and then falls"


def own_standings(results: Results) -> list[tuple[str, FleetStanding]]:
    """By component, of the groups reported on. A report on one fleet still holds the whole comparison."""
    own = {(group.fleet, group.component) for group in results.groups}
    return [(c.component, f) for c in results.comparisons for f in c.fleets if (f.fleet, c.component) in own]


def stated_forecast(group: Group) -> Forecast | None:
    """The forecast, with bounds alone where the failures are too few for an estimate."""
    return replace(group.forecast, expected=None) if group.forecast and group.failures < 2 else group.forecast


def life_in_use(use: LifeAtCondition, unit: str | None) -> str:
    at = [f"{number(use.temperature, 4)} °C"] * (use.temperature is not None)
    at += [f"{short(name)} {number(value)}" for name, value in use.covariates.items()]
    return f"a tenth fail by {bounded(use.b10, unit_label(unit))} at {listed(at)}"


def tenth_fail(group: LifeResult) -> str:
    """B10 in words, or nothing where the law never reaches it."""
    fit = best_fit(group)
    if fit is None or fit.b10 is None or not known(fit.b10.value):
        return ""
    if fit.b10.value > group.oldest:
        return f"Fewer than a tenth fail by {age(group.oldest, group.time_unit)}, the oldest age seen"
    value, ends = estimate(fit.b10)
    return f"A tenth fail by {value} {unit_label(group.time_unit)}" + f" ({ends})" * bool(ends)


def rate_bound(group: LifeResult, confidence: float) -> str:
    """What no failure, or one, still says."""
    if (few := group.few_failures) is None:
        return ""
    factor, per = rate_scale(few.rate_upper, group.time_unit)
    below = f"below {number(few.rate_upper * factor, 2)} {per}"
    return f"If the failure rate is constant, it is {below}, with {percent(confidence)} confidence."


def expected_count(prediction: Prediction) -> str:
    return _count(prediction.expected or 0.0, prediction)


def count_range(prediction: Prediction) -> str:
    return span(prediction.lower, prediction.upper, lambda end: _count(end, prediction))


def failures_to_come(outlook: Outlook, unit: str | None) -> str:
    """about 46 failures (32 to 61) in the next 90 days"""
    ahead = f"in the next {age(outlook.horizon, unit, 4).removeprefix('1 ')}"
    if outlook.upper == 0:
        return f"less than one failure {ahead}"
    if outlook.expected is None or outlook.expected < 0.95:
        return f"at most {counted(outlook.upper, 'failure')} {ahead}"
    about = (
        counted(round(outlook.expected), "failure")
        if outlook.expected < 10
        else f"{expected_count(outlook)} failures"
    )
    return f"about {about} ({count_range(outlook)}) {ahead}"


def spares_needed(outlook: Outlook) -> str:
    spares = outlook.spares
    if not spares.stock:
        return ""
    verb = "has" if spares.stock == 1 else "have"
    enough = f"{counted(spares.stock, 'spare')} {verb} {a_chance(spares.service_level)} of being enough"
    if outlook.expected and (spares.expected or 0) > 1.2 * outlook.expected + 1:
        return f"Replacements fail too, which makes about {expected_count(spares)} in all; {enough}"
    return f"Allowing for replacements that fail too, {enough}"


def share_with_range(share: Bounded) -> str:
    decimals = 2 if (share.value or 0) >= 0.1 else 3
    ends = span(share.lower, share.upper, lambda end: percent(round(end, decimals)))
    return percent(share.value, 2) + f" ({ends})" * bool(ends)


def replacement_gain(plan: Replacement) -> str:
    verb = "is" if plan.overdue == 1 else "are"
    return sentences(
        plan.saving and f"That cuts the cost by {share_with_range(plan.saving)} against running to failure",
        plan.overdue and f"Of the units in service, {amount(plan.overdue)} {verb} already past that age",
    )


def system_standing(system: SystemResult, subject: str) -> str:
    doing = f"lasting {age(system.mission, system.time_unit, 6)}" if system.curves else "working"
    against = _against(system.target, system.meets_target)
    return (
        f"{subject} has {a_chance(survival(system.reliability, system.unreliability))} of {doing}{against}."
    )


def plan_additions(plan: Plan, most: int) -> str:
    """2 copies of pump and one copy each of seal and valve"""
    added = [(short(name), count) for name, count in plan.added.items() if name not in plan.options]
    for name, options in plan.options.items():
        added += [(f"{short(name)} ({short(option)})", count) for option, count in options.items()]
    phrases = []
    for copies in sorted({count for _, count in added if count}, reverse=True):
        names = [name for name, count in added if count == copies]
        many = "one copy" if copies == 1 else f"{amount(copies)} copies"
        phrases.append(f"{many}{' each' * (len(names) > 1)} of {listed(names, most)}")
    return ", plus ".join(phrases)


def plan_outlay(plan: Plan) -> str:
    spent = [f"{short(resource)} {number(outlay, 6)}" for resource, outlay in plan.spent.items()]
    return f" ({', '.join(spent)})" if spent else ""


def stress_standing(stress: StressResult, subject: str) -> str:
    if stress.mission:
        when = f"within {age(stress.mission, stress.time_unit, 6)}"
    else:
        when = "under one load" if stress.loads == 1 else f"within {counted(stress.loads, 'load')}"
    return f"{subject} has {a_chance(stress.failure_probability)} of failing {when}."


def stress_remedy(stress: StressResult) -> str:
    needed, unit = stress.required_strength, f" {stress.stress_unit}" if stress.stress_unit else ""
    target = f"a reliability of {percent(needed.target, 8)}"
    if needed.mean is None:
        return (
            f"It reaches {target}." if needed.met else f"No mean strength reaches {target} with this scatter."
        )
    now = f"; it is now {number(stress.strength.mean)}{unit}" if known(stress.strength.mean) else ""
    if needed.met:
        return f"It reaches {target}, which takes a mean strength of {number(needed.mean)}{unit}{now}."
    return f"To reach {target}, the mean strength must rise to {number(needed.mean)}{unit}{now}."


def _count(count: float, prediction: Prediction) -> str:
    """To two digits of the range's width, so that thousands of failures are not forecast to the last one."""
    spare_digits = len(str(prediction.upper - prediction.lower)) - 2
    return amount(
        round(count, -spare_digits) if spare_digits > 0 and count >= 10 ** (spare_digits + 1) else count
    )


def _against(target: float | None, met: bool | None) -> str:
    if target is None:
        return ""
    return f", {'which meets' if met else 'short of'} its {percent(target, 8)} target"
