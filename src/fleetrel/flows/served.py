"""The three flows that are deployed. Prefect's UI shows their docstrings.

Users' registered deployments name this module, its flows and their parameters, so none can be renamed.
"""

from collections.abc import Callable
from datetime import date
from functools import partial
from typing import Any

from prefect import flow, get_run_logger
from prefect.client.schemas.objects import FlowRun, State
from prefect.logging.handlers import APILogWorker
from prefect.logging.loggers import flow_run_logger

from fleetrel.base.errors import InputError
from fleetrel.flows.run_states import FLOW_NAMES, PROGRESS_LOGGER, input_error_state, published_state
from fleetrel.flows.sequence import announce_failure, execute_run
from fleetrel.project.folder import ProjectFolder
from fleetrel.project.request import RunRequest, Scope, with_horizon
from fleetrel.reports.words import printable

_LOG_DELIVERY_SECONDS = 30


def _on_crashed(flow: Any, flow_run: FlowRun, state: State) -> None:
    """Announce a run whose process was killed. The runner or worker that started it calls this hook."""
    log = flow_run_logger(flow_run)
    folder = ProjectFolder.at(flow_run.parameters["project"])
    reason = f"Its process ended before the run did. {state.message or ''}"
    announce_failure(folder, reason, lambda text: log.warning("%s", text))


@flow(name=FLOW_NAMES["fleet"], persist_result=False, on_crashed=[_on_crashed])
def fleet_run(project: str) -> State:
    """Read all records, fit them, say what changed, and publish reports/latest.

    Args:
        project: The project's folder.
    """
    return _run_unattended(project, RunRequest)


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

    def make_request(folder: ProjectFolder) -> RunRequest:
        scope = Scope(fleet or None, component or None, as_of.isoformat() if as_of else None, mission)
        return RunRequest(folder, "analysis", scope, override_options=partial(with_horizon, horizon=horizon))

    return _run_unattended(project, make_request)


@flow(name=FLOW_NAMES["redundancy"], persist_result=False, on_crashed=[_on_crashed])
def redundancy_report(project: str, mission: float | None = None) -> State:
    """Where redundancy pays in each system, with the fits of its parts brought up to date.

    Args:
        project: The project's folder.
        mission: The time over which systems are judged, in each one's own unit. Empty: its own mission.
    """
    return _run_unattended(project, lambda folder: RunRequest(folder, "redundancy", Scope(mission=mission)))


def _run_unattended(project: str, make_request: Callable[[ProjectFolder], RunRequest]) -> State:
    """Execute a run with its progress in Prefect's log, and return the state in which the flow should end.

    The request is made here, so that a wrong parameter is announced like any other wrong input.
    """
    logger: Any = get_run_logger()
    log, folder = logger.getChild(PROGRESS_LOGGER), ProjectFolder.at(project)

    def log_progress(step: str) -> None:
        log.info("%s", printable(step))

    try:
        published = execute_run(make_request(folder), log_progress)
    except Exception as error:
        announce_failure(folder, str(error), log_progress)
        if isinstance(error, InputError):
            return input_error_state(error)
        raise
    else:
        for warning in (*published.results.warnings, *published.publish_warnings):
            log.warning("%s", printable(warning))
        return published_state(published)
    finally:
        # Prefect sends the log in batches, and `fleetrel trigger` stops reading it when the run ends.
        APILogWorker.drain_all(timeout=_LOG_DELIVERY_SECONDS)
