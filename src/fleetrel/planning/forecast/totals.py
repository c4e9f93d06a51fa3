"""Forecasts summed over fleets, each sum at one horizon and in one unit."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import chain

import numpy as np
import polars as pl
from msgspec.structs import replace

from fleetrel.base.arrays import Array, floats
from fleetrel.life.groups import Grouped
from fleetrel.life.results import LifeResult
from fleetrel.numerics.segments import slices
from fleetrel.planning.forecast.count_distribution import Counts, figures
from fleetrel.planning.forecast.group_forecast import forecast_groups, periods_of, spares_of
from fleetrel.planning.horizons import factor, period_count
from fleetrel.planning.in_service import buckets, kept, running
from fleetrel.planning.options import PlanningOptions
from fleetrel.planning.results import Forecast, ForecastTotal

_ROWS = 60_000
_TINY = 1e-200
# Correlations between groups, set by simulation: of their fits' errors, and of those from the choice of law.
_SHARED_FIT, _SHARED_LAW = 0.01, 0.5


@dataclass(frozen=True)
class _Sum:
    component: str | None
    unit: str | None
    horizon: float
    periods: int
    members: dict[int, float]  # the horizon in each group's own unit
    left_out: int


def forecast_totals(
    lives: pl.DataFrame,
    life_results: Sequence[LifeResult],
    forecasts: Sequence[Forecast | None],
    options: PlanningOptions,
    confidence: float,
) -> list[ForecastTotal]:
    """For all components together, then for each one: wherever two groups or more can be summed."""
    own = {k: forecast for k, forecast in enumerate(forecasts) if forecast}
    sums = list(_sums(life_results, own, options))
    known = {(k, each.horizon, len(each.periods)): each for k, each in own.items()}
    wanted = [[(k, horizon, total.periods) for k, horizon in total.members.items()] for total in sums]
    if missing := [key for key in dict.fromkeys(chain(*wanted)) if key not in known]:
        known.update(_forecast_again(lives, life_results, missing, options, confidence))
    return [
        _total(total, [known[key] for key in keys], options, confidence)
        for total, keys in zip(sums, wanted, strict=True)
    ]


def _sums(groups: Sequence[LifeResult], own: dict[int, Forecast], options: PlanningOptions) -> Iterator[_Sum]:
    # A bare number is a different span in each unit.
    bare = options.horizon is not None and options.horizon_unit is None
    convert = cache(factor)

    def within(component: str | None, picked: list[int]) -> Iterator[_Sum]:
        units = list(dict.fromkeys(groups[k].time_unit for k in picked))
        kind = {unit: unit if bare else next(u for u in units if convert(unit, u)) for unit in units}
        for places in buckets([(kind[groups[k].time_unit],) for k in picked]):
            alike = [picked[place] for place in places]
            if len(alike) < 2 or (component is None and len({groups[k].component for k in alike}) < 2):
                continue
            # The horizon of the middle unit in service, so that the odd small group does not set it.
            base = groups[alike[0]].time_unit
            ranked = sorted(alike, key=lambda k: own[k].horizon * (convert(groups[k].time_unit, base) or 1))
            behind = np.cumsum([float(own[k].in_service) for k in ranked])
            middle = ranked[np.searchsorted(behind, behind[-1] / 2)]
            unit, horizon = groups[middle].time_unit, own[middle].horizon
            members = {k: horizon * (convert(unit, groups[k].time_unit) or 1) for k in alike}
            periods = period_count(horizon, unit, options)
            yield _Sum(component, unit, horizon, periods, members, len(picked) - len(alike))

    yield from within(None, list(own))
    by_component: dict[str, list[int]] = {}
    for k in own:
        by_component.setdefault(groups[k].component, []).append(k)
    for component in sorted(by_component):
        yield from within(component, by_component[component])


def _forecast_again(
    lives: pl.DataFrame,
    groups: Sequence[LifeResult],
    keys: list[tuple[int, float, int]],
    options: PlanningOptions,
    confidence: float,
) -> Iterator[tuple[tuple[int, float, int], Forecast]]:
    """Each key is a group, a horizon and a number of periods."""
    grouped, in_service = Grouped(lives), running(lives)
    sizes = np.minimum([groups[k].lives for k, _, _ in keys], _ROWS).astype(np.intp) + 100
    for same in buckets([periods for _, _, periods in keys]):
        asked = replace(options, periods=keys[same[0]][2])
        for chunk in slices(sizes[same], _ROWS):
            picked = [keys[place] for place in same[chunk]]
            part = grouped.lives(np.array([k for k, _, _ in picked]))
            own, horizons = [groups[k] for k, _, _ in picked], floats([horizon for _, horizon, _ in picked])
            service = kept(part, in_service[part.row])
            found = forecast_groups(service, lives["unit"], own, horizons, asked, confidence)
            yield from ((key, each) for key, each in zip(picked, found, strict=True) if each)


def _total(total: _Sum, parts: list[Forecast], options: PlanningOptions, confidence: float) -> ForecastTotal:
    rows = [(*part.periods, part, part.spares) for part in parts]
    each = floats([[(one.expected or 0.0, one.mean, one.deviation) for one in row] for row in rows])
    points, means, deviations = each.transpose(2, 0, 1)
    expected, mean, variance = points.sum(axis=0), means.sum(axis=0), _variance(parts, means, deviations)
    units = sum(part.in_service for part in parts)
    ceiling = np.append(np.full(total.periods + 1, float(units)), np.inf)
    # A fit to few failures expects too many, by about as much as its mean lies above it. Such biases add
    # up while the errors average out, so each bound is set about a centre on its own side.
    means = np.maximum(means, _TINY)
    least = np.minimum(points**2 / np.maximum(points, means), means)
    low = Counts.single(
        least.sum(axis=0), _variance(parts, least, deviations * np.sqrt(least / means)), ceiling
    )
    high = Counts.single(np.maximum(expected, mean), variance, ceiling)
    lower, upper = low.interval(confidence)[0], high.interval(confidence)[1]
    if all(part.expected is None for part in parts):
        expected = np.full(len(mean), np.nan)
    *periods, first, replaced = figures(expected, lower, upper, mean, np.sqrt(variance))
    return ForecastTotal(
        **first,
        horizon=total.horizon,
        in_service=units,
        periods=periods_of(periods, total.horizon),
        spares=spares_of(replaced, first, high.quantile(options.service_level)[-2:].max(), options),
        component=total.component,
        time_unit=total.unit,
        groups=len(parts),
        warnings=tuple(_warnings(total, parts)),
    )


def _variance(parts: list[Forecast], means: Array, deviations: Array) -> Array:
    """Of the sums of each column. Like fleets err alike, above all in the law that they choose."""
    units, disagreement = floats([(part.in_service, part.disagreement) for part in parts]).T[..., None]
    of_fit = np.sqrt(np.maximum(deviations**2 - means * np.maximum(1 - means / units, 0.0), 0.0))
    variance = (deviations**2).sum(axis=0)
    for correlation, errors in (
        (_SHARED_FIT, of_fit),
        (_SHARED_LAW, np.minimum(disagreement * means, of_fit)),
    ):
        variance += correlation * (errors.sum(axis=0) ** 2 - (errors**2).sum(axis=0))
    return floats(variance)


def _warnings(total: _Sum, parts: list[Forecast]) -> Iterator[str]:
    if total.left_out:
        yield f"Groups whose ages are in another unit ({total.left_out:,}) are not in this sum."
    if unfitted := sum(part.law is None for part in parts):
        yield f"Groups with no fitted law ({unfitted:,}) add to the upper bound, but not to the estimate."
    beyond = sum(part.extrapolated * (part.expected or 0.0) for part in parts)
    if beyond > 0.5 * (expected := sum(part.expected or 0.0 for part in parts)):
        yield f"Of the expected failures, {beyond / expected:.0%} fall at ages that their fleet has not seen."
