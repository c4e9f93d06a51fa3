"""The process behind `server.local_server`. It says its port, waits for "go", and says "ready"."""

import gc
import os
import socket
import sys
import threading
import time
from pathlib import Path

from fleetrel.flows.environment import prefect_home

_GRACE = 0.3  # seconds for the last events to get from the socket to the queues, which shutdown flushes


def main(host: str, port: int, with_ui: bool) -> None:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        print(os.strerror(error.errno) if error.errno and error.errno > 0 else error)
        return
    port = listener.getsockname()[1]
    print(port, flush=True)
    parent, sys.stdout = sys.stdout, sys.stderr
    home = prefect_home()
    for name, value in _settings(home, port, with_ui).items():
        os.environ.setdefault(name, value)

    gc.disable()  # start-up makes millions of objects that all stay, and no garbage
    import uvicorn
    from filelock import FileLock
    from prefect.server.api.server import create_app

    if not sys.stdin.readline():
        return
    home.mkdir(parents=True, exist_ok=True)
    app = create_app(ephemeral=not with_ui, final=True)
    server = uvicorn.Server(
        uvicorn.Config(app, log_level="error", lifespan="on", timeout_graceful_shutdown=3)
    )
    starting = FileLock(
        home / "fleetrel.lock", thread_local=False
    )  # two first starts would race in migrations

    def attend() -> None:
        while not server.started:
            time.sleep(0.02)
        starting.release()
        gc.freeze()
        gc.enable()
        try:
            print("ready", file=parent, flush=True)
            sys.stdin.read()
            time.sleep(_GRACE)
        finally:
            server.should_exit = True

    starting.acquire()
    threading.Thread(target=attend, daemon=True).start()
    server.run([listener])


def _settings(home: Path, port: int, with_ui: bool) -> dict[str, str]:
    return {
        "PREFECT_SERVER_UI_ENABLED": str(with_ui),
        "PREFECT_SERVER_UI_API_URL": "/api",
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(home / "ui"),  # or it copies itself into site-packages
        "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
        # By default any web page that the user opens could drive the API.
        "PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS": f"http://127.0.0.1:{port}",
        "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "200",
        "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": "1",
        "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_FLUSH_INTERVAL": "1",
        "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_BATCH_SIZE": "200",
    }


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), bool(sys.argv[3]))
    os._exit(0)  # all is flushed, and tearing the interpreter down would take a second
