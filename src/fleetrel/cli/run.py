"""`fleetrel run`: the main job."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fleetrel.base.errors import InputError
from fleetrel.cli.analysis_options import AnalysisFlags, with_analysis_flags
from fleetrel.cli.output import JsonFlag
from fleetrel.cli.project_options import ComponentFlag, FleetFlag, MissionFlag, ProjectFlag
from fleetrel.cli.record_options import RecordFlags, with_record_flags

if TYPE_CHECKING:
    from fleetrel.project.folder import Folder
    from fleetrel.project.request import Request
    from fleetrel.project.settings import Kind


@with_record_flags
@with_analysis_flags
def run(
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[FILE...]", help="Record files, to become sources of the project."),
    ] = None,
    project: ProjectFlag = Path(),
    fleet: FleetFlag = None,
    component: ComponentFlag = None,
    mission: MissionFlag = None,
    as_json: JsonFlag = False,
    *,
    analysis: AnalysisFlags,
    records: RecordFlags,
) -> None:
    """Read the project's records, fit them, evaluate its systems and publish the report.

    With --fleet, --component, --mission, or --as-of and no FILE, reports/latest is left as it is.
    """
    flags = dict(records.given)
    as_of = None if files else flags.pop("as_of", None)
    if flags and not files:
        cause = f"--{next(iter(flags)).replace('_', '-')} says how to read a FILE, and none is given"
        raise InputError(cause, "Name the file too, or put the setting under its source in fleetrel.yaml.")

    def ask(folder: "Folder") -> "Request":
        from fleetrel.project.request import Request, Scope

        scope = Scope(fleet, component, None if as_of is None else str(as_of), mission)
        kind: Kind = "fleet" if scope == Scope() else "analysis"
        return Request(folder, kind, scope, tuple(map(str, files or ())), flags, analysis.over, attended=True)

    _launch(project, ask, as_json)


def run_project(directory: Path, as_json: bool = False) -> None:
    def ask(folder: "Folder") -> "Request":
        from fleetrel.project.request import Request

        return Request(folder, attended=True)

    _launch(directory, ask, as_json)


def _launch(directory: Path, ask: "Callable[[Folder], Request]", as_json: bool) -> None:
    from fleetrel.cli.run_text import print_run, progress
    from fleetrel.flows.launch import launch
    from fleetrel.project.folder import Folder

    folder = Folder.at(directory)
    with progress() as say:
        outcome = launch(folder, lambda: ask(folder), say)
    print_run(outcome.results, outcome.report, outcome.cautions, as_json)
    if fault := outcome.fault:
        raise fault
