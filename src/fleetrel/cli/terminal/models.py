"""Lay out the results of `fleetrel system`, `fleetrel recommend` and `fleetrel stress` as lines of text."""

from fleetrel.cli.terminal.layout import section_lines
from fleetrel.physics.results import StressResult
from fleetrel.reports.summaries.models import recommendation_summary, stress_summary, system_summary
from fleetrel.system.results import Recommendation, SystemResult


def system_lines(system: SystemResult) -> list[str]:
    return section_lines(system_summary(system))


def recommendation_lines(advice: Recommendation) -> list[str]:
    return section_lines(recommendation_summary(advice))


def stress_lines(stress: StressResult) -> list[str]:
    return section_lines(stress_summary(stress))
