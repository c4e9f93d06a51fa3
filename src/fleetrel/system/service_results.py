"""The results of a system in service, with its repairs, crews, spares and inspections.

Times are in the system's unit, and rates are per that unit. A figure that does not apply is None.
"""

from typing import Literal

from fleetrel.base.json_result import Result
from fleetrel.life.results import Curve

ServiceMethod = Literal["exact", "simulated"]
OptionKind = Literal["copy", "spare", "crew", "inspection"]


class ServicePart(Result, frozen=True, kw_only=True):
    """The long-run figures of one component, with all its copies."""

    name: str
    copies: int
    availability: float  # of one copy, on average
    failure_rate: float | None  # of all the copies together
    mean_downtime: float | None  # from a failure to the end of its repair, with all the waiting
    downtime_share: float | None  # of the system's downtime; the shares add up to 1
    stock: int | None
    fill_rate: float | None  # the share of its failures that find a spare
    fill_rate_error: float | None  # the standard error, where it is simulated
    inspection: float | None  # the interval


class ServiceCosts(Result, frozen=True, kw_only=True):
    """What the cost per unit of time is made of."""

    crews: float
    stock: float
    inspections: float
    downtime: float


class ServiceErrors(Result, frozen=True, kw_only=True):
    """The standard errors of simulated figures. That of the availability is the unavailability's too."""

    availability: float | None = None
    outage_rate: float | None = None
    throughput: float | None = None
    cost_rate: float | None = None
    mttf: float | None = None
    mission_availability: float | None = None


class ServiceResult(Result, frozen=True, kw_only=True):
    """How a system does with repairs going on. Figures are long-run means, unless they run from new."""

    method: ServiceMethod  # of the long-run figures
    availability: float
    unavailability: float
    is_bound: bool  # outages were too rare to simulate, so the long-run figures are 95% bounds on the worst
    outage_rate: float | None
    mean_outage: float | None
    mean_uptime: float | None  # from the end of one outage to the start of the next
    throughput: float  # as a share of full output
    cost_rate: float | None
    costs: ServiceCosts | None
    crews: int
    mttf: float | None  # from new to the first outage
    mttf_at_least: float | None  # a 95% bound, where first outages were too rare to simulate
    mttf_method: ServiceMethod | None
    mission_availability: float | None  # the mean over the mission, from new
    curve: Curve | None  # the availability from new; with 90% bounds where it is simulated
    curve_method: Literal["exact", "numerical", "simulated"] | None
    standard_errors: ServiceErrors | None
    states: int | None  # of the Markov chains behind the long-run figures
    histories: int | None  # simulated for the long-run figures
    parts: tuple[ServicePart, ...]  # in the order of the file


class ServicePlan(Result, frozen=True, kw_only=True):
    """The cheapest crews, stock and inspection intervals, or the cheapest that reach an availability."""

    crews: int
    stock: dict[str, int]
    inspection: dict[str, float]
    cost_rate: float | None
    costs: ServiceCosts | None
    availability: float
    unavailability: float
    throughput: float
    target: float | None  # the availability to reach
    method: ServiceMethod
    is_bound: bool
    optimal: bool  # every other choice was ruled out, and this is not merely the best found
    standard_errors: ServiceErrors | None


class ServiceOption(Result, frozen=True, kw_only=True):
    """One thing more to buy, and what it does over a span as long as the mission, in the long run."""

    kind: OptionKind  # an "inspection" option halves the interval
    name: str | None  # of the component; None for a crew
    availability: float  # with it
    downtime_saved: float  # lost output, counted as time with all output lost
    downtime_saved_error: float | None  # the standard error, where it is simulated
    is_clear: bool  # whether the saving stands out from the noise of simulation
    cost: float | None  # None where the file gives no price
    saved_per_cost: float | None
    net_saving: float | None  # the price of the downtime saved, less the cost


class ServiceRanking(Result, frozen=True, kw_only=True):
    """One more copy, spare or crew in a single ranking, with the system as it is to compare them with."""

    availability: float
    unavailability: float
    is_bound: bool
    cost_rate: float | None
    crews: int
    stock: dict[str, int]
    inspection: dict[str, float]
    centroid_pick: str | None  # the component that the centroid rule would copy
    options: tuple[ServiceOption, ...]  # the most downtime saved for the money first; then those unpriced
    left_out: int  # options that there was no time to try, which promised the least
