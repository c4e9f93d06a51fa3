"""Which groups' forecasts are summed together, and at what common horizon."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fleetrel.life.results import LifeResult
from fleetrel.planning.batching import indices_by_key
from fleetrel.planning.horizons import calendar_usage, choose_period_count
from fleetrel.planning.options import PlanningOptions
from fleetrel.planning.results import Forecast
from fleetrel.planning.time_units import calendar_span, factor_or_none


class ForecastKey(NamedTuple):
    """Identifies one forecast of one group."""

    group: int
    horizon: float  # in the group's own time unit
    periods: int


@dataclass(frozen=True)
class TotalScope:
    """The forecasts that one total sums."""

    component: str | None  # None: all components
    time_unit: str | None
    horizon: float
    periods: int
    members: list[ForecastKey]
    left_out: int  # groups that belong, but whose time unit keeps them out


class _Clock(NamedTuple):
    """What a group's horizon is measured by: its own time unit, or the calendar if its usage gives one."""

    unit: str | None
    age_per_unit: float

    @classmethod
    def of(cls, group: LifeResult, options: PlanningOptions) -> "_Clock":
        usage = calendar_usage(group, options)
        return cls("days", usage) if usage else cls(group.time_unit, 1.0)

    def age_in(self, span: float, unit: str | None) -> float:
        """The age that the group gains in a span, whose unit is known to convert to the clock's."""
        return span * (factor_or_none(unit, self.unit) or 1) * self.age_per_unit


def total_scopes(
    groups: Sequence[LifeResult], forecasts: Mapping[int, Forecast], options: PlanningOptions
) -> Iterator[TotalScope]:
    """Yield the totals to make: over all components, then for each one. `forecasts` are by group index.

    A total needs two groups, and the one over all components needs two components.
    """
    by_component = indices_by_key(
        group.component if k in forecasts else None for k, group in enumerate(groups)
    )
    selections: list[tuple[str | None, list[int]]] = [(None, list(forecasts))]
    selections += [(component, by_component[component].tolist()) for component in sorted(by_component)]
    clocks = {k: _Clock.of(groups[k], options) for k in forecasts}
    # A horizon given as an age is a different span of the calendar in each unit.
    is_age = options.horizon is not None and (
        options.horizon_unit is None
        or any(groups[k].usage and not forecasts[k].horizon_days for k in forecasts)
    )
    for component, selected in selections:
        for members in _split_by_time_unit(selected, clocks, is_age):
            if len(members) < 2 or (component is None and len({groups[k].component for k in members}) < 2):
                continue
            median = _group_with_median_horizon(members, clocks, forecasts)
            days = forecasts[median].horizon_days
            horizon, unit = calendar_span(days) if days else (forecasts[median].horizon, clocks[median].unit)
            periods = choose_period_count(days or horizon, clocks[median].unit, options)
            keys = [ForecastKey(k, clocks[k].age_in(horizon, unit), periods) for k in members]
            yield TotalScope(component, unit, horizon, periods, keys, len(selected) - len(members))


def _split_by_time_unit(selected: list[int], clocks: Mapping[int, _Clock], is_age: bool) -> list[list[int]]:
    """Split group indices into sets that can share a horizon. Units that convert can, unless it `is_age`."""
    sets_by_unit: dict[str | None, list[int]] = {}
    for k in selected:
        unit = clocks[k].unit
        if not is_age:
            unit = next((other for other in sets_by_unit if factor_or_none(unit, other)), unit)
        sets_by_unit.setdefault(unit, []).append(k)
    return list(sets_by_unit.values())


def _group_with_median_horizon(
    members: list[int], clocks: Mapping[int, _Clock], forecasts: Mapping[int, Forecast]
) -> int:
    """Return the group whose horizon is the median over units in service, so no small group sets it."""
    common_unit = clocks[members[0]].unit
    ranked = sorted(members, key=lambda k: forecasts[k].horizon / clocks[k].age_in(1.0, common_unit))
    units_so_far = np.cumsum([float(forecasts[k].in_service) for k in ranked])
    return ranked[int(np.searchsorted(units_so_far, units_so_far[-1] / 2))]
