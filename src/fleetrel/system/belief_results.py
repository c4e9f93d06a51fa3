"""What intervals, interactions and Petri nets add to the result of a system."""

from typing import Literal

from fleetrel.base.json_result import Result
from fleetrel.life.results import Curve
from fleetrel.physics.results import Belief


class PartMasses(Result, frozen=True):
    """A part's three masses at the mission, which add up to 1, and what its intervals cost the system."""

    name: str
    working: float
    failed: float
    ignorance: float
    narrowing: float  # how much the system's bounds close if this part turns out to be at its midpoints
    share: float  # of all the parts' narrowings
    intervals: dict[str, tuple[float, float]]
    measure: str | None  # the figure whose interval moves this part the most


class Bounds(Belief, frozen=True):
    curve: Curve  # the midpoints' reliability, between belief (`lower`) and plausibility (`upper`)
    parts: tuple[PartMasses, ...]  # the largest cause of ignorance first
    warnings: tuple[str, ...]


class Interaction(Result, frozen=True):
    cause: str
    part: str
    description: str
    onset_probability: float  # that it has set in by the end of the mission


class Outlook(Belief, frozen=True):
    """Reliability with its bounds, which equal it when there are no intervals."""

    reliability: float
    curve: Curve


class InteractionEffect(Result, frozen=True):
    interactions: tuple[Interaction, ...]
    with_interactions: Outlook
    without_interactions: Outlook
    warnings: tuple[str, ...]


class AdviceCheck(Result, frozen=True):
    """Whether the part to duplicate is the same everywhere inside the intervals."""

    holds: bool | None  # None: no rival was found, but the search stopped at its work limit
    rivals: tuple[str, ...]  # the parts that gain more somewhere, the strongest first
    regret: float  # the most reliability that following the advice can forgo
    sentence: str


class NetSummary(Result, frozen=True):
    """A Petri net at its midpoints. The errors are standard errors, and None for an exact solution."""

    method: Literal["exact", "simulated"]
    markings: int
    mttf: float | None
    availability: float | None  # None when the net never leaves a failed marking
    histories: int | None = None
    reliability_error: float | None = None
    mttf_error: float | None = None
    availability_error: float | None = None
    warnings: tuple[str, ...] = ()
