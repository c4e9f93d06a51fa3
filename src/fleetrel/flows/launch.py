"""From a request to its outcome, on whichever Prefect server there is."""

import gc
from collections.abc import Callable
from contextlib import ExitStack
from importlib import import_module
from typing import TYPE_CHECKING

from fleetrel.flows.environment import configured_url, served_url, set_up, use_server
from fleetrel.flows.server import LOOPBACK, ServerFault, local_server
from fleetrel.project.folder import Folder

if TYPE_CHECKING:
    from fleetrel.project.request import Request
    from fleetrel.project.run import Outcome


def launch(folder: Folder, ask: "Callable[[], Request]", say: Callable[[str], None]) -> "Outcome":
    """`ask` is called once the server is on its way, because making a request takes heavy imports."""
    set_up(quiet=True)
    with ExitStack() as stack:
        server = None
        if configured_url() is None:
            if (url := served_url(folder)) is None:
                server = stack.enter_context(local_server())
                url = f"http://{LOOPBACK}:{server.port}/api"
            use_server(url)
        gc.disable()  # imports make millions of objects that all stay
        try:
            from fleetrel.project.preflight import preflight

            say("Checking the project")
            request = ask()
            has_new_records = preflight(request, say)
            say("Starting Prefect")
            if server:
                server.begin()
            from fleetrel.flows.local_run import run_flow

            if has_new_records:
                import_module("fleetrel.records.gate.gx_gate")
            import_module("fleetrel.reports.document")
        finally:
            gc.freeze()
            gc.enable()
        if server and not server.is_ready():
            raise ServerFault
        return run_flow(request, say)
