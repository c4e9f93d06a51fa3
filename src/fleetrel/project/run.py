"""One run, from taking its turn to the record of how it ended. The stages hand their work on through it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import polars as pl
from filelock import FileLock, Timeout

from fleetrel.analysis.results import Group, Problem, RunInfo, RunResults
from fleetrel.base.errors import GateRefusal, InputError
from fleetrel.base.lives import SCHEMA
from fleetrel.physics.results import StressResult
from fleetrel.project.atomic_files import writing_to
from fleetrel.project.fingerprints import versions
from fleetrel.project.folder import Folder
from fleetrel.project.plan import Plan, make_plan
from fleetrel.project.report_folder import clear_drafts, tidy_shelf
from fleetrel.project.request import Request
from fleetrel.system.results import SystemResult
from fleetrel.warehouse.database import Warehouse
from fleetrel.warehouse.loads import Version
from fleetrel.warehouse.runs import STOPPED, SourceStatus, SourceUse, begin_run, fail_run

Progress = Callable[[str], None]


@dataclass(frozen=True)
class Intake:
    """What became of a source."""

    name: str
    status: SourceStatus
    used: Version | None
    offered: Version | None = None
    content: str | None = None  # the print of its bytes and settings
    warning: str | None = None

    def use(self) -> SourceUse:
        used, offered = (version.id if version else None for version in (self.used, self.offered))
        return SourceUse(self.name, self.status, used, offered)


class Run:
    # Not a dataclass: Prefect would walk through every field of one each time that it is passed to a task.
    def __init__(
        self, request: Request, plan: Plan, info: RunInfo, warehouse: Warehouse, say: Progress
    ) -> None:
        self.request, self.plan, self.info, self.warehouse, self.say = request, plan, info, warehouse, say
        self.intakes: dict[str, Intake] = {}
        self.loads: list[int] = []
        self.lives = pl.DataFrame(schema=SCHEMA)
        self.places = pl.DataFrame()  # a row a group in order: fleet, component, key, rows
        self.groups: dict[str, Group] = {}  # by key
        self.fitted: set[str] = set()  # the keys that were not reused
        self.systems: list[SystemResult] = []
        self.stresses: list[StressResult] = []
        self.models: dict[str, str] = {}  # file: hash
        self.warnings = list(plan.warnings)
        self.problems: list[Problem] = []

    def groups_in_order(self) -> list[Group]:
        return [self.groups[key] for key in self.places["key"]]

    def leave_out(self, file: str | Path, error: InputError) -> None:
        self.problems.append(Problem(error.file or str(file), str(error)))


@dataclass(frozen=True)
class Outcome:
    """A run that published its report."""

    results: RunResults
    report: Path
    cautions: list[str]  # about the publishing itself

    @property
    def fault(self) -> InputError | None:
        return run_fault(self.results)


def run_fault(results: RunResults) -> InputError | None:
    """Why a run that has a report did not go well."""
    refusals = [
        f"the gate refused source '{each.name}': {each.refusal}" for each in results.sources if each.refusal
    ]
    causes = "; ".join([*refusals, *(problem.message.rstrip(".") for problem in results.problems)])
    if refusals:
        remedy = "See quarantine.csv beside the report. Mend the rows, check --map, or raise --max-rejected."
        return GateRefusal(causes, remedy)
    return InputError(causes, "The report was published without it.") if causes else None


@contextmanager
def turn(folder: Folder, say: Progress) -> Iterator[None]:
    """Runs on one warehouse queue here. The system frees the lock of a process that is killed."""
    lock = FileLock(folder.run_lock)
    with writing_to(folder.run_lock):
        folder.run_lock.parent.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire(blocking=False)
        except Timeout:
            say("Waiting for another run of this project to finish")
            lock.acquire()
    try:
        yield
    finally:
        lock.release()


def start(request: Request, say: Progress) -> Run:
    """Within a `turn`: read the project as it now is, and record that a run has begun."""
    plan, folder, started = make_plan(request), request.folder, datetime.now().astimezone()
    warehouse = Warehouse(folder.warehouse, say)
    with writing_to(folder.root):
        clear_drafts(folder)
        warehouse.prepare()
    scope = request.scope.words()
    run = begin_run(warehouse, started, request.kind, scope, plan.settings, versions())
    info = RunInfo(
        id=run,
        project=plan.settings.name,
        kind=request.kind,
        started=started.isoformat(timespec="seconds"),
        scope=scope,
        versions=versions(),
    )
    return Run(request, plan, info, warehouse, say)


@contextmanager
def recording_failure(run: Run) -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        status = "failed" if isinstance(error, Exception) else "interrupted"
        why = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        # If even this cannot be written, the next run marks this one as interrupted.
        with suppress(InputError):
            brief = Warehouse(run.warehouse.path, patience=2)
            fail_run(brief, run.info.id, status, why if status == "failed" else STOPPED)
            tidy_shelf(run.request.folder, brief, run.plan.settings.keep)
        raise
