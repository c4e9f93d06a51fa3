"""The maintenance figures of a fleet. Bounds are at the run's confidence; what does not apply is None."""

from typing import Literal

from fleetrel.base.json_result import Result
from fleetrel.life.results import Bounded


class Contributor(Result, frozen=True, kw_only=True):
    """What one unit, component or mode adds to a fleet's failures.

    Downtime and cost are those of failures.
    """

    name: str
    failures: int
    downtime: float | None = None
    cost: float | None = None
    share: float | None = None  # of the fleet's total of what the lists are ranked by
    mttr: float | None = None
    uptime: float | None = None  # of a unit
    mtbf: float | None = None  # of a unit that has failed
    expected: float | None = None  # its failures, if it were like the rest
    stands_out: bool | None = None  # it fails more often than chance explains; None where that is not tested


class Month(Result, frozen=True, kw_only=True):
    """One calendar month within the window of observation."""

    name: str  # such as 2024-02
    failures: int
    downtime: float | None = None
    cost: float | None = None
    uptime: float | None = None
    availability: float | None = None
    is_whole: bool  # whether the window covers all of it


class MonthlyTrend(Result, frozen=True, kw_only=True):
    """Whether failures for a given up-time grow more or less frequent from month to month."""

    direction: Literal["rising", "falling", "none"]
    yearly_ratio: Bounded  # the factor by which the rate changes in a year
    p_value: float


class RepairTimes(Result, frozen=True, kw_only=True):
    """The law of the lengths of failures, in the fleet's `downtime_unit`."""

    component: str | None  # None: all of the fleet's
    repairs: int
    law: str
    parameters: dict[str, float]
    mean: float
    median: float
    percentile_90: float
    p_value: float | None = None  # of the χ² test
    observed_mean: float | None = None  # the plain mean of the same repairs
    is_binned: bool | None = None  # whether so many repairs were counted in narrow classes for the fit


class Maintenance(Result, frozen=True, kw_only=True):
    """MTBF, MTTR, availability and cost of one fleet, and where they come from."""

    fleet: str
    time_unit: str | None  # of `uptime` and `mtbf`
    downtime_unit: str | None = None  # of downtimes and repairs: `time_unit` if that is a time, else hours
    is_log: bool  # whether the fleet's records are a log, or counts, and not a table of lives
    start: str | None = None  # of the window of observation, in ISO 8601
    end: str | None = None
    units: int
    failures: int
    uptime: float | None
    downtime: float | None = None
    planned_downtime: float | None = None
    mtbf: Bounded | None
    mttr: Bounded | None = None
    availability: float | None = None
    availability_bounds: Bounded | None = None
    rate_per_size: Bounded | None = None
    cost: float | None = None
    planned_cost: float | None = None
    cost_rate: Bounded | None = None  # of failures, for each unit of up-time
    dispersion: float | None = None  # the variance of the count of failures over that of a Poisson count
    ranked_by: Literal["downtime", "cost", "failures"]
    by_unit: tuple[Contributor, ...] = ()  # each worst first
    by_component: tuple[Contributor, ...] = ()
    by_mode: tuple[Contributor, ...] = ()
    by_month: tuple[Month, ...] = ()  # in order
    trend: MonthlyTrend | None = None
    repair_times: tuple[RepairTimes, ...] = ()  # the fleet's first, then each component's
    warnings: tuple[str, ...] = ()
