"""The reports folder: a folder a run, `latest`, the index, and pruning."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fleetrel.project.atomic_files import move_in, point, remove, writing_to
from fleetrel.project.folder import Folder
from fleetrel.reports.publish import RunEntry, write_index
from fleetrel.warehouse.database import Warehouse
from fleetrel.warehouse.runs import list_runs

_MOST_LISTED = 1000
_WITH_REPORT = ("done", "refused", "incomplete")


@contextmanager
def drafting(folder: Folder, name: str) -> Iterator[Path]:
    """A hidden folder to write in, which becomes reports/NAME only if the writing succeeds."""
    draft = folder.reports / f".draft-{name}"
    with writing_to(folder.reports):
        try:
            remove(draft)
            draft.mkdir(parents=True)
            yield draft
            move_in(draft, folder.reports / name)
        finally:
            remove(draft)


def clear_drafts(folder: Folder) -> None:
    """What killed runs left."""
    for draft in folder.reports.glob(".draft-*"):
        remove(draft)


def tidy_shelf(folder: Folder, warehouse: Warehouse, keep: int | None) -> None:
    """Make the folder agree with the warehouse, and keep the newest `keep` reports of each kind."""
    runs, seen = list_runs(warehouse), Counter[str]()
    with writing_to(folder.reports):
        folder.reports.mkdir(exist_ok=True)
        shelved: dict[str, list[Path]] = {}
        for path in folder.reports.iterdir():
            shelved.setdefault(path.name.partition("_")[0], []).append(path)
        for run in runs:
            if run.latest and (folder.reports / run.id).is_dir():
                point(folder.reports / "latest", folder.reports / run.id)
        for run in runs:
            seen[run.kind] += run.status in _WITH_REPORT
            is_old = keep is not None and seen[run.kind] > keep
            for path in shelved.get(run.id, ()) if is_old or run.status not in _WITH_REPORT else ():
                # Renamed first, so that half a report is never left under a run's name.
                remove(path.rename(path.with_name(f".draft-{path.name}")))
        entries = [
            RunEntry(
                run.id,
                run.id if (folder.reports / run.id).is_dir() else None,
                run.started,
                f"{run.kind}: {run.scope}" if run.scope else run.kind,
                run.status,
                run.summary,
            )
            for run in runs[:_MOST_LISTED]
        ]
        write_index(folder.reports, entries)
