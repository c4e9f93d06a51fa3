"""Which groups' forecasts are summed together, and at what common horizon."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fleetrel.life.results import LifeResult
from fleetrel.planning.batching import indices_by_key
from fleetrel.planning.horizons import choose_period_count
from fleetrel.planning.options import PlanningOptions
from fleetrel.planning.results import Forecast
from fleetrel.planning.time_units import factor_or_none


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
    for component, selected in selections:
        for members in _split_by_time_unit(selected, groups, options):
            if len(members) < 2 or (component is None and len({groups[k].component for k in members}) < 2):
                continue
            median = _group_with_median_horizon(members, groups, forecasts)
            unit, horizon = groups[median].time_unit, forecasts[median].horizon
            periods = choose_period_count(horizon, unit, options)
            keys = [ForecastKey(k, _convert(horizon, unit, groups[k].time_unit), periods) for k in members]
            yield TotalScope(component, unit, horizon, periods, keys, len(selected) - len(members))


def _split_by_time_unit(
    selected: list[int], groups: Sequence[LifeResult], options: PlanningOptions
) -> list[list[int]]:
    """Split group indices into sets that can share a horizon.

    Units that convert can, unless the horizon was given as a bare number: that is a different span in each.
    """
    is_bare_number = options.horizon is not None and options.horizon_unit is None
    sets_by_unit: dict[str | None, list[int]] = {}
    for k in selected:
        unit = groups[k].time_unit
        if not is_bare_number:
            unit = next((other for other in sets_by_unit if factor_or_none(unit, other)), unit)
        sets_by_unit.setdefault(unit, []).append(k)
    return list(sets_by_unit.values())


def _group_with_median_horizon(
    members: list[int], groups: Sequence[LifeResult], forecasts: Mapping[int, Forecast]
) -> int:
    """Return the group whose horizon is the median over units in service, so no small group sets it."""
    common_unit = groups[members[0]].time_unit
    ranked = sorted(members, key=lambda k: _convert(forecasts[k].horizon, groups[k].time_unit, common_unit))
    units_so_far = np.cumsum([float(forecasts[k].in_service) for k in ranked])
    return ranked[int(np.searchsorted(units_so_far, units_so_far[-1] / 2))]


def _convert(horizon: float, source: str | None, target: str | None) -> float:
    """Convert a horizon between two time units that are known to convert."""
    return horizon * (factor_or_none(source, target) or 1)
