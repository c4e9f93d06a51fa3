"""The stages of a run as tasks. Passing faults are retried; wrong input and our own faults are not."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, ParamSpec, TypeVar

import polars as pl
from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State, TaskRun

from fleetrel.analysis.results import RunResults
from fleetrel.project import run
from fleetrel.project.request import Request
from fleetrel.project.stages import conclude as conclusion
from fleetrel.project.stages import fit as fitting
from fleetrel.project.stages import ingest
from fleetrel.project.stages import publish as publishing
from fleetrel.project.stages import systems as models
from fleetrel.records.gate.rules import Rule
from fleetrel.records.source import Source
from fleetrel.warehouse.errors import TransientError

if TYPE_CHECKING:
    from fleetrel.tasks.cluster import Cluster

P = ParamSpec("P")
R = TypeVar("R")

# Seconds before each further attempt.
_ATTENDED, _UNATTENDED = [3.0], [10.0, 60.0, 300.0]


def _gx_gate(rows: pl.DataFrame, rules: Sequence[Rule]) -> list[pl.Series]:
    from fleetrel.records.gate.gx_gate import gx_gate  # a run with no new records never pays for the import

    return gx_gate(rows, rules)


class Stages:
    def __init__(self, request: Request, say: run.Progress) -> None:
        self._request, self._say = request, say

    def start(self) -> run.Run:
        return self._task("start", lambda: run.start(self._request, self._say))()

    def ingest(self, current: run.Run, source: Source) -> None:
        self._task("ingest", lambda: ingest.ingest(current, source, _gx_gate), source.name)()

    def gather(self, current: run.Run) -> None:
        self._task("gather", lambda: ingest.gather(current))()

    def find_batches(self, current: run.Run, at_least: int = 1) -> list[fitting.Batch]:
        return self._task("find-changed-groups", lambda: fitting.find_batches(current, at_least))()

    def fit(self, current: run.Run, batch: fitting.Batch) -> None:
        self._task("fit", lambda: fitting.fit_batch(current, batch), batch.label)()

    def connect(self, cluster: "Cluster") -> int:
        return self._task("connect-to-cluster", lambda: cluster.connect())()

    def collect(self, cluster: "Cluster", batch: fitting.Batch) -> None:
        self._task("fit-on-cluster", lambda: cluster.collect(batch), batch.label)()

    def evaluate(self, current: run.Run, path: Path) -> None:
        self._task("evaluate", lambda: models.evaluate_model(current, path), path.name)()

    def conclude(self, current: run.Run) -> RunResults:
        return self._task("conclude", lambda: conclusion.conclude(current))()

    def publish(self, current: run.Run, results: RunResults) -> run.Outcome:
        return self._task("publish", lambda: publishing.publish(current, results))()

    def shelve(self, current: run.Run) -> None:
        self._task("shelve", lambda: publishing.shelve(current))()

    def _task(self, name: str, work: Callable[P, R], subject: str = "") -> Callable[P, R]:
        """`work` closes over its data, so that Prefect has no arguments to hash, walk or send."""
        delays = _ATTENDED if self._request.attended else _UNATTENDED
        return task(
            name=name,
            task_run_name=lambda: f"{name} {subject}".strip().replace("{", "(").replace("}", ")"),
            cache_policy=NO_CACHE,
            persist_result=False,
            retries=len(delays),
            retry_delay_seconds=delays,
            retry_condition_fn=self._is_passing,
        )(work)

    def _is_passing(self, task: object, task_run: TaskRun, state: State) -> bool:
        if isinstance(state.data, TransientError):
            self._say(f"{state.data} Trying again shortly")
        return isinstance(state.data, TransientError)
