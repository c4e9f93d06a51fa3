"""The decisions, in plain sentences ranked by what is at stake. Nothing here imports matplotlib."""

from fleetrel.analysis.results import Results, RunResults
from fleetrel.reports.anchors import Anchors
from fleetrel.reports.content import Finding
from fleetrel.reports.findings import designs, fleets, forecast, trust

MOST = 10  # what a first screen and a first page can hold
_URGENCY = {"act": 0, "watch": 1, "calm": 2}


def findings(results: Results) -> list[Finding]:
    """The most urgent first, and last how far the data can be trusted.

    Within one urgency they keep the order below, and each kind leads with its weightiest case.
    """
    places = Anchors(results)
    run = results if isinstance(results, RunResults) else None
    found = list(trust.left_out(results))
    if run and is_on_redundancy(run):
        found += designs.systems(run.systems, MOST - len(found) - 1)
    else:
        found += [
            *fleets.changes(run.changes if run else None, refused=any(s.refusal for s in results.sources)),
            *fleets.replacements(results, places),
            *forecast.forecast(results, places),
            *fleets.standing_out(results),
            *fleets.failing(results, places),
            *designs.systems(run.systems if run else (), 2 if results.groups else MOST - len(found) - 2),
            *designs.conditions(results.groups, places),
            *designs.stresses(run.stresses if run else ()),
        ]
    found.sort(key=lambda finding: _URGENCY[finding.tone])
    closing = list(trust.overall(results))
    return found[: MOST - len(closing)] + closing


def is_on_redundancy(results: Results) -> bool:
    """Whether this is the redundancy report, in which the groups are only the evidence for the systems."""
    return isinstance(results, RunResults) and results.run.kind == "redundancy"
