"""The `fleetrel` command: its subcommands and its exit codes."""

import atexit
import gc
import io
import sys
from typing import Annotated

import typer

from fleetrel import __version__
from fleetrel.base.errors import InputError
from fleetrel.cli.fit import fit
from fleetrel.cli.output import console
from fleetrel.cli.recommend import recommend
from fleetrel.cli.report import report
from fleetrel.cli.run import run
from fleetrel.cli.runs import runs
from fleetrel.cli.serve import serve
from fleetrel.cli.sql import sql
from fleetrel.cli.starters import demo, init
from fleetrel.cli.stress import stress
from fleetrel.cli.system import system
from fleetrel.cli.trigger import trigger

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
app.command()(demo)
app.command()(init)
app.command()(run)
app.command()(fit)
app.command()(system)
app.command()(recommend)
app.command()(stress)
app.command()(report)
app.command()(runs)
app.command()(sql)
app.command()(serve)
app.command()(trigger)


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"fleetrel {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Failure records in, a fleet reliability report out. Start with: fleetrel demo"""


def main() -> None:
    # Imports and results make many objects that all stay: do not keep scanning them, least of all at exit.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        # A terminal that cannot show a name must not stop the run.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    try:
        app(prog_name="fleetrel")
    except InputError as error:
        console(stderr=True).print(f"Error: {error}", style="red")
        sys.exit(error.exit_code)
