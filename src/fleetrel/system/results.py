"""The results of evaluating a system and of advising on its redundancy.

Times are in the system's unit. A figure that does not apply is None.
"""

from typing import Literal

from msgspec import field

from fleetrel.base.json_result import Result
from fleetrel.life.results import Bounded, Curve
from fleetrel.system.belief_results import AdviceCheck, BeliefBounds, InteractionEffect, NetSummary
from fleetrel.system.service_results import ServicePlan, ServiceRanking, ServiceResult

Method = Literal["exact", "numerical", "simulated"]


class Link(Result, frozen=True):
    """A link of a network, between two named junctions."""

    start: str
    end: str


class Block(Result, frozen=True, kw_only=True, omit_defaults=True):
    """A block of the diagram as it was written. A part's `name` is its name among the components."""

    kind: Literal[
        "part", "series", "parallel", "k_of_n", "standby", "network", "not"
    ]  # no result holds a "not"
    name: str | None = None  # of a part, a named subsystem or a fault tree's gate
    of: tuple["Block", ...] = ()  # its members
    k: int | None = None  # how many members of a k-of-n block must work
    switch: float | None = None  # the probability that a changeover to a spare succeeds
    switch_interval: tuple[float, float] | None = None  # if it is given as one; `switch` is then the midpoint
    dormancy: float | None = None  # how fast a waiting spare ages: 0 is cold, 1 is hot
    links: tuple[Link, ...] = ()  # of a network: link i carries `of[i]`
    source: str | None = None
    sink: str | None = None
    directed: bool | None = None


class Component(Result, frozen=True, kw_only=True):
    """The reliability and the importance measures of a part or a common cause, at the mission."""

    name: str
    law: str  # in words
    reliability: float
    unreliability: float
    birnbaum: float  # the system's reliability with it working, minus that with it failed
    criticality: float | None  # the share of the system's unreliability removed if it never fails
    risk_achievement: float | None  # how many times likelier the system is to fail with it failed
    availability: float | None = None


class CutSet(Result, frozen=True):
    """A minimal set of parts whose joint failure fails the system."""

    parts: tuple[str, ...]
    probability: float  # that all of them have failed by the mission
    share: float | None  # the probability divided by the system's unreliability


class TopEventSpread(Result, frozen=True, kw_only=True):
    """How the probability of a fault tree's top event varies over random draws of its deviates."""

    mean: float
    median: float
    lower: float  # of the central interval, at the result's `confidence`
    upper: float
    draws: int


class SystemCurves(Result, frozen=True):
    """The system's life curves, at evenly spaced times from 0 to twice the mission."""

    reliability: Curve  # with bounds where parts are fitted
    unreliability: Curve
    density: Curve
    hazard: Curve


class CentroidPoint(Result, frozen=True):
    """The coordinates of a centroid in the plane of time and failure density."""

    time: float | None
    density: float | None


class Centroid(Result, frozen=True, kw_only=True):
    """The centre of the area under one unit's failure density, within a window."""

    name: str
    area: float  # the probability of failing within the window
    time: float | None  # None when the unit cannot fail in the window, or its mean life is infinite
    density: float | None
    distance: float | None  # from the average, each axis divided by the average's coordinate
    time_distance: float | None  # the two axes of that distance
    density_distance: float | None
    truncated: bool  # its density is unbounded, so the integral of f² starts a little late
    duplicated: CentroidPoint  # its centroid with an active copy
    duplicated_area: float
    average_after: CentroidPoint  # the average centroid once it alone is duplicated
    shift: float | None  # how far that moves the average, scaled as `distance` is


class Centroids(Result, frozen=True, kw_only=True):
    """The centroids of all units within one time window, and the unit that the method picks."""

    start: float
    end: float | None  # None: the infinite window
    pick: str | None  # the unit whose centroid is farthest from the average
    tied: tuple[str, ...]  # the others that are as far
    average: CentroidPoint
    average_all_duplicated: CentroidPoint
    components: tuple[Centroid, ...]


class Corridor(Result, frozen=True):
    """The reliability of the units all in series and all in parallel, and the mean of the two."""

    duplicated: str | None  # the unit that has an active copy; None for the system as it is
    time: tuple[float, ...]
    series: tuple[float, ...]
    parallel: tuple[float, ...]
    mean: tuple[float, ...]


class Gain(Result, frozen=True, kw_only=True):
    """What one new copy adds to R(mission) and to uptime, the integral of R over the mission.

    The copy runs in active parallel, except in the `standby_` figures.
    """

    name: str
    reliability_gain: float
    uptime_gain: float | None
    standby_reliability_gain: float | None  # from a cold spare with a perfect switch
    standby_uptime_gain: float | None
    cost: float | None
    gain_per_cost: float | None
    chance_best: float | None  # that it gains the most, given the fits' uncertainty; None with no fits


