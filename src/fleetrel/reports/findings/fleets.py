"""Findings from the records: what is failing, what to replace, and what changed."""

import math
from collections.abc import Iterator, Sequence
from functools import partial

from fleetrel.analysis.results import Group, Results
from fleetrel.base.grammar import listed
from fleetrel.life.results import Bounded
from fleetrel.planning.results import Changes, Replacement
from fleetrel.reports import anchors
from fleetrel.reports.anchors import Anchors
from fleetrel.reports.content import Finding
from fleetrel.reports.figures import age, amount, bounded, number, percent, rate_scale, span
from fleetrel.reports.findings.statements import (
    best_fit,
    count_range,
    is_established,
    is_pooled,
    is_rejected,
    own_standings,
    rate_bound,
    rate_peak,
    replacement_gain,
    tenth_fail,
    weibull_shape,
)
from fleetrel.reports.words import counted, group_name, sentences, short

_THIN = 10  # with fewer failures than this, a finding says how few it rests on
_FAR_WORSE = 2  # a fleet that surely fails so many times as often calls for action
_WORTH_AVOIDING = 0.2  # of the failures; the shortest burn-in that avoids as many is named


def changes(found: Changes | None, *, refused: bool) -> Iterator[Finding]:
    if found is None:
        return
    alarms = sorted(
        (c for c in found.checks if c.verdict == "more"), key=lambda c: (c.expected or 0) - c.observed
    )
    fallen = [change for change in found.systems if change.kind == "below_target"]
    if alarms:
        first, others = alarms[0], [group_name(c.fleet, c.component, 30) for c in alarms[1:]]
        detail = sentences(
            f"It had {counted(first.observed, 'new failure')} where the last run "
            f"predicted {count_range(first)}",
            "If that goes on, its forecast and spares are too low",
            others and f"Failures have also risen in {listed(others, 3)}",
        )
        headline = f"{_subject(first.fleet, first.component)} is failing more than predicted."
        yield Finding("Changed", headline, detail, "act", anchors.CHANGES)
    if fallen:
        headline = f"Newly below target: {listed((short(change.system) for change in fallen), 3)}."
        yield Finding(
            "Changed", headline, fallen[0].detail if len(fallen) == 1 else "", "act", anchors.CHANGES
        )
    if not alarms and not fallen:
        moved = any(c.firm for c in found.groups) or any(
            c.kind != "still_below_target" for c in found.systems
        )
        headline = "No alarm since the last run" + (
            ", but refused records were not checked." if refused else "."
        )
        yield Finding(
            "Changed", headline, found.summary, "watch" if moved or refused else "calm", anchors.CHANGES
        )


def replacements(results: Results, places: Anchors) -> Iterator[Finding]:
    plans = [(group, group.replacement) for group in results.groups if group.replacement]
    paying = sorted(
        ((g, plan) for g, plan in plans if plan.verdict == "replace"), key=lambda pair: -_stake(*pair)
    )
    if paying:
        (group, plan), others = paying[0], [group for group, _ in paying[1:]]
        best = plan.age.value if plan.age else None
        part = "unit" if group.component == "all" else short(group.component)
        headline = (
            f"In fleet {short(group.fleet)}, replace each {part} "
            f"at an age of about {age(best, group.time_unit, 2)}."
        )
        detail = sentences(
            replacement_gain(plan),
            (best or 0) > group.oldest and "No unit has been seen that old, so the age is extrapolated",
            _doubt(group),
            _also("Planned replacement also pays for", others),
        )
        yield Finding("Replace", headline, detail, "act", places.of(group, anchors.PLANNING))
    elif plans:
        group, plan = max(plans, key=lambda pair: pair[0].failures)
        where = (
            f"for {group_name(group.fleet, group.component)}"
            if len(plans) == 1
            else "for any group that has costs"
        )
        headline = f"Planned replacement is not advised {where}."
        detail = plan.reason if len(plans) == 1 else "Either it does not pay, or wear-out is not established."
        yield Finding("Replace", headline, detail, "calm", anchors.PLANNING)


def standing_out(results: Results) -> Iterator[Finding]:
    worse = [(component, fleet) for component, fleet in own_standings(results) if fleet.stands_out == "worse"]
    if not worse:
        return
    worse.sort(key=lambda pair: pair[1].expected - pair[1].failures)
    component, fleet = worse[0]
    ratio = fleet.hazard_ratio
    others = [group_name(f.fleet, c, 30) for c, f in worse[1:]]
    factor, ends = _factors(ratio)
    detail = sentences(
        f"That compares like ages, and rests on {counted(fleet.failures, 'failure')}"
        + f"; the factor may be {ends}" * bool(ends),
        others and f"Also worse than the rest: {listed(others, 3)}",
    )
    often = f"{factor} times as often as" if ratio.value else "far more often than"
    rest = "the other fleets" if component == "all" else "in the other fleets"
    yield Finding(
        "Fleets",
        f"{_subject(fleet.fleet, component)} fails {often} {rest}.",
        detail,
        "act" if (ratio.lower or 0) >= _FAR_WORSE else "watch",
        anchors.FLEETS,
    )


