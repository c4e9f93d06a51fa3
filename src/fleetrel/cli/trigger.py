"""`fleetrel trigger`: start a served run and wait for its report."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from fleetrel.base.errors import InputError, suggest
from fleetrel.cli.output import JsonFlag, console
from fleetrel.cli.project_options import ComponentFlag, FleetFlag, MissionFlag, ProjectFlag

_PARAMETERS = {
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
    from fleetrel.flows.environment import configured_url, served_url, set_up, use_server
    from fleetrel.project.folder import Folder

    flags = {
        "fleet": fleet,
        "component": component,
        "as_of": _day(as_of),
        "mission": mission,
        "horizon": horizon,
    }
    given = {name: value for name, value in flags.items() if value is not None}
    kind, folder = _kind(deployment, given), Folder.at(project)
    if configured_url() is None:
        if not (url := served_url(folder)):
            remedy = "Start `fleetrel serve`, set PREFECT_API_URL, or use `fleetrel run`."
            raise InputError("this project is not being served", remedy, folder.root)
        use_server(url)
    set_up(quiet=True)

    from fleetrel.analysis.options import Options
    from fleetrel.cli.run_text import print_published, progress
    from fleetrel.flows.triggering import trigger_run
    from fleetrel.project.request import Scope, with_horizon

    Scope(mission=mission)  # each refuses a wrong value, before it is queued
    with_horizon(Options(), horizon)
    with progress() as say:
        ending = trigger_run(folder, kind, given, say)
    if ending.report:
        print_published(ending.report, as_json)
    if ending.fault:
        raise ending.fault
    if ending.failure:
        console(stderr=True).print(f"Error: {ending.failure}", style="red")
        raise typer.Exit(1)


def _kind(deployment: str | None, given: Mapping[str, object]) -> str:
    kind = deployment or ("analysis" if given else "fleet")
    if kind not in _PARAMETERS:
        raise InputError(f"'{kind}' is not a deployment", suggest(kind, _PARAMETERS))
    for name in sorted(given.keys() - _PARAMETERS[kind]):
        flag = f"--{name.replace('_', '-')}"
        raise InputError(f"the {kind} deployment takes no {flag}", "Trigger 'analysis' instead.")
    return kind


def _day(text: str | None) -> str | None:
    try:
        return text and date.fromisoformat(text).isoformat()
    except ValueError:
        raise InputError(f"'{text}' is not a date", "Write it year first, as 2024-03-31.") from None
