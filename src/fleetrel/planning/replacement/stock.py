"""The spares that it takes to follow the advice on replacement, which a stock for failures alone would lack.

A unit is then renewed when it fails or reaches the advised age, and at once if it is past that age.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

import msgspec
import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from fleetrel.base.arrays import Array, Indices, floats, ignore_float_errors
from fleetrel.life.fitted_law import FittedLaw
from fleetrel.life.groups import GroupedLives, Lives
from fleetrel.life.laws.protocol import ParametricLaw
from fleetrel.planning.batching import select_rows
from fleetrel.planning.downtime import Downtime
from fleetrel.planning.forecast.count_distribution import CountDistribution
from fleetrel.planning.forecast.renewal import RenewalLattice
from fleetrel.planning.forecast.spares import demand_per_unit
from fleetrel.planning.horizons import calendar_usage
from fleetrel.planning.in_service import (
    HazardOfAge,
    failure_probability,
    in_service_mask,
    running_units,
    unit_paces,
)
from fleetrel.planning.options import PlanningOptions
from fleetrel.planning.populations.parts import rows_of_populations
from fleetrel.planning.populations.results import PlannedGroup
from fleetrel.planning.results import BaseForecast, Replacement

ForecastT = TypeVar("ForecastT", bound=BaseForecast)

_LATTICE = RenewalLattice(steps=384, first_step_panels=8)  # fine, since planned replacements come on time
_EDGES = np.append([0.0, 1e-6], np.linspace(0.0, 1.0, 25)[1:])  # the first span holds the overdue units
_MAX_AGES = 200  # more distinct ages are rounded to so many
_NOTABLE = 0.05  # fewer further spares than this are not mentioned


class AdvisedDemand(NamedTuple):
    """The demand for spares among units that have an advised age, by the law behind that advice."""

    if_run_to_failure: float
    mean: float
    variance: float


@dataclass(frozen=True)
class _ReplacedAt:
    """A law under which no unit outlives an age."""

    law: ParametricLaw
    age: float

    def take(self, rows: Indices) -> "_ReplacedAt":
        return _ReplacedAt(self.law.take(rows), self.age)

    def cumulative_hazard(self, age: ArrayLike) -> Array:
        return np.where(floats(age) < self.age, self.law.cumulative_hazard(age), np.inf)


class AdvisedDemands:
    """Works out the demand of any group that is advised to replace, over any horizon."""

    def __init__(self, table: pl.DataFrame, groups: Sequence[PlannedGroup], options: PlanningOptions) -> None:
        self._table, self._groups, self._options = table, groups, options
        self._grouped, self._in_service = GroupedLives(table), in_service_mask(table)
        self._known: dict[tuple[int, float], list[AdvisedDemand]] = {}

    def within(self, horizons: Mapping[int, float]) -> list[AdvisedDemand]:
        """Return the demand of each advised part of these groups. Each horizon is in its group's own unit."""
        for k, horizon in horizons.items():
            if (k, horizon) not in self._known:
                self._known[k, horizon] = (
                    list(self._of_group(k, horizon)) if is_advised(self._groups[k]) else []
                )
        return [demand for key in horizons.items() for demand in self._known[key]]

    def _of_group(self, index: int, horizon: float) -> Iterator[AdvisedDemand]:
        group, lives = self._groups[index], self._grouped.lives(np.array([index]))
        lives = select_rows(lives, self._in_service[lives.row])
        parts = [(lives, {"weibull": group.pooled.fit} if group.pooled else group.fits, group.replacement)]
        if group.populations:
            rows = rows_of_populations(lives, self._table, group, group.populations)
            parts = [
                (rows.single_group(k), each.fits, each.replacement)
                for k, each in enumerate(group.populations)
            ]
        usage = floats([calendar_usage(group, self._options) or np.nan])
        age_gained = horizon * ((group.forecast and group.forecast.running_share) or 1.0)
        for k, (units, fits, advice) in enumerate(parts):
            if len(units.row) and advice and advice.law and (age := _advised_age(advice)):
                law = FittedLaw.stack(advice.law, [fits[advice.law]]).law
                pace, is_current = unit_paces(units, self._table, usage), k == len(parts) - 1
                to_failure, _ = _demand(law, units, pace, age_gained, renewed_alike=is_current)
                advised = _demand(_ReplacedAt(law, age), units, pace, age_gained, renewed_alike=is_current)
                yield AdvisedDemand(to_failure, *advised)


def is_advised(group: PlannedGroup) -> bool:
    """Tell whether the group, or some batch or vintage of it, is advised to replace at an age."""
    of_parts = (each.replacement for each in group.populations or ())
    return any(map(_advised_age, (group.replacement, *of_parts)))


def with_advised_stock(forecast: ForecastT, demands: Sequence[AdvisedDemand]) -> ForecastT:
    """Raise the stock to what following the advice takes, if that is more than going on as now.

    The advised units' own demand takes the place of their failures, and the other failures stay as forecast.
    """
    if not demands:
        return forecast
    spares = forecast.spares
    failures = spares.expected or 0.0
    to_failure, mean, variance = floats(demands).sum(axis=0).tolist()
    others = max(failures - to_failure, 0.0)
    mean, variance = mean + others, variance + spares.deviation**2 * others / (failures or 1.0)
    demand = CountDistribution.from_moments(floats([mean]), floats([variance]), floats([np.inf]))
    [stock] = demand.quantile(spares.service_level).tolist()
    if stock < spares.stock or mean - failures < max(spares.planned or 0.0, _NOTABLE):
        return forecast
    advised = msgspec.structs.replace(spares, stock=int(stock), planned=mean - failures, planned_by="advice")
    return msgspec.structs.replace(forecast, spares=advised)


def _advised_age(advice: Replacement | None) -> float | None:
    return advice.age.value if advice and advice.verdict == "replace" and advice.age else None


@ignore_float_errors
def _demand(
    law: HazardOfAge, lives: Lives, pace: Array, age_gained: float, *, renewed_alike: bool
) -> tuple[float, float]:
    """Return the mean and variance of the spares that one group's units take.

    A bad batch or an earlier vintage is not `renewed_alike`, so only its first renewals are counted.
    """
    if len(lives.row) > _MAX_AGES and (step := lives.lower.max() / _MAX_AGES):
        lives, pace = replace(lives, lower=np.round(lives.lower / step) * step), pace.round(1)
    units = running_units(lives, pace, Downtime.none(1))
    age = units.ages.age[:, None]
    renewed_by = failure_probability(law, age, age + age_gained * units.pace[:, None] * _EDGES[1:])
    first = np.diff(renewed_by, prepend=0.0)
    later = np.zeros((2, *first.shape))
    if renewed_alike:
        at_once = np.ones((1, _LATTICE.steps + 1), np.complex128)
        later = _LATTICE.renewal_moments(law, floats([age_gained]), _EDGES, at_once, units)
    mean, mean_square = demand_per_unit(first, *later)
    return float(units.ages.total(mean)[0]), float(units.ages.total(np.fmax(mean_square - mean**2, 0.0))[0])
