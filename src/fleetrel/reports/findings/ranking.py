"""Gather the findings of all topics and rank them. Nothing here imports matplotlib."""

from fleetrel.analysis.results import Results
from fleetrel.reports.anchors import GroupAnchors
from fleetrel.reports.content import Finding
from fleetrel.reports.findings.criteria import MAX_FINDINGS, is_redundancy_report
from fleetrel.reports.findings.data_quality import data_findings, omission_findings
from fleetrel.reports.topics import TOPICS

_URGENCY = ("act", "watch", "calm")


def rank_findings(results: Results) -> list[Finding]:
    """Return up to `MAX_FINDINGS` findings: the most urgent first, and last how far the data can be trusted.

    Among equally urgent findings, what was left out of the report comes first, and the rest keep the
    order of `TOPICS`. The redundancy report has findings on its systems alone.
    """
    anchors = GroupAnchors(results)
    findings = list(omission_findings(results))
    for topic in TOPICS:
        if topic.name == "systems" or not is_redundancy_report(results):
            findings += [finding for find in topic.findings for finding in find(results, anchors)]
    findings.sort(key=lambda finding: _URGENCY.index(finding.tone))
    closing = list(data_findings(results))
    return findings[: MAX_FINDINGS - len(closing)] + closing
