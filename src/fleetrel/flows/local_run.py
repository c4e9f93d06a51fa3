"""The flow of `fleetrel run`, which runs in the command's own process."""

from prefect import flow
from prefect.client.schemas.objects import State
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker

from fleetrel.base.errors import InputError
from fleetrel.flows.connection_errors import explain_connection_errors
from fleetrel.flows.run_states import input_error_state, published_state
from fleetrel.flows.sequence import announce_failure, execute_run
from fleetrel.project.request import RunRequest
from fleetrel.project.run import ProgressCallback, PublishedRun

_DRAIN_SECONDS = 10  # the longest wait for Prefect's queued events, and again for its logs, to be sent


def run_flow(request: RunRequest, on_progress: ProgressCallback) -> PublishedRun:
    """Execute the run as a Prefect flow. Return what it published, or raise the error that stopped it."""
    outcomes: list[PublishedRun | InputError] = []  # the flow returns a state, so its outcome goes here

    @flow(name="fleetrel-run", persist_result=False)
    def run(project: str) -> State:  # the parameter only shows in Prefect's UI which project this is
        try:
            published = execute_run(request, on_progress)
        except Exception as error:
            announce_failure(request.folder, str(error), on_progress)
            if not isinstance(error, InputError):
                raise
            outcomes.append(error)
            return input_error_state(error)
        outcomes.append(published)
        return published_state(published)

    try:
        with explain_connection_errors():
            state = run(request.folder.root.as_uri(), return_state=True)
            if not outcomes:
                state.result()  # raises the unexpected error that ended the flow
    finally:
        # This must happen while the server is still there, or the last tasks would never reach its history.
        EventsWorker.drain_all(timeout=_DRAIN_SECONDS)
        APILogWorker.drain_all(timeout=_DRAIN_SECONDS)
    outcome = outcomes[0]
    if isinstance(outcome, InputError):
        raise outcome
    return outcome
