"""Findings on how far the figures can be trusted."""

from collections.abc import Iterator
from pathlib import PurePath

from fleetrel.analysis.results import Group, Results, RunResults
from fleetrel.base.grammar import listed
from fleetrel.reports import anchors
from fleetrel.reports.content import Finding
from fleetrel.reports.figures import amount
from fleetrel.reports.findings.statements import best_fit, is_rejected
from fleetrel.reports.words import counted, group_name, sentences, short


def left_out(results: Results) -> Iterator[Finding]:
    """What the report should have covered and does not."""
    if refused := [short(source.name) for source in results.sources if source.refusal]:
        detail = (
            "The figures rest on the last version that passed, if there was one. Mend "
            "the records and run again."
        )
        yield Finding(
            "Refused",
            f"The latest records of {listed(refused, 3)} were refused.",
            detail,
            "act",
            anchors.QUALITY,
        )
    if isinstance(results, RunResults) and results.problems:
        names = listed((short(PurePath(problem.file).name) for problem in results.problems), 3)
        headline = f"{counted(len(results.problems), 'file')} could not be used: {names}."
        yield Finding("Left out", headline, "Mend the mistakes and run again.", "act", anchors.QUALITY)


def overall(results: Results) -> Iterator[Finding]:
    counts, groups = results.records, results.groups
    if not results.sources:
        return
    rows = counted(counts.read, "row")
    if refused := sum(source.counts.read for source in results.sources if source.refusal):
        broke = f"{amount(counts.quarantined)} of {rows} broke a rule"
        headline = (
            f"{broke}, and {amount(refused)} {_were(refused)} not used, because their source was refused."
        )
    elif counts.quarantined:
        headline = (
            f"{amount(counts.quarantined)} of {rows} broke a rule and {_were(counts.quarantined)} set aside."
        )
    else:
        headline = f"None of the {rows} broke a rule." if counts.read != 1 else "The one row broke no rule."
    unfitted = [group for group in groups if best_fit(group) is None]
    rejected = [group for group in groups if is_rejected(best_fit(group))]
    tests = [group.backtest.verdict == "within" for group in groups if group.backtest]
    warnings = len(results.warnings) + sum(len(source.warnings) for source in results.sources)
    only_failures = [group for group in groups if group.failures == group.lives > 1]

    def where(some: list[Group]) -> str:
        if len(groups) == 1:
            return ""
        if len(some) == 1:
            return f" in {group_name(some[0].fleet, some[0].component, 30)}"
        return f" in {amount(len(some))} of {counted(len(groups), 'group')}"

    detail = sentences(
        counts.filtered and f"{counted(counts.filtered, 'row')} {_were(counts.filtered)} filtered out",
        not groups and "No lives are left to analyse",
        unfitted and f"The failures are too few or too alike for a life law{where(unfitted)}",
        rejected and f"The best law fits poorly{where(rejected)}",
        only_failures
        and f"Every life ends in failure{where(only_failures)}; if survivors are "
        "missing, life is understated",
        tests and f"In back-tests, {amount(sum(tests))} of {counted(len(tests), 'forecast')} held",
        warnings and f"The records raise {counted(warnings, 'warning')}",
    )
    missed = len(tests) - sum(tests) > max(1, 2 * (1 - results.confidence) * len(tests))
    doubtful = (
        counts.quarantined
        or rejected
        or warnings
        or missed
        or only_failures
        or 2 * len(unfitted) >= len(groups)
    )
    yield Finding("Data", headline, detail, "watch" if doubtful else "calm", anchors.QUALITY)


def _were(count: int) -> str:
    return "was" if count == 1 else "were"
