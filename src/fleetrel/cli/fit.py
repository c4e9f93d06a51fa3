"""`fleetrel fit`: a quick look at records, with no warehouse and no Prefect."""

from pathlib import Path
from typing import Annotated

import typer

from fleetrel.cli.analysis_options import AnalysisFlags, with_analysis_flags
from fleetrel.cli.output import JsonFlag, console, print_json, warn
from fleetrel.cli.record_options import RecordFlags, with_record_flags


@with_record_flags
@with_analysis_flags
def fit(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Record files.", show_default=False)],
    report: Annotated[
        Path | None, typer.Option(metavar="OUT", help="Also write a report: a file ending in .html or .pdf.")
    ] = None,
    as_json: JsonFlag = False,
    *,
    analysis: AnalysisFlags,
    records: RecordFlags,
) -> None:
    """Fit records and say what they show. Nothing is stored."""
    from fleetrel.analysis.across_groups import assemble
    from fleetrel.analysis.options import Options
    from fleetrel.analysis.per_group import analyse_groups
    from fleetrel.cli.fit_text import print_results
    from fleetrel.records.load import load_sources

    options = analysis.over(Options())
    if report:
        from fleetrel.reports import publish

        publish.report_format(report)
    with console(stderr=True).status("Reading the records") as status:
        lives, _, readings, warnings = load_sources(records.sources(files))
        status.update(f"Fitting {lives['count'].sum():,} lives")
        results = assemble(lives, analyse_groups(lives, options), readings, options, warnings)
        status.update("Writing the report")
        cautions = publish.write_report(results, report) if report else []
    for warning in (
        *(each for reading in readings for each in reading.warnings),
        *results.warnings,
        *cautions,
    ):
        warn(warning)
    if as_json:
        print_json(results)
    else:
        print_results(results)
    if report:
        console(stderr=as_json).print(f"Report: {report}")
