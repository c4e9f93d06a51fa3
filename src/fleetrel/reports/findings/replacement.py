"""Findings on whether, and at what age, to replace units before they fail."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from fleetrel.analysis.results import Group, Results
from fleetrel.planning.results import Replacement
from fleetrel.reports.anchors import PLANNING_ANCHOR, GroupAnchors
from fleetrel.reports.content import Finding, Paragraph
from fleetrel.reports.findings.life import fit_caveat
from fleetrel.reports.formatting import (
    format_age,
    format_bounded,
    format_count,
    format_number,
    format_share,
    unit_label,
)
from fleetrel.reports.words import WHOLE_UNIT, group_name, join_sentences, list_groups, shorten


class CostedGroup(NamedTuple):
    """A group that has costs, and so has advice on replacement."""

    group: Group
    advice: Replacement


def costed_groups(results: Results) -> list[CostedGroup]:
    return [CostedGroup(group, group.replacement) for group in results.groups if group.replacement]


def replacement_findings(results: Results, anchors: GroupAnchors) -> Iterator[Finding]:
    """Advise the planned replacement that saves the most, or say that none pays."""
    costed = costed_groups(results)
    if paying := [each for each in costed if each.group.is_replacement_advised]:
        yield _replace_finding(sorted(paying, key=_money_saved, reverse=True), anchors)
    elif len(costed) == 1:
        [(group, advice)] = costed
        headline = f"Planned replacement is not advised for {group_name(group)}."
        yield Finding("Replace", headline, advice.reason, "calm", PLANNING_ANCHOR)
    elif costed:
        headline = "Planned replacement is not advised for any group that has costs."
        detail = "Either it does not pay, or wear-out is not established."
        yield Finding("Replace", headline, detail, "calm", PLANNING_ANCHOR)


def replacement_paragraph(advice: Replacement, unit: str | None) -> Paragraph:
    """State one group's advice, and the costs that it rests on."""
    planned, unplanned = format_number(advice.planned_cost, 6), format_number(advice.unplanned_cost, 6)
    costs = f"A planned replacement costs {planned}, and a failure {unplanned}"
    if advice.verdict == "replace":
        age = format_bounded(advice.age, unit_label(unit))
        text = join_sentences(f"Replace at an age of {age}", _gain_sentences(advice), costs)
    else:
        text = join_sentences("Replacing by age is not advised", advice.reason, costs)
    return Paragraph(text, lead="Replacement.")


def _replace_finding(paying: Sequence[CostedGroup], anchors: GroupAnchors) -> Finding:
    (group, advice), *others = paying
    age = advice.age.value if advice.age else None
    part = "unit" if group.component == WHOLE_UNIT else shorten(group.component)
    headline = (
        f"In fleet {shorten(group.fleet)}, replace each {part} "
        f"at an age of about {format_age(age, group.time_unit, 2)}."
    )
    detail = join_sentences(
        _gain_sentences(advice),
        (age or 0) > group.oldest and "No unit has been seen that old, so the age is extrapolated",
        fit_caveat(group),
        list_groups("Planned replacement also pays for", (other.group for other in others)),
    )
    return Finding("Replace", headline, detail, "act", anchors.anchor(group, default=PLANNING_ANCHOR))


def _gain_sentences(advice: Replacement) -> str:
    saving, overdue = advice.saving, advice.overdue
    verb = "is" if overdue == 1 else "are"
    return join_sentences(
        saving and f"That cuts the cost by {format_share(saving)} against running to failure",
        overdue and f"Of the units in service, {format_count(overdue)} {verb} already past that age",
    )


def _money_saved(costed: CostedGroup) -> float:
    """Return what the advice would have saved over the time on record, which compares across units of age."""
    group, advice = costed
    return ((advice.run_to_failure_rate or 0) - (advice.cost_rate or 0)) * group.exposure
