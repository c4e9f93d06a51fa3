"""`--report OUT` for the commands that study one model: `system`, `recommend` and `stress`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from fleetrel.cli.output import console, warn

if TYPE_CHECKING:
    from fleetrel.physics.results import StressResult
    from fleetrel.system.results import SystemResult


def check_report_path(path: Path | None) -> None:
    """Refuse a wrong path before the work is done."""
    if path:
        from fleetrel.reports.publish import report_format

        report_format(path)


def write_model_report(
    path: Path,
    confidence: float = 0.9,
    systems: "Sequence[SystemResult]" = (),
    stresses: "Sequence[StressResult]" = (),
) -> None:
    """Write the report on some models, and say on standard error where it is."""
    from fleetrel.analysis.results import ModelResults
    from fleetrel.reports.publish import write_report

    warn(*write_report(ModelResults.without_records(confidence, systems, stresses), path))
    console(stderr=True).print(f"Report: {path}")
