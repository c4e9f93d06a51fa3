"""The three flows that are deployed. Their parameters' descriptions are what Prefect's UI shows."""

from collections.abc import Callable
from datetime import date
from typing import Any

from prefect import flow, get_run_logger
from prefect.client.schemas.objects import FlowRun, State
from prefect.logging.loggers import flow_run_logger

from fleetrel.base.errors import InputError
from fleetrel.flows.run_states import FLOW_NAMES, PROGRESS_LOGGER, fault_state, published_state
from fleetrel.flows.sequence import announce_failure, carry_out
from fleetrel.project.folder import Folder
from fleetrel.project.request import Request, Scope, with_horizon
from fleetrel.reports.words import printable


def _on_crashed(flow: Any, flow_run: FlowRun, state: State) -> None:
    """A run that was killed cannot speak for itself, so whatever started it calls this."""
    log = flow_run_logger(flow_run)
    why = f"Its process ended before the run did. {state.message or ''}"
    announce_failure(Folder.at(flow_run.parameters["project"]), why, lambda text: log.warning("%s", text))


@flow(name=FLOW_NAMES["fleet"], persist_result=False, on_crashed=[_on_crashed])
def fleet_run(project: str) -> State:
    """Read all records, fit them, say what changed, and publish reports/latest.

    Args:
        project: The project's folder.
    """
    return _unattended(project, lambda folder: Request(folder))


@flow(name=FLOW_NAMES["analysis"], persist_result=False, on_crashed=[_on_crashed])
def analysis(
    project: str,
    fleet: str | None = None,
    component: str | None = None,
    as_of: date | None = None,
    mission: float | None = None,
    horizon: float | None = None,
) -> State:
    """An analyst's report. It changes neither reports/latest nor the baseline for what changed.

    Args:
        project: The project's folder.
        fleet: Only this fleet. Empty: all fleets.
        component: Only this component. Empty: all components.
        as_of: Use only what dated records held on this day. Empty: all records.
        mission: The time over which systems are judged, in each one's own unit. Empty: its own mission.
        horizon: How far ahead to forecast, in the records' time unit. Empty: the project's setting.
    """

    def ask(folder: Folder) -> Request:
        scope = Scope(fleet or None, component or None, as_of.isoformat() if as_of else None, mission)
        return Request(folder, "analysis", scope, adjust=lambda options: with_horizon(options, horizon))

    return _unattended(project, ask)


@flow(name=FLOW_NAMES["redundancy"], persist_result=False, on_crashed=[_on_crashed])
def redundancy_report(project: str, mission: float | None = None) -> State:
    """Where redundancy pays in each system, with the fits of its parts brought up to date.

    Args:
        project: The project's folder.
        mission: The time over which systems are judged, in each one's own unit. Empty: its own mission.
    """
    return _unattended(project, lambda folder: Request(folder, "redundancy", Scope(mission=mission)))


def _unattended(project: str, ask: Callable[[Folder], Request]) -> State:
    logger: Any = get_run_logger()
    log, folder = logger.getChild(PROGRESS_LOGGER), Folder.at(project)

    def say(step: str) -> None:
        log.info("%s", printable(step))

    try:
        outcome = carry_out(ask(folder), say)
    except Exception as error:
        announce_failure(folder, str(error), say)
        if isinstance(error, InputError):
            return fault_state(error)
        raise
    for warning in (*outcome.results.warnings, *outcome.cautions):
        log.warning("%s", printable(warning))
    return published_state(outcome)
