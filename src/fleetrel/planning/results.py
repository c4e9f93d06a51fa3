"""What planning says. Ages and horizons are in the group's time unit; bounds are at the run's confidence."""

from typing import Literal

from fleetrel.base.json_result import Result
from fleetrel.life.results import Band, Bounded, Curve


class Prediction(Result, frozen=True, kw_only=True):
    """A count of failures to come. The bounds cover chance, the fit's error and the choice of law."""

    expected: float | None  # under the best law's point estimate; None when no law has one
    lower: int
    upper: int
    mean: float  # of the distribution that the bounds come from; sums over groups are built on these two
    deviation: float


class Period(Prediction, frozen=True, kw_only=True):
    """First failures between two times from now."""

    start: float
    end: float


class Spares(Prediction, frozen=True, kw_only=True):
    """All failures within the horizon, when each failed unit is replaced by a new one."""

    service_level: float
    stock: int  # enough with at least that chance


class UnitAtRisk(Result, frozen=True):
    unit: str | None
    age: float
    count: int  # of like units
    probability: float  # of each failing within the horizon


class Outlook(Prediction, frozen=True, kw_only=True):
    """First failures among the units now in service, within the horizon."""

    horizon: float
    in_service: int
    periods: tuple[Period, ...]
    spares: Spares


class Forecast(Outlook, frozen=True, kw_only=True):
    law: str | None  # None: no law has an estimate, and the bounds assume a constant failure rate
    weights: dict[str, float]  # of the laws behind the bounds
    disagreement: float  # the deviation between those laws' means, as a share of `mean`
    extrapolated: float  # the share of `expected` that falls at ages beyond the oldest seen
    most_at_risk: tuple[UnitAtRisk, ...]  # up to 10; under the exponential law all are alike


class ForecastTotal(Outlook, frozen=True, kw_only=True):
    """A sum over fleets, at one horizon. That may differ from a group's own."""

    component: str | None  # None: all components, whose spares are no common stock
    time_unit: str | None
    groups: int
    warnings: tuple[str, ...]


class Backtest(Prediction, frozen=True, kw_only=True):
    """The forecast that the records up to `as_of` would have given, less what removals took out of it."""

    as_of: str  # ISO dates
    until: str
    horizon: float
    law: str
    known_failures: int  # up to `as_of`
    in_service: int
    removed: int  # of those, taken out unfailed before `until`
    observed: int
    p_value: float  # two-sided, of a count so far from the forecast
    verdict: Literal["within", "above", "below"]  # where `observed` lies against the bounds


class Replacement(Result, frozen=True, kw_only=True):
    """Replacing at a fixed age against running to failure. Cost rates are for one unit and one time unit."""

    verdict: Literal["replace", "does_not_pay", "not_established"]
    reason: str  # one plain sentence
    law: str | None
    planned_cost: float
    unplanned_cost: float
    run_to_failure_rate: float | None = None
    # The rest come only with the verdict "replace".
    age: Bounded | None = None
    cost_rate: float | None = None
    saving: Bounded | None = None  # as a share of `run_to_failure_rate`
    overdue: int | None = None  # units in service at that age or past it
    curve: Curve | None = None  # the cost rate by replacement age


class BurnInTrial(Result, frozen=True):
    age: float  # how long the burn-in lasts
    lost: float  # the share that fails during it
    failing: float  # the share of its survivors that fails within the mission
    avoided: Bounded  # the share of the mission's failures that it takes away
    saving: float | None  # for each unit put in service, before the cost of the burn-in itself


class BurnIn(Result, frozen=True):
    """What running new units before service would gain, where early failures are established."""

    law: str
    mission: float  # the forecast's horizon
    failing: float  # the share of new units that fails within the mission with no burn-in
    trials: tuple[BurnInTrial, ...]  # shortest first


class CrowAmsaa(Result, frozen=True):
    """Failures of one unit by age t = (t / scale)^shape."""

    shape: Bounded
    scale: float
    rate_now: Bounded  # failures of one unit in one time unit, at the greatest age seen


class Recurrence(Result, frozen=True, kw_only=True):
    """Repeated failures of repairable units, on the unit's cumulative age."""

    units: int
    failures: int
    oldest: float
    mcf: tuple[Band, ...]  # at each failure age, thinned to 100
    trend: Literal["worsening", "improving", "none_shown"] | None  # None: too few failures to test
    laplace: float | None  # standard normal with no trend; positive when failures come faster
    p_value: float | None  # of the trend, allowing for failures that come in bursts
    gaps_alike: bool | None  # False: the gaps depend on the unit's age, so they are not lives of one law
    gaps_p_value: float | None
    crow_amsaa: CrowAmsaa | None


class GroupPlan(Result, frozen=True, kw_only=True):
    forecast: Forecast | None = None  # None: no unit is in service
    backtest: Backtest | None = None  # None: no dates, or too few failures before the earlier date
    replacement: Replacement | None = None  # None: no costs
    burn_in: BurnIn | None = None
    recurrence: Recurrence | None = None
    warnings: tuple[str, ...] = ()


class FleetStanding(Result, frozen=True, kw_only=True):
    fleet: str
    failures: int
    expected: float  # if all fleets failed alike at each age
    hazard_ratio: Bounded  # against the other fleets together, at the same ages
    q_value: float | None  # the p-value adjusted for false discoveries; None when no ages are shared
    stands_out: Literal["worse", "better"] | None


class Comparison(Result, frozen=True, kw_only=True):
    """The fleets that have one component, worst first."""

    component: str
    time_unit: str | None
    differ: bool | None  # None: the records cannot tell
    statistic: float | None  # of the log-rank test
    df: int
    p_value: float | None
    fleets: tuple[FleetStanding, ...]
    warnings: tuple[str, ...]


# What was set against the last fit. All records are only when the earlier ones were revised and are undated.
Basis = Literal["added_records", "later_dates", "all_records"]


class FailureCheck(Prediction, frozen=True, kw_only=True):
    """New failures against what the last fit predicted for the added time at risk."""

    fleet: str
    component: str
    time_unit: str | None
    basis: Basis
    exposure: float
    observed: int
    p_value: float  # of so many or more
    q_value: float  # the same, adjusted for false discoveries across the groups
    # "cannot_tell": nothing stands out, but a tripled failure rate might not have either.
    verdict: Literal["more", "fewer", "as_predicted", "cannot_tell"]


class GroupChange(Result, frozen=True, kw_only=True):
    fleet: str
    component: str
    kind: Literal["law", "pattern", "trend", "replacement", "new", "gone", "not_compared"]
    before: str | None = None
    now: str | None = None
    firm: bool  # False: within what chance does to a choice between close rivals
    detail: str  # one plain sentence, without the group's name


class SystemChange(Result, frozen=True, kw_only=True):
    system: str
    kind: Literal["below_target", "still_below_target", "back_on_target", "recommendation", "new", "gone"]
    detail: str  # one plain sentence, without the system's name


class Changes(Result, frozen=True, kw_only=True):
    """What is new since the last run."""

    since: str | None  # the earlier run
    summary: str  # plain sentences that also say what could not be told
    alarms: int  # checks with the verdict "more", and systems newly below target
    false_discovery_rate: float
    unchanged: int  # groups with no new records
    checks: tuple[FailureCheck, ...]  # alarms first
    groups: tuple[GroupChange, ...]  # firm ones first
    systems: tuple[SystemChange, ...]
