"""A run as the terminal shows it."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from rich.text import Text

from fleetrel.base.errors import InputError
from fleetrel.cli.columns import columns
from fleetrel.cli.output import console, print_json, warn

if TYPE_CHECKING:
    from fleetrel.analysis.results import RunResults

_MOST_IN_FULL = 3


@contextmanager
def progress() -> Iterator[Callable[[str], None]]:
    """Each step as a line on standard error; a terminal also shows that the last is still going on."""
    errors = console(stderr=True)
    with errors.status("") as status:

        def say(step: str) -> None:
            from fleetrel.reports.words import (
                printable,
            )  # it brings SciPy, which can wait for the server's start

            errors.print(printable(step), style="dim")
            status.update(Text("working", style="dim"))

        yield say


def print_run(results: "RunResults", report: Path, cautions: Sequence[str], as_json: bool) -> None:
    from fleetrel.records.account import details, headline
    from fleetrel.reports.findings.ranking import findings
    from fleetrel.reports.words import printable

    of_sources = (f"{source.name}: {each}" for source in results.sources for each in source.warnings)
    for warning in (*of_sources, *results.warnings, *cautions):
        warn(printable(warning))
    out = console(stderr=as_json)
    if as_json:
        print_json(results)
    else:
        out.print()
        for source in results.sources:
            out.print(printable(headline(source)) + " (refused)" * bool(source.refusal), style="bold")
            for line in columns(details(source)) if len(results.sources) <= _MOST_IN_FULL else ():
                out.print(printable(line))
        out.print("\nFindings", style="bold")
        for finding in findings(results):
            out.print(printable(f"  - {finding}"))
        out.print()
    out.print(printable(f"Report: {report}"))


def print_published(report: Path, as_json: bool) -> None:
    """A run of another process, from the results beside its report."""
    from fleetrel.analysis.results import RunResults
    from fleetrel.warehouse.stored_json import from_text

    try:
        text = report.with_name("results.json").read_text(encoding="utf-8")
    except OSError as error:
        cause = f"the run finished, but its report cannot be read from here ({error.strerror})"
        raise InputError(cause, "Open it on the machine that ran it.", report) from None
    print_run(from_text(text, RunResults), report, (), as_json)
