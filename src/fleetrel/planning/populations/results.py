"""The results on batches, vintages and pooled fleets. Field names are JSON keys."""

from typing import Literal

from fleetrel.base.json_result import Result
from fleetrel.life.results import Bounded, Curve, Fit, LifeResult, RatePhase, Trend
from fleetrel.planning.results import Forecast, Prediction, Replacement

# "current" is the rest of the group: the kind of unit that replaces any that fails.
PopulationKind = Literal["bad_batch", "earlier_vintage", "current"]


class Batch(Result, frozen=True, kw_only=True):
    """How one batch compares with the group's other batches, at the same ages."""

    name: str
    lives: int
    failures: int
    expected: float  # if it failed like the batches that it was compared with
    hazard_ratio: Bounded  # against the other batches, less any that stand out more
    q_value: float | None  # of failing more, adjusted for false discoveries; None when no ages are shared
    stands_out: bool  # it fails more than the rest
    replacement: Replacement | None = None  # only for a batch that stands out; the group's is for the rest


class Vintages(Result, frozen=True, kw_only=True):
    """The test of whether units installed from some date on fail differently from the earlier ones."""

    differ: bool
    change: str | None = None  # ISO: the first installation date of the later vintage
    hazard_ratio: Bounded | None = None  # of the later vintage to the earlier, at the same ages
    p_value: float  # allowing for the search over dates
    # Later units do fail differently, but the dates of the failures, or repeated repairs, explain it.
    explained_otherwise: bool = False


class Population(Result, frozen=True, kw_only=True):
    """A part of a group that is fitted, forecast and advised on by itself."""

    kind: PopulationKind
    batches: tuple[str, ...] = ()  # the names of a bad batch, or of several that share one law
    installed_before: str | None = None  # ISO: the date that ends an earlier vintage
    lives: int
    failures: int
    exposure: float
    oldest: float
    best: str | None
    trend: Trend | None
    phases: tuple[RatePhase, ...] = ()
    fits: dict[str, Fit]  # the laws behind its forecast, and Weibull's
    borrows_shape: bool = False  # its failures are so few that it is pooled with the part that has most
    unreliability: Curve | None = None  # under its best law, up to its oldest age
    in_service: int = 0
    first_failures: Prediction | None = None  # among those, within the group's horizon
    replacement: Replacement | None = None
    # The units in service that it pays to swap for current ones now, by their failures within the horizon.
    worth_swapping: int | None = None


class PooledLaw(Result, frozen=True, kw_only=True):
    """A small fleet's Weibull law, with the shape that it shares with the other fleets of its component."""

    fleets: int  # in the pool, this one included
    failures: int  # of them all
    oldest: float  # the greatest age seen in any of them
    effect: Bounded  # this fleet's failure rate over that of the average fleet, shrunk towards 1
    trend: Trend
    fit: Fit
    # How far each of two independent standard errors, which all the fleets share, moves (shape, scale).
    shared_errors: tuple[tuple[float, float], ...]


class PlannedGroup(LifeResult, frozen=True, kw_only=True):
    """A group with its forecast and advice, and the laws other than its own that they may rest on."""

    forecast: Forecast | None = None
    replacement: Replacement | None = None  # with `populations`, it is that of the current one
    batches: tuple[Batch, ...] | None = None  # worst first; None with fewer than two
    vintages: Vintages | None = None  # None: no installation dates, or too few failures to test
    populations: tuple[Population, ...] | None = None  # the current one last; None if the units are alike
    pooled: PooledLaw | None = None
