"""`fleetrel system`: the reliability of a block diagram, a fault tree or a Petri net."""

from collections.abc import Collection
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fleetrel.cli.flags.shared import FitsProjectFlag, JsonFlag, MissionFlag, ReportFlag, SystemFilesArgument
from fleetrel.cli.model_report import check_report_path, write_model_report
from fleetrel.cli.output import console, print_json, warn

if TYPE_CHECKING:
    from fleetrel.life.results import LifeResult
    from fleetrel.maintenance.results import Maintenance
    from fleetrel.system.model import System


def system(
    files: SystemFilesArgument,
    mission: MissionFlag = None,
    project: FitsProjectFlag = Path(),
    confidence: Annotated[
        float, typer.Option(help="Of the interval from fitted parts or deviates, two-sided.")
    ] = 0.9,
    as_json: JsonFlag = False,
    report: ReportFlag = None,
) -> None:
    """A system's reliability, the parts that matter most, and its cut sets."""
    from fleetrel.system.evaluation.evaluate import evaluate_system

    check_report_path(report)
    result = evaluate_system(open_system(files, project, mission), confidence)
    warn(*result.warnings)
    if report:
        write_model_report(report, confidence, systems=[result])
    if as_json:
        print_json(result)
        return
    from fleetrel.cli.terminal.models import system_lines

    console().print("\n".join(system_lines(result)))


def open_system(
    files: list[Path], project: Path, mission: float | None, budgeted: Collection[str] = ()
) -> "System":
    """Read a system's files. The project's warehouse is opened only if a part asks for a fitted law."""
    from fleetrel.system.study import read_system

    def latest_repairs() -> "list[Maintenance]":
        from fleetrel.project.history import latest_maintenance

        return latest_maintenance(project)

    return read_system(files, partial(latest_fits, project), mission, latest_repairs, budgeted)


def latest_fits(project: Path) -> "list[LifeResult]":
    """Load the fitted groups of a project's latest run."""
    from fleetrel.project.history import latest_groups

    return list(latest_groups(project))
