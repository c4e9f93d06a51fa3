"""A short note on method, which speaks only of what this report holds."""

from fleetrel.analysis.results import Results, RunResults
from fleetrel.reports.content import Section, Terms, section
from fleetrel.reports.figures import percent


def method(results: Results) -> Section | None:
    groups = results.groups
    run = results if isinstance(results, RunResults) else None
    systems = run.systems if run else ()
    notes = [
        (
            groups or any(system.interval for system in systems),
            "Ranges",
            f"Figures in brackets or in small type are two-sided {percent(results.confidence)} bounds. "
            "Digits are kept only as far as the bounds support them.",
        ),
        (
            groups,
            "Lives and suspensions",
            "A life is one unit from new. A suspension is a life that had not failed "
            "when last seen. Both count, "
            "each only over the ages at which it was watched. A group is one component in one fleet.",
        ),
        (
            groups,
            "Choice of law",
            "Each law is fitted by maximum likelihood. The lowest AICc wins, unless a "
            "simpler law comes within 2. "
            "A χ² test then sets the failures in each age class against those that the law expects.",
        ),
        (
            groups,
            "Shape and B10",
            "A Weibull shape above 1 means wear-out, and below 1 early failures; "
            "either is named only when the "
            "shape's bounds exclude 1. B10 is the age by which a tenth of the units have failed.",
        ),
        (
            any(group.pattern for group in groups),
            "Chalabi's patterns",
            "A: the failure rate rises to a plateau. B: it is constant. C: it falls to a plateau. "
            "A or C is named only when the data reject B.",
        ),
        (
            any(group.forecast for group in groups),
            "Forecasts",
            "They count the first failures of the units in service, from their present ages. A survivor "
            "is in service unless the records mark it as removed. The range covers "
            "both chance and the uncertainty of the fit, but not a change in duty, design "
            "or the size of the fleet.",
        ),
        (
            results.comparisons,
            "Fleets side by side",
            "Fleets are compared at like ages, so an older fleet is not blamed for its "
            "age. A difference shows "
            "where to look; it does not say why.",
        ),
        (
            systems,
            "Systems",
            "Parts fail independently, unless a common cause or an interaction is "
            "stated. The advice follows the "
            "exact gain from a copy; the centroid rule beside it is a heuristic that "
            "ignores structure and cost.",
        ),
        (
            run and run.stresses,
            "Stress and strength",
            "The chance that a load exceeds the strength is found by integration and "
            "checked by a seeded simulation.",
        ),
    ]
    return section("method", "Method", Terms(tuple((name, text) for applies, name, text in notes if applies)))
