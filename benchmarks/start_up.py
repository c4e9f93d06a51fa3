"""Time the whole demo beside an empty Prefect flow, each on the embedded server in a new process."""

import itertools
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from measuring import fastest, print_table

from fleetrel.flows.environment import NO_TELEMETRY

EMPTY_FLOW = [sys.executable, "-c", "from prefect import flow; flow(lambda: None, name='empty')()"]
FLEETREL = Path(sys.executable).with_name("fleetrel")


def main(scratch):
    base_env = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT")}
    base_env |= NO_TELEMETRY | {"PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "120"}
    folders = (scratch / f"demo{number}" for number in itertools.count())

    def seconds_to_run(make_command, home, repeats):
        """Return the best time of the command, with Prefect's home in the folder `home`."""
        environment = base_env | {"PREFECT_HOME": str(scratch / home)}
        return fastest(
            lambda: subprocess.run(make_command(), env=environment, capture_output=True, check=True), repeats
        )

    rows = []
    for case, repeats in (("first run on a machine", 1), ("later runs", 2)):
        empty = seconds_to_run(lambda: EMPTY_FLOW, "empty", repeats)
        demo = seconds_to_run(lambda: [FLEETREL, "demo", next(folders)], "demo", repeats)
        rows.append([case, f"{empty:.1f} s", f"{demo:.1f} s", f"{demo / empty:.2f}"])
    print_table(["", "Empty flow", "fleetrel demo", "Ratio"], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
