"""The installed command, run as a user runs it."""

import json
import subprocess
import sys
from pathlib import Path

PROGRAM = Path(sys.executable).with_name("fleetrel")


def fleetrel(*arguments, code=0, **keywords):
    """Run the command, and check that it exits with `code` and no traceback. `keywords` go to subprocess."""
    done = subprocess.run([PROGRAM, *map(str, arguments)], capture_output=True, encoding="utf-8", **keywords)
    assert (done.returncode, "Traceback" in done.stderr) == (code, False), done.stderr
    return done


def answer(*arguments, **keywords):
    """Run the command with --json and parse its output, which must hold no NaN or Infinity."""

    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return json.loads(fleetrel(*arguments, "--json", **keywords).stdout, parse_constant=refuse)