def failing(results: Results, places: Anchors) -> Iterator[Finding]:
    groups = sorted(results.groups, key=lambda group: -group.failures)
    firm = sorted((g for g in groups if is_established(g) and not is_pooled(g)), key=_trend_stake)
    wearing, early = ([g for g in firm if g.trend == trend] for trend in ("wear_out", "early_failures"))
    # Each bound on a shape errs in so many groups that have no trend at all.
    by_chance = (1 - results.confidence) / 2 * sum(group.trend is not None for group in groups)
    if wearing:
        first = wearing[0]
        peak = rate_peak(first)
        detail = sentences(
            peak or _shape(first),
            tenth_fail(first),
            _doubt(first),
            _also("Also failing more with age:", wearing[1:]),
            _chance(wearing, by_chance),
        )
        verdict = "fails more as it ages, up to a point" if peak else "wears out: it fails more as it ages"
        headline = f"{_subject(first.fleet, first.component)} {verdict}."
        yield Finding("Wear-out", headline, detail, "watch", places.of(first))
    if early:
        first = early[0]
        detail = sentences(
            _shape(first),
            _burn_in(first) or "Replacing by age would not help",
            _doubt(first),
            _also("Also failing early:", early[1:]),
            _chance(early, by_chance),
        )
        headline = f"{_subject(first.fleet, first.component)} fails most when it is new."
        yield Finding("Fails early", headline, detail, "watch", places.of(first))
    if groups and not any(group is groups[0] for group in (*wearing, *early)) and not is_pooled(groups[0]):
        yield _most_failures(groups, places, results.confidence)


def _most_failures(groups: Sequence[Group], places: Anchors, confidence: float) -> Finding:
    group = groups[0]
    total, lives = sum(each.failures for each in groups), sum(each.lives for each in groups)
    if len(groups) > 1 and total:
        share = f"{amount(group.failures)} of {amount(total)}"
        headline = f"{_subject(group.fleet, group.component)} has the most failures: {share}."
    else:
        seen = {0: "were no failures", 1: "was 1 failure"}.get(total, f"were {amount(total)} failures")
        headline = f"There {seen} in {counted(lives, 'life', 'lives')}."
    if group.failures < 2:
        detail = sentences(
            "That is too few to fit a life law", (total or len(groups) == 1) and rate_bound(group, confidence)
        )
    else:
        factor, per = rate_scale(group.rate.value, group.time_unit)
        detail = sentences(
            group.rate.value and f"The rate is {bounded(group.rate, per, factor)}",
            "No steady rise or fall with age is established" if best_fit(group) else "No life law fits",
            tenth_fail(group),
            _doubt(group),
        )
    return Finding("Failures", headline, detail, "watch" if total else "calm", places.of(group))


def _subject(fleet: str, component: str) -> str:
    return (
        f"Fleet {short(fleet)}" if component == "all" else f"In fleet {short(fleet)}, the {short(component)}"
    )


def _also(opening: str, groups: Sequence[Group]) -> str:
    return f"{opening} {listed((group_name(g.fleet, g.component, 30) for g in groups), 3)}" if groups else ""


def _shape(group: Group) -> str:
    return f"Its Weibull shape is {bounded(weibull_shape(group.fits))}"


def _chance(flagged: Sequence[Group], by_chance: float) -> str:
    if by_chance < max(0.5, len(flagged) / 3):
        return ""
    return f"Among so many groups, about {amount(round(by_chance + 1e-9))} would look so by chance alone"


def _doubt(group: Group) -> str:
    if group.recurrence and group.recurrence.gaps_alike is False:
        return "Its repeat failures do not behave like new lives, so take these figures as rough"
    if is_rejected(best_fit(group)):
        return "The fitted law does not follow the data closely, so take these figures as rough"
    return f"This rests on only {counted(group.failures, 'failure')}" if 1 < group.failures < _THIN else ""


def _burn_in(group: Group) -> str:
    plan = group.burn_in
    trial = (
        next((t for t in plan.trials if (t.avoided.value or 0) >= _WORTH_AVOIDING), None) if plan else None
    )
    if plan is None or trial is None:
        return ""
    return (
        f"A burn-in of {age(trial.age, group.time_unit)} would avoid {percent(trial.avoided.value, 2)} "
        f"of a new unit's failures in its first {age(plan.mission, group.time_unit, 4)}, "
        f"but {percent(trial.lost, 2)} of the units would fail during it"
    )


def _factors(ratio: Bounded) -> tuple[str, str]:
    """A ratio and its range, to two digits, or three where two would not tell them apart or from 1."""
    figures = [each for each in (ratio.value, ratio.lower, ratio.upper, 1.0) if each]
    digits = 2 if len({number(each, 2) for each in figures}) == len(figures) else 3
    show = partial(number, digits=digits, zeros=True)
    return show(ratio.value), span(ratio.lower, ratio.upper, show)


def _stake(group: Group, plan: Replacement) -> float:
    """What replacing would have saved over the time on record: money, whatever the group's unit."""
    return ((plan.run_to_failure_rate or 0) - (plan.cost_rate or 0)) * group.exposure


def _trend_stake(group: Group) -> tuple[bool, float]:
    """Groups still in service first; then by their failures, weighed by how far the shape is from 1."""
    shape = weibull_shape(group.fits)
    return group.forecast is None, -group.failures * abs(
        math.log(shape.value if shape and shape.value else 1)
    )
