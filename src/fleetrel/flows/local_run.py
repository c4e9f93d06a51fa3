"""The flow of `fleetrel run`."""

from prefect import flow
from prefect.client.schemas.objects import State
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker

from fleetrel.base.errors import InputError
from fleetrel.flows.connection_errors import reaching_prefect
from fleetrel.flows.run_states import fault_state, published_state
from fleetrel.flows.sequence import announce_failure, carry_out
from fleetrel.project.request import Request
from fleetrel.project.run import Outcome, Progress


def run_flow(request: Request, say: Progress) -> Outcome:
    ends: list[Outcome | InputError] = []

    @flow(name="fleetrel-run", persist_result=False)
    def run(project: str) -> State:
        try:
            ends.append(outcome := carry_out(request, say))
        except Exception as error:
            announce_failure(request.folder, str(error), say)
            if not isinstance(error, InputError):
                raise
            ends.append(error)
            return fault_state(error)
        return published_state(outcome)

    try:
        with reaching_prefect():
            state = run(request.folder.root.as_uri(), return_state=True)
            if not ends:
                state.result()
    finally:
        # While the server is still there, or the last tasks would never reach its history.
        EventsWorker.drain_all(timeout=10)
        APILogWorker.drain_all(timeout=10)
    if isinstance(ends[0], InputError):
        raise ends[0]
    return ends[0]
