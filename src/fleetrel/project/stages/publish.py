"""The last stage: write the report, commit the run, and only then move reports/latest to it."""

from fleetrel.analysis.results import RunResults
from fleetrel.base.errors import GateRefusal
from fleetrel.project.report_folder import tidy_reports, write_report_folder
from fleetrel.project.run import PublishedRun, Run
from fleetrel.reports.findings.ranking import rank_findings
from fleetrel.warehouse.runs import RunInputs, finish_run


def publish(run: Run, results: RunResults) -> PublishedRun:
    """Write the report to reports/RUN_ID, and commit the run to the warehouse."""
    run.on_progress("Writing the report")
    target = run.request.folder.reports / run.info.id
    sources = [run.ingested[source.name].to_run_source() for source in run.plan.sources]
    warnings = write_report_folder(target, results, run.lives, run.warehouse, sources)
    published = PublishedRun(results, target / "index.html", warnings)
    keys, ranked_findings = run.group_index["key"].to_list(), rank_findings(results)
    finish_run(
        run.warehouse,
        results,
        RunInputs(sources, run.load_ids, keys, run.plan.options),
        status=_run_status(published),
        summary=ranked_findings[0].headline if ranked_findings else "",
        fitted=sum(key in run.fitted_keys for key in keys),
        stored_groups=run.groups_in_order(),
        model_hashes=run.model_hashes,
        fleets=run.plan.settings.fleets,
    )
    return published


def update_reports_folder(run: Run) -> None:
    """Once the run is committed, move reports/latest, prune old reports and rewrite the index."""
    tidy_reports(run.request.folder.reports, run.warehouse, run.plan.settings.keep)


def _run_status(published: PublishedRun) -> str:
    """Return "refused" if the gate refused a source, "incomplete" if a file was left out, or else "done"."""
    if published.input_error is None:
        return "done"
    return "refused" if isinstance(published.input_error, GateRefusal) else "incomplete"
