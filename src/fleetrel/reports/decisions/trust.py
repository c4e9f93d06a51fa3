"""Findings on how far the figures can be trusted."""

from collections.abc import Iterator
from pathlib import PurePath

from fleetrel.reports import anchors
from fleetrel.reports.content import Finding
from fleetrel.reports.figures import amount
from fleetrel.reports.statements import best_fit, is_rejected
from fleetrel.reports.words import counted, listed, sentences, short
from fleetrel.results import Results, RunResults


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
    if counts.quarantined:
        headline = (
            f"{amount(counts.quarantined)} of {rows} broke a rule and {_were(counts.quarantined)} set aside."
        )
    else:
        headline = f"None of the {rows} broke a rule." if counts.read != 1 else "The one row broke no rule."
    unfitted = sum(best_fit(group) is None for group in groups)
    rejected = sum(is_rejected(best_fit(group)) for group in groups)
    tests = [group.backtest.verdict == "within" for group in groups if group.backtest]
    warnings = len(results.warnings) + sum(len(source.warnings) for source in results.sources)
    only_failures = sum(group.failures == group.lives > 1 for group in groups)

    def some(count: int) -> str:
        return "the one group" if len(groups) == 1 else f"{amount(count)} of {counted(len(groups), 'group')}"

    detail = sentences(
        counts.filtered and f"{counted(counts.filtered, 'row')} {_were(counts.filtered)} filtered out",
        not groups and "No lives are left to analyse",
        unfitted and f"The failures cannot support a life law in {some(unfitted)}",
        rejected and f"The best law fits poorly in {some(rejected)}",
        only_failures
        and f"Every life ends in failure in {some(only_failures)}; if survivors are "
        "missing, life is understated",
        tests and f"Tried on earlier dates, {amount(sum(tests))} of {counted(len(tests), 'forecast')} held",
        warnings and f"The records raise {counted(warnings, 'warning')}",
    )
    missed = len(tests) - sum(tests) > max(1, 2 * (1 - results.confidence) * len(tests))
    doubtful = (
        counts.quarantined or rejected or warnings or missed or only_failures or 2 * unfitted >= len(groups)
    )
    yield Finding("Data", headline, detail, "watch" if doubtful else "calm", anchors.QUALITY)


def _were(count: int) -> str:
    return "was" if count == 1 else "were"
