"""Starting a deployment's run and following it to its end."""

import logging
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from uuid import UUID

from prefect import get_client
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas import filters
from prefect.client.schemas.responses import DeploymentResponse

from fleetrel.base.errors import InputError
from fleetrel.flows.connection_errors import reaching_prefect
from fleetrel.flows.run_states import FAULTS, FLOW_NAMES, PROGRESS_LOGGER, REPORT_LABEL
from fleetrel.project.folder import Folder

_POLL, _PATIENT = 0.5, 8.0  # seconds


@dataclass(frozen=True)
class Ending:
    report: Path | None
    fault: InputError | None  # the user's to mend
    failure: str | None  # anything else that stopped it


def trigger_run(
    folder: Folder, kind: str, parameters: Mapping[str, object], say: Callable[[str], None]
) -> Ending:
    with reaching_prefect(), get_client(sync_client=True) as client:
        deployment = _deployment(client, folder, kind)
        run = client.create_flow_run_from_deployment(deployment.id, parameters=dict(parameters))
        say(f"Queued as {run.name}. It goes on even if you stop waiting")
        seen, told_at = 0, time.monotonic() + _PATIENT
        while not (run.state and run.state.is_final()):
            time.sleep(_POLL)
            run = client.read_flow_run(run.id)
            seen = _relay(client, run.id, seen, say)
            if run.state and run.state.is_scheduled() and time.monotonic() > told_at:
                say("Waiting for an earlier run to finish, or for a runner to take it")
                told_at += 300
    name, message = run.state.name or "", run.state.message or ""
    report = Path(str(run.labels[REPORT_LABEL])) if REPORT_LABEL in run.labels else None
    if run.state.is_completed() or name in FAULTS:
        return Ending(report, FAULTS[name](message) if name in FAULTS else None, None)
    return Ending(report, None, f"The run {run.name} ended as {name}. {message}")


def _deployment(client: SyncPrefectClient, folder: Folder, kind: str) -> DeploymentResponse:
    """By its folder, which finds a work pool's deployment as well as a served one."""
    named = filters.FlowFilter(name=filters.FlowFilterName(any_=[FLOW_NAMES[kind]]))
    found: list[DeploymentResponse] = []
    while page := client.read_deployments(flow_filter=named, offset=len(found)):
        found += page
    own = [each for each in found if Path(str(each.parameters.get("project"))).resolve() == folder.root]
    if live := [each for each in own if not each.paused]:
        return max(live, key=lambda each: each.updated.timestamp() if each.updated else 0)
    cause = f"this project's {kind} deployment is {'paused' if own else 'not on the Prefect server'}"
    raise InputError(cause, "Start `fleetrel serve`, or check --project.", folder.root)


def _relay(client: SyncPrefectClient, run: UUID, seen: int, say: Callable[[str], None]) -> int:
    of_run = filters.LogFilter(flow_run_id=filters.LogFilterFlowRunId(any_=[run]))
    lines = client.read_logs(of_run, offset=seen)
    for log in lines:
        if log.name.endswith(PROGRESS_LOGGER) and log.level == logging.INFO:  # warnings come with the results
            say(log.message)
    return seen + len(lines)
