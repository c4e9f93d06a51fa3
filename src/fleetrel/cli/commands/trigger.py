"""`fleetrel trigger`: start a served run and wait for its report."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from fleetrel.base.errors import InputError, suggest
from fleetrel.cli.flags.groups import flag_name
from fleetrel.cli.flags.shared import ComponentFlag, FleetFlag, JsonFlag, MissionFlag, ProjectFlag
from fleetrel.cli.output import print_error

# The deployments that `fleetrel serve` offers, each with the flags that it takes.
_DEPLOYMENT_FLAGS = {
    "fleet": (),
    "analysis": ("fleet", "component", "as_of", "mission", "horizon"),
    "redundancy": ("mission",),
}


def trigger(
    deployment: Annotated[
        str | None,
        typer.Argument(
            help="fleet, analysis or redundancy. Default: fleet, or analysis with any flag below."
        ),
    ] = None,
    fleet: FleetFlag = None,
    component: ComponentFlag = None,
    as_of: Annotated[
        str | None, typer.Option(metavar="DATE", help="Use only what dated records held on this day.")
    ] = None,
    mission: MissionFlag = None,
    horizon: Annotated[
        float | None, typer.Option(metavar="T", help="How far ahead to forecast, in the records' time unit.")
    ] = None,
    project: ProjectFlag = Path(),
    as_json: JsonFlag = False,
) -> None:
    """Start a run on the project's `fleetrel serve`, follow it, and print its report's path."""
    from fleetrel.flows.environment import configure_prefect, configured_url, served_url, use_server
    from fleetrel.project.folder import ProjectFolder

    flags = {
        "fleet": fleet,
        "component": component,
        "as_of": _normalise_date(as_of),
        "mission": mission,
        "horizon": horizon,
    }
    given = {name: value for name, value in flags.items() if value is not None}
    deployment = _choose_deployment(deployment, given)
    folder = ProjectFolder.at(project)
    if configured_url() is None:
        if not (url := served_url(folder)):
            remedy = "Start `fleetrel serve`, set PREFECT_API_URL, or use `fleetrel run`."
            raise InputError("this project is not being served", remedy, folder.root)
        use_server(url)
    configure_prefect(quiet=True)

    # Prefect reads its settings when it is imported, so these come after the set-up.
    from fleetrel.analysis.options import Options
    from fleetrel.cli.terminal.run import print_published, progress
    from fleetrel.flows.triggering import trigger_run
    from fleetrel.project.request import Scope, with_horizon

    # These two calls only refuse a wrong value, before the run is queued.
    Scope(mission=mission)
    with_horizon(Options(), horizon)
    with progress() as say:
        ending = trigger_run(folder, deployment, given, say)
    if ending.report:
        print_published(ending.report, as_json)
    if ending.input_error:
        raise ending.input_error
    if ending.failure:
        print_error(ending.failure)
        raise typer.Exit(1)


def _choose_deployment(requested: str | None, flags: Mapping[str, object]) -> str:
    """Return the requested deployment or the default one, after checking that it takes all the flags."""
    deployment = requested or ("analysis" if flags else "fleet")
    if deployment not in _DEPLOYMENT_FLAGS:
        raise InputError(f"'{deployment}' is not a deployment", suggest(deployment, _DEPLOYMENT_FLAGS))
    if unsupported := flags.keys() - _DEPLOYMENT_FLAGS[deployment]:
        cause = f"the {deployment} deployment takes no {flag_name(min(unsupported))}"
        raise InputError(cause, "Trigger 'analysis' instead.")
    return deployment


def _normalise_date(text: str | None) -> str | None:
    """Check that the text, if there is any, is an ISO 8601 date, and spell it as YYYY-MM-DD."""
    try:
        return text and date.fromisoformat(text).isoformat()
    except ValueError:
        raise InputError(f"'{text}' is not a date", "Write it year first, as 2024-03-31.") from None
