"""`fleetrel report`: publish a run again."""

from pathlib import Path
from typing import Annotated

import typer

from fleetrel.cli.flags.shared import FleetFlag, JsonFlag, ProjectFlag


def report(
    run: Annotated[
        str | None, typer.Option(metavar="ID", help="See `fleetrel runs`. Default: that of reports/latest.")
    ] = None,
    fleet: FleetFlag = None,
    project: ProjectFlag = Path(),
    as_json: JsonFlag = False,
) -> None:
    """Publish a run's report again from the warehouse, whole or for one fleet."""
    from fleetrel.cli.terminal.run import print_run, progress
    from fleetrel.project.folder import ProjectFolder
    from fleetrel.project.stages.republish import publish_again

    with progress() as say:
        outcome = publish_again(ProjectFolder.at(project), run, fleet, say)
    print_run(outcome.results, outcome.report, outcome.publish_warnings, as_json)
