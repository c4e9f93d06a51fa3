"""`fleetrel serve`: a server unless one is configured, and the project's deployments on it."""

import ipaddress
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import timedelta

from filelock import FileLock, Timeout

from fleetrel.base.errors import InputError
from fleetrel.flows.environment import configured_url, set_up, use_server
from fleetrel.flows.server import LOOPBACK, Server, ServerFault, local_server
from fleetrel.project.atomic_files import writing_to
from fleetrel.project.folder import Folder
from fleetrel.project.settings import Schedule, read_settings


def serve_project(folder: Folder, host: str, port: int, say: Callable[[str], None]) -> None:
    if not any(path.exists() for path in (folder.settings, folder.data, folder.systems)):
        raise InputError(
            "this is not a project", "Make one with `fleetrel init`, or give --project.", folder.root
        )
    settings = read_settings(folder)
    set_up(quiet=False)
    with ExitStack() as stack:
        stack.enter_context(_only_service(folder))
        server, url = None, configured_url()
        if url is None:
            check_host(host)
            server = stack.enter_context(local_server(host, port, with_ui=True))
            url = f"http://{_reachable(host)}:{server.port}/api"
            use_server(url)
        signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))  # until the runner sets its own
        from fleetrel.flows.deploying import deployments, serve_deployments

        all_three = deployments(folder, settings)
        if server:
            say("Starting the Prefect server")
            server.begin()
            if not server.is_ready():
                raise ServerFault
            stack.enter_context(_stopping_with(server))

        def announce() -> None:
            with writing_to(folder.serve_address):
                folder.serve_address.write_text(url if server else "", encoding="utf-8")
            for schedule in settings.schedules:
                say(f"Scheduled: {_words(schedule)}")
            where = f"Prefect's UI is at {url.removesuffix('/api')}" if server else f"Prefect is at {url}"
            say(f"Serving {settings.name}. {where}")
            say("Start a run with `fleetrel trigger`; stop with Ctrl-C.")

        serve_deployments(all_three, announce)


def check_host(host: str) -> None:
    """Whoever can reach the API can run code as this user."""
    try:
        is_local = host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        is_local = False
    user, _, password = os.environ.get("PREFECT_SERVER_API_AUTH_STRING", "").partition(":")
    if not is_local and not (user and password):
        remedy = "Set PREFECT_SERVER_API_AUTH_STRING to user:password, or leave --host out."
        raise InputError(f"listening on '{host}' needs Prefect's authentication", remedy)


@contextmanager
def _only_service(folder: Folder) -> Iterator[None]:
    lock = FileLock(folder.serve_lock, timeout=1)  # `run` and `trigger` take it for an instant, to look
    with writing_to(folder.serve_lock):
        folder.serve_lock.parent.mkdir(exist_ok=True)
        try:
            lock.acquire()
        except Timeout:
            raise InputError(
                "this project is already being served", "Stop that service first.", folder.root
            ) from None
        folder.serve_address.unlink(missing_ok=True)
    try:
        yield
    finally:
        folder.serve_address.unlink(missing_ok=True)
        lock.release()


@contextmanager
def _stopping_with(server: Server) -> Iterator[None]:
    """A runner with no server would look alive and run nothing, where a service manager could restart it."""
    done = threading.Event()

    def watch() -> None:
        while not done.wait(1):
            if not server.is_alive():
                os.kill(os.getpid(), signal.SIGTERM)
                return

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        done.set()
        if not server.is_alive():
            raise ServerFault


def _reachable(host: str) -> str:
    return {"0.0.0.0": LOOPBACK, "": LOOPBACK, "::": "[::1]"}.get(host) or (
        f"[{host}]" if ":" in host else host
    )


def _words(schedule: Schedule) -> str:
    when = f"cron {schedule.cron}" if schedule.every is None else f"every {timedelta(seconds=schedule.every)}"
    return f"{schedule.deployment}, {when} ({schedule.timezone})"
