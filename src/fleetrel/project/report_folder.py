"""Maintain reports/: a folder for each run, the `latest` link, the index page, and pruning."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path

import polars as pl

from fleetrel.analysis.results import RunResults
from fleetrel.life.nonparametric.tables import life_tables
from fleetrel.project.filesystem import atomic_files
from fleetrel.project.filesystem.atomic_files import DRAFT_PREFIX, explain_write_errors, remove_path
from fleetrel.records.gate.quarantine import write_quarantine
from fleetrel.reports.publish import RunEntry, write_index, write_reports
from fleetrel.warehouse.database import Warehouse
from fleetrel.warehouse.loads import read_quarantine
from fleetrel.warehouse.runs import RunSource, RunSummary, list_runs

_MAX_RUNS_IN_INDEX = 1000
_STATUSES_WITH_REPORT = ("done", "refused", "incomplete")


def write_report_folder(
    target: Path, results: RunResults, lives: pl.DataFrame, warehouse: Warehouse, sources: Sequence[RunSource]
) -> list[str]:
    """Write a report and its sources' quarantine.csv to `target`, and return any warnings about the writing.

    The files go to a hidden folder, which is moved to `target` only when all are written.
    """
    load_ids = [source.offered_load_id or source.used_load_id for source in sources]
    quarantined = read_quarantine(warehouse, [load_id for load_id in load_ids if load_id])
    draft = target.with_name(DRAFT_PREFIX + target.name)
    with explain_write_errors(target.parent):
        try:
            remove_path(draft)
            draft.mkdir(parents=True)
            write_quarantine(quarantined, draft / "quarantine.csv")
            warnings = write_reports(results, draft, life_tables(lives, results.confidence))
            atomic_files.move_folder(draft, target)
        finally:
            remove_path(draft)
    return warnings


def remove_drafts(reports: Path) -> None:
    """Delete the unfinished folders that killed runs left in the folder of reports."""
    for draft in reports.glob(f"{DRAFT_PREFIX}*"):
        remove_path(draft)


def tidy_reports(reports: Path, warehouse: Warehouse, keep: int | None) -> None:
    """Make the folder of reports agree with the warehouse: move `latest`, prune, and rewrite the index.

    The newest `keep` reports of each kind of run are kept, or all of them if `keep` is None.
    """
    runs = list_runs(warehouse)
    with explain_write_errors(reports):
        reports.mkdir(exist_ok=True)
        for run in runs:
            if run.latest and (reports / run.id).is_dir():
                atomic_files.replace_link(reports / "latest", reports / run.id)
        _prune(reports, runs, keep)
        write_index(reports, [_index_entry(reports, run) for run in runs[:_MAX_RUNS_IN_INDEX]])


def _prune(reports: Path, runs: Sequence[RunSummary], keep: int | None) -> None:
    """Delete the folders of unfinished runs, and of all but `keep` of each kind. `runs` are newest first."""
    paths_by_run = defaultdict(list)
    for path in reports.iterdir():
        run_id, _, _fleet = path.name.partition("_")  # a report on one fleet is named RUN_FLEET
        paths_by_run[run_id].append(path)
    seen_by_kind = Counter[str]()
    for run in runs:
        if run.status in _STATUSES_WITH_REPORT:
            seen_by_kind[run.kind] += 1
            if keep is None or seen_by_kind[run.kind] <= keep:
                continue
        for path in paths_by_run[run.id]:
            # It is renamed first, so that half a report is never left under a run's name.
            remove_path(path.rename(path.with_name(DRAFT_PREFIX + path.name)))


def _index_entry(reports: Path, run: RunSummary) -> RunEntry:
    report_folder = run.id if (reports / run.id).is_dir() else None
    kind = f"{run.kind}: {run.scope}" if run.scope else run.kind
    return RunEntry(run.id, report_folder, run.started, kind, run.status, run.summary)
