"""The parts of a system's result that come from intervals, interactions and Petri nets."""

from typing import Literal

from fleetrel.base.json_result import Result
from fleetrel.life.results import Curve
from fleetrel.physics.results import BeliefInterval


class PartMasses(Result, frozen=True):
    """A part's three belief masses at the mission, and how much its intervals widen the system's bounds.

    The masses add up to 1. `working` is the part's least reliability inside its intervals, `failed` is its
    least unreliability, and `ignorance` is the rest.
    """

    name: str
    working: float
    failed: float
    ignorance: float
    narrowing: float  # how much the system's bounds close if this part turns out to be at its midpoints
    share: float  # of all the parts' narrowings
    intervals: dict[str, tuple[float, float]]
    measure: str | None  # the parameter most worth measuring: its interval moves this part the most


class BeliefBounds(BeliefInterval, frozen=True):
    """A system's belief and plausibility at the mission and over time, and the parts that cause the gap."""

    curve: Curve  # the midpoints' reliability, between belief (`lower`) and plausibility (`upper`)
    parts: tuple[PartMasses, ...]  # the largest cause of ignorance first
    warnings: tuple[str, ...]


class Interaction(Result, frozen=True):
    """A cause, such as a worn bearing, that puts a part under harsher conditions from a random onset."""

    cause: str
    part: str
    description: str
    onset_probability: float  # that it has set in by the end of the mission


class BoundedReliability(BeliefInterval, frozen=True):
    """A system's reliability with its belief and plausibility, which equal it if there are no intervals."""

    reliability: float
    curve: Curve


class InteractionEffect(Result, frozen=True):
    """A system's interactions, and its reliability with them and without them."""

    interactions: tuple[Interaction, ...]
    with_interactions: BoundedReliability
    without_interactions: BoundedReliability
    warnings: tuple[str, ...]


class AdviceCheck(Result, frozen=True):
    """Says whether the best part to duplicate is the same everywhere inside the intervals."""

    holds: bool | None  # None: no rival was found, but the search stopped at its work limit
    rivals: tuple[str, ...]  # the parts that gain more somewhere, the strongest first
    regret: float  # the most reliability that following the advice can forgo
    sentence: str


class NetSummary(Result, frozen=True):
    """The solution of a Petri net at the midpoints of its intervals.

    The errors are standard errors. They and `histories` are None for an exact solution.
    """

    method: Literal["exact", "simulated"]
    markings: int
    mttf: float | None
    availability: float | None  # None when the net never leaves a failed marking
    histories: int | None = None
    reliability_error: float | None = None
    mttf_error: float | None = None
    availability_error: float | None = None
    warnings: tuple[str, ...] = ()
