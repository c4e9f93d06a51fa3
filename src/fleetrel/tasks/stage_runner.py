"""Run the stages of a run as Prefect tasks. Transient errors are retried; wrong input and bugs are not."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar, TypeVarTuple

from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State, TaskRun

from fleetrel.project.run import ProgressCallback
from fleetrel.warehouse.errors import TransientError

Arguments = TypeVarTuple("Arguments")
T = TypeVar("T")

# Seconds before each retry. Someone at the terminal would rather hear of the error than wait.
_INTERACTIVE_DELAYS = [3.0]
_UNATTENDED_DELAYS = [10.0, 60.0, 300.0]


@dataclass(frozen=True)
class StageRunner:
    """Calls plain functions as tasks of the current flow."""

    is_interactive: bool
    on_progress: ProgressCallback

    def call(self, name: str, stage: Callable[[*Arguments], T], *arguments: *Arguments, label: str = "") -> T:
        """Call `stage(*arguments)` as the task `name`. In Prefect's UI, `label` follows the name."""
        delays = _INTERACTIVE_DELAYS if self.is_interactive else _UNATTENDED_DELAYS
        # Prefect would read braces, as a file's name may have, as the fields of a template.
        run_name = f"{name} {label}".strip().replace("{", "(").replace("}", ")")
        as_task = task(
            name=name,
            task_run_name=lambda: run_name,
            cache_policy=NO_CACHE,
            persist_result=False,
            retries=len(delays),
            retry_delay_seconds=delays,
            retry_condition_fn=self._should_retry,
        )
        # The task closes over the arguments, so that Prefect has none to hash, walk through or send.
        return as_task(lambda: stage(*arguments))()

    def _should_retry(self, task: object, task_run: TaskRun, state: State) -> bool:
        """Answer Prefect whether a failed task is to be retried, and tell the user if it is."""
        is_transient = isinstance(state.data, TransientError)
        if is_transient:
            self.on_progress(f"{state.data} Trying again shortly")
        return is_transient
