"""A Prefect server of our own. It loads in another process while this one reads and imports."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from fleetrel.base.errors import InputError
from fleetrel.flows.environment import prefect_home

LOOPBACK = "127.0.0.1"


class Server:
    def __init__(self, process: "subprocess.Popen[str]", port: int) -> None:
        self._process, self.port, self.has_begun = process, port, False

    def begin(self) -> None:
        """Until now it has only imported, and has touched no file."""
        assert self._process.stdin
        self.has_begun = True
        with suppress(OSError):  # `wait` will say why it is gone
            print("go", file=self._process.stdin, flush=True)

    def is_ready(self) -> bool:
        assert self._process.stdout
        return self._process.stdout.readline().strip() == "ready"

    def is_alive(self) -> bool:
        return self._process.poll() is None


class ServerFault(Exception):
    """Raised within `local_server`, which adds what the server said."""


@contextmanager
def local_server(host: str = LOOPBACK, port: int = 0, *, with_ui: bool = False) -> Iterator[Server]:
    """With no UI it is Prefect's embedded server, which schedules nothing. It ends with this process."""
    with tempfile.TemporaryFile("w+", errors="replace") as log:
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", "fleetrel.flows.server_process", host, str(port), "ui" * with_ui],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            text=True,
            env={name: value for name, value in os.environ.items() if name != "PREFECT_API_URL"},
            start_new_session=True,  # Ctrl-C is for this process, which needs the server to wind up
        )
        assert process.stdout
        answer = process.stdout.readline().strip()
        server = Server(process, int(answer) if answer.isdigit() else 0)
        try:
            if not server.port:
                cause = f"nothing can listen on port {port} of {host} ({answer})"
                raise InputError(cause, "Choose another --port, or set PREFECT_API_URL to a running server.")
            yield server
        except ServerFault:
            log.seek(0)
            said = [line for line in log.read().splitlines() if "Error" in line or "Exception" in line]
            cause = f"the Prefect server stopped ({said[-1][:300] if said else 'it gave no reason'})"
            remedy = "Check that folder's space and permissions, or set PREFECT_HOME to another."
            raise InputError(cause, remedy, prefect_home()) from None
        finally:
            try:
                process.communicate(timeout=30 if server.has_begun else 0)  # the end of its input stops it
            except subprocess.TimeoutExpired:
                process.kill()
                process.communicate()