class Gains(Result, frozen=True, kw_only=True):
    """The exact gains from a copy of each part, and the best part by each criterion."""

    pick: str | None  # the part that gains the most reliability; None when no copy gains anything
    tied: tuple[str, ...]  # the others that gain as much reliability
    uptime_pick: str | None
    cost_pick: str | None  # the part that gains the most for its cost
    components: tuple[Gain, ...]  # the largest gain first
    subsystems: tuple[Gain, ...]  # from a copy of a whole named subsystem


class RedundancyPlan(Result, frozen=True, kw_only=True):
    """The active copies to add, the resources that they use, and the system's reliability with them."""

    reliability: float
    unreliability: float
    optimal: bool  # proved, not merely the best found
    gap: float  # at most how much better a plan can be: in reliability, or for a target in its resource
    added: dict[str, int]  # the number of copies, for each part that a plan may add to
    options: dict[str, dict[str, int]]  # for the components with options, how many of each
    spent: dict[str, float]
    budget: dict[str, float]


class CostPoint(Result, frozen=True):
    """The best reliability that can be had for an amount of one resource."""

    spent: float
    reliability: float
    unreliability: float


class CostCurve(Result, frozen=True):
    """The best reliability against the use of one resource, within the budgets for the others."""

    resource: str
    optimal: bool  # every point is proved to be the best for its amount
    points: tuple[CostPoint, ...]


class Recommendation(Result, frozen=True, kw_only=True):
    """The result of `fleetrel recommend`: which part to duplicate, and the redundancy plans."""

    schema: int = 1
    name: str
    time_unit: str | None
    mission: float | None
    reliability: float  # before anything is added
    unreliability: float
    advice: str  # what to do, and whether the centroid rule agrees
    agrees: bool | None  # whether the centroid rule picks a part with the highest exact gain
    centroid: Centroids | None  # over the mission; None unless a part has a density
    windows: tuple[Centroids, ...]
    subsystem_centroid: Centroids | None  # over the mission, each outermost named subsystem as one unit
    corridors: tuple[Corridor, ...]  # as it is, then with each of the farthest units duplicated
    exact: Gains
    across_intervals: AdviceCheck | None = None
    plan: RedundancyPlan | None  # the best within the budget
    target: float | None
    target_plan: RedundancyPlan | None  # the cheapest that meets the target
    cost_curve: CostCurve | None
    service_plan: ServicePlan | None = None  # with a `downtime_cost`, or an availability to reach
    service_ranking: ServiceRanking | None = None
    warnings: tuple[str, ...]


class SystemResult(Result, frozen=True, kw_only=True):
    """The result of `fleetrel system`: reliability at the mission, mean life and the weak points."""

    schema: int = 1
    name: str
    kind: Literal["diagram", "fault_tree", "petri_net"]
    time_unit: str | None
    mission: float | None  # None when nothing depends on time
    method: Method
    assumption: str  # a sentence on what the figures assume of repair
    reliability: float
    unreliability: float
    interval: Bounded | None = None  # on the reliability, from the uncertainty of fitted parts or deviates
    top_event: TopEventSpread | None = None  # of the unreliability, where a fault tree has deviates
    coherent: bool | None = None  # False for a fault tree with negated events
    instantaneous: bool | None = None  # the figures are of the state at the mission, not of lasting to it
    confidence: float
    density: float | None = None
    hazard: float | None = None
    mttf: float | None = None  # None when the system may never fail
    b10: float | None = None
    availability: float | None = None
    service: ServiceResult | None = None  # None unless every part that ages is repaired or inspected
    target: float | None = None
    meets_target: bool | None = None
    bounds: BeliefBounds | None = None  # where figures are intervals
    interactions: InteractionEffect | None = None
    nets: dict[str, NetSummary] = field(default_factory=dict)  # for each part that is a Petri net
    components: tuple[Component, ...] = ()  # in the order of the file
    common_causes: tuple[Component, ...] = ()
    single_points: tuple[str, ...] = ()  # all of them, the likeliest first
    cut_sets: tuple[CutSet, ...] = ()  # the leading ones: single points, then the likeliest of the rest
    structure: Block | None = None  # None for a net, with a negation, and past 5,000 blocks
    curves: SystemCurves | None = None  # None when nothing depends on time
    warnings: tuple[str, ...] = ()
    recommendation: Recommendation | None = None
