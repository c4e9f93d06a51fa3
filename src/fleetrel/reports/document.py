"""The whole report: decisions first, then the evidence, then how it was all arrived at."""

from pathlib import PurePath

from fleetrel.analysis.results import Results, RunResults
from fleetrel.base.grammar import listed
from fleetrel.reports import anchors
from fleetrel.reports.anchors import Anchors
from fleetrel.reports.content import Facts, Report, section, subsections
from fleetrel.reports.figures import amount, day, percent
from fleetrel.reports.findings.ranking import findings, is_on_redundancy
from fleetrel.reports.sections import overview, planning, quality
from fleetrel.reports.sections.cells import facts
from fleetrel.reports.sections.group import group_section
from fleetrel.reports.sections.method import method
from fleetrel.reports.sections.physics import stress_section
from fleetrel.reports.sections.systems import system_section
from fleetrel.reports.words import sentences, short


def compose(results: Results) -> Report:
    places = Anchors(results)
    run = results if isinstance(results, RunResults) else None
    systems, stresses = (run.systems, run.stresses) if run else ((), ())
    groups = (group_section(places.of(group), group, results.confidence) for group in places.detailed)
    models = (system_section(anchors.of_system(at), system) for at, system in enumerate(systems))
    parts = (stress_section(anchors.of_stress(at), stress) for at, stress in enumerate(stresses))
    on_systems = section("systems", "Systems", sections=subsections(*models))
    systems_first = is_on_redundancy(results)
    found = tuple(findings(results))
    note = sentences(
        "The most urgent come first: a full circle calls for action, a half one for attention",
        results.groups and f"Ranges are {percent(results.confidence)} bounds",
        any(group.forecast for group in results.groups) and "Forecasts run from the end of the records",
    )
    return Report(
        title=_title(results),
        subtitle=_subtitle(results),
        facts=_facts(results),
        findings=found,
        findings_note=note if found else "There were no records and no models to report on.",
        sections=subsections(
            on_systems if systems_first else None,
            overview.all_groups(results, places),
            overview.fleets(results, places),
            planning.changes(run.changes if run else None, places),
            planning.planning(results, places),
            section("details", "Groups in detail", sections=subsections(*groups)),
            None if systems_first else on_systems,
            section("stress", "Stress and strength", sections=subsections(*parts)),
            quality.quality(results),
            method(results),
            quality.provenance(results),
        ),
    )


def _title(results: Results) -> str:
    if isinstance(results, RunResults):
        subject = "Redundancy" if is_on_redundancy(results) else "Reliability"
        return f"{subject} report: {short(results.run.project, 60)}"
    names = listed((short(source.name, 30) for source in results.sources), 3)
    return f"Reliability report: {names}" if names else "Reliability report"


def _subtitle(results: Results) -> str:
    ends = sorted(source.as_of for source in results.sources if source.as_of)
    parts = [f"Records up to {day(ends[-1])}" if ends else ""]
    if isinstance(results, RunResults):
        parts = [results.run.scope or "", *parts, f"Run on {day(results.run.started)}"]
    else:
        files = (short(PurePath(file.path).name) for source in results.sources for file in source.files)
        parts.insert(0, f"From {listed(files, 3)}")
    return "  ·  ".join(filter(None, parts))


def _facts(results: Results) -> Facts:
    groups = results.groups
    run = results if isinstance(results, RunResults) else None
    components = {group.component for group in groups} - {"all"}
    counts = {
        "Fleets": len({group.fleet for group in groups}),
        "Components": len(components),
        "Lives": sum(group.lives for group in groups),
        "Failures": sum(group.failures for group in groups),
        "In service": sum(group.forecast.in_service for group in groups if group.forecast),
        "Systems": len(run.systems) if run else 0,
    }
    return facts(
        *(
            (label, amount(count))
            for label, count in counts.items()
            if count or (groups and label == "Failures")
        )
    )
