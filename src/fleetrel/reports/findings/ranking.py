"""Gather the findings of all topics and rank them. Nothing here imports matplotlib."""

from fleetrel.analysis.results import Results
from fleetrel.reports.anchors import GroupAnchors
from fleetrel.reports.content import Finding
from fleetrel.reports.findings.criteria import MAX_FINDINGS, is_redundancy_report
from fleetrel.reports.findings.data_quality import data_findings, omission_findings
from fleetrel.reports.topics import TOPICS

_URGENCY = ("act", "watch", "calm")


def rank_findings(results: Results, most: int = MAX_FINDINGS) -> list[Finding]:
    """Return up to `most` findings: the most urgent first, and last how far the data can be trusted.

    What was left out of the report comes first, then any alarm, and then the topic that leads the report.
    Equally urgent findings keep the order of `TOPICS`. The redundancy report speaks of its systems alone.
    """
    anchors = GroupAnchors(results)
    first = list(omission_findings(results))
    leading: list[Finding] = []
    others: list[Finding] = []
    for topic in TOPICS:
        if topic.name != "systems" and is_redundancy_report(results):
            continue
        ordinary = leading if topic.leads(results) else others
        for finding in (finding for find in topic.findings for finding in find(results, anchors)):
            (first if topic.is_alarm and finding.tone == "act" else ordinary).append(finding)
    if is_redundancy_report(results):
        leading.sort(key=_urgency)
    others.sort(key=_urgency)
    closing = list(data_findings(results))
    # Only the leading topic's opening is sure of a place: the rest must not push out a call for action.
    candidates = [*first, *leading[:1], *sorted([*leading[1:], *others], key=_urgency)]
    kept = candidates[: most - len(closing)]
    return [finding for finding in (*first, *leading, *others) if finding in kept][: len(kept)] + closing


def _urgency(finding: Finding) -> int:
    return _URGENCY.index(finding.tone)
