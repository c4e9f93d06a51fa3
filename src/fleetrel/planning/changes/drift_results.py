"""What a run says of rises in failures over several runs, and what it hands on to the next."""

from typing import Literal

from fleetrel.base.json_result import Result

# "new": this run's alarm, for a rise over several runs. "sudden": this run's check raised it alone.
# "continuing": an earlier alarm stands. "watching": above the predictions of late, but within chance.
DriftStatus = Literal["new", "sudden", "continuing", "watching"]


class Cusum(Result, frozen=True):
    """A cumulative sum, with the failures observed and expected since it was last 0."""

    score: float = 0.0
    observed: int = 0
    expected: float = 0.0


class DriftMemory(Result, frozen=True):
    """The sums from which the next run goes on. They are for fleetrel alone, and may change in form."""

    sums: tuple[Cusum, ...]
    recovery: float = 0.0  # the CUSUM for a return to the predicted level


class Drift(Result, frozen=True):
    """A group's failures since they began to run above what each run predicted for the next."""

    fleet: str
    component: str
    status: DriftStatus
    observed: int
    expected: float
    memory: DriftMemory
