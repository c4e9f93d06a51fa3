"""How a system is kept running, as its file says: repairs, spares, inspections, crews and their prices."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fleetrel.base.arrays import Array, ignore_float_errors
from fleetrel.life.laws.protocol import Law

# A duration is tabulated at these cumulative hazards, which leave out chances below one in a billion.
TABLE_LOG_HAZARDS = np.linspace(-21.0, 3.5, 2048)
NEVER = 1e250  # stands for an infinite time where it must be interpolated

_PROBES = np.geomspace(1e-6, 30.0, 40)  # multiples of the mean, at which a constant hazard is looked for


@dataclass(frozen=True, eq=False)
class Duration:
    """A length of time, such as a life or a repair: random by a law or, with no law, fixed at its mean."""

    mean: float
    law: Law | None = None

    @classmethod
    @ignore_float_errors
    def of(cls, law: Law) -> "Duration":
        return cls(float(law.mean()), law)

    @cached_property
    @ignore_float_errors
    def rate(self) -> float | None:
        """The hazard rate if it is constant, however the law is written; otherwise None."""
        if self.law is None:
            return None
        if self.mean == math.inf:
            return 0.0 if self.law.cumulative_hazard(NEVER) == 0 else None
        ages = self.mean * _PROBES
        rates = self.law.cumulative_hazard(ages) / ages
        return float(rates[0]) if rates[0] > 0 and np.allclose(rates, rates[0], rtol=1e-9, atol=0) else None

    @cached_property
    def key(self) -> object:
        """Equal for durations that are known to be alike."""
        if self.law is None:
            return "fixed", self.mean
        return self if self.rate is None else ("exponential", f"{self.rate:.13g}")

    @cached_property
    @ignore_float_errors
    def table(self) -> Array:
        """The time at which the law reaches each of `TABLE_LOG_HAZARDS`, to draw from."""
        hazards = np.exp(TABLE_LOG_HAZARDS)
        if self.law is None:
            return np.full(hazards.shape, self.mean)
        return np.clip(self.law.age_at(hazards) if self.rate is None else hazards / self.rate, 0.0, NEVER)

    def quantile(self, probability: float) -> float:
        return float(np.interp(math.log(-math.log1p(-probability)), TABLE_LOG_HAZARDS, self.table))


class SpareStore(NamedTuple):
    """The spares that all the copies of a component share. Each failure orders one more."""

    stock: int
    lead_time: Duration
    holding_cost: float = 0.0  # for each unit of stock and of time


class Upkeep(NamedTuple):
    """How one component is kept running."""

    component: str = ""
    repair: Duration | None = None
    store: SpareStore | None = None
    inspection: float | None = None  # the interval; a failure is hidden until its next multiple
    inspection_cost: float = 0.0  # of inspecting one copy once
    capacity: float | None = None  # its share of full output

    @property
    def is_mended(self) -> bool:
        return self.repair is not None or self.inspection is not None


class ServiceTerms(NamedTuple):
    """What a file says of the service of its whole system."""

    crews: int | None = None  # None: one for each part
    crew_cost: float = 0.0  # for a crew and a unit of time
    downtime_cost: float = 0.0  # for a unit of time with all output lost
    availability: float | None = None  # for a plan to reach
