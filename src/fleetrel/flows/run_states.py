"""What `trigger` looks for in Prefect: the flows' names, their progress, and how a run's end reads."""

from prefect import get_client
from prefect.client.schemas.objects import State
from prefect.runtime import flow_run
from prefect.states import Completed, Failed

from fleetrel.base.errors import GateRefusal, InputError
from fleetrel.project.run import Outcome
from fleetrel.project.settings import KINDS
from fleetrel.reports.words import printable

FLOW_NAMES: dict[str, str] = {kind: f"fleetrel-{kind}" for kind in KINDS}
PROGRESS_LOGGER = "fleetrel"
REPORT_LABEL = "fleetrel.report"
FAULTS: dict[str, type[InputError]] = {"Refused": GateRefusal, "WrongInput": InputError}


def published_state(outcome: Outcome) -> State:
    report = printable(str(outcome.report))
    with get_client(sync_client=True) as client:
        client.update_flow_run_labels(flow_run.id, {REPORT_LABEL: report})
    return fault_state(outcome.fault) if outcome.fault else Completed(message=f"Report: {report}")


def fault_state(fault: InputError) -> State:
    name = next(name for name, kind in FAULTS.items() if isinstance(fault, kind))
    return Failed(name=name, message=printable(str(fault)))
