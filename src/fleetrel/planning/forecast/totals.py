"""Forecasts summed over fleets. The method is under "Sums" in docs/methods/planning.md."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl
from msgspec.structs import replace

from fleetrel.base.arrays import Array, floats
from fleetrel.life.groups import GroupedLives
from fleetrel.life.results import LifeResult
from fleetrel.planning.batching import chunk_indices, indices_by_key, select_rows
from fleetrel.planning.downtime import measure_downtime
from fleetrel.planning.forecast.count_distribution import CountDistribution, prediction_fields
from fleetrel.planning.forecast.fit_uncertainty import TINY
from fleetrel.planning.forecast.group_forecast import forecast_groups
from fleetrel.planning.forecast.periods import build_periods, count_ceilings
from fleetrel.planning.forecast.spares import build_spares, required_stock
from fleetrel.planning.forecast.total_scopes import ForecastKey, TotalScope, total_scopes
from fleetrel.planning.in_service import in_service_mask
from fleetrel.planning.options import PlanningOptions
from fleetrel.planning.results import Forecast, ForecastTotal

# Both correlations between groups were set by simulation.
_FIT_ERROR_CORRELATION = 0.01
_LAW_CHOICE_CORRELATION = 0.5
_MOSTLY_EXTRAPOLATED = 0.5  # as a share of the expected failures


def forecast_totals(
    table: pl.DataFrame,
    life_results: Sequence[LifeResult],
    forecasts: Sequence[Forecast | None],
    options: PlanningOptions,
    confidence: float,
) -> list[ForecastTotal]:
    """Sum the forecasts over all components and then for each one, wherever two groups or more can be summed.

    `life_results` and `forecasts` have an entry for each group in the table of lives, sorted by fleet and
    component. A group whose horizon or periods differ from a total's is forecast again from the table.
    """
    by_group = {k: forecast for k, forecast in enumerate(forecasts) if forecast}
    scopes = list(total_scopes(life_results, by_group, options))
    by_key = {ForecastKey(k, given.horizon, len(given.periods)): given for k, given in by_group.items()}
    missing = list(dict.fromkeys(key for scope in scopes for key in scope.members if key not in by_key))
    if missing:
        by_key.update(_forecast_again(table, life_results, missing, options, confidence))
    return [
        _sum_forecasts(scope, [by_key[key] for key in scope.members], options.service_level, confidence)
        for scope in scopes
    ]


def _forecast_again(
    table: pl.DataFrame,
    life_results: Sequence[LifeResult],
    keys: list[ForecastKey],
    options: PlanningOptions,
    confidence: float,
) -> Iterator[tuple[ForecastKey, Forecast]]:
    """Yield each key with a new forecast at its horizon and number of periods."""
    grouped, is_in_service = GroupedLives(table), in_service_mask(table)
    for periods, picked in indices_by_key(key.periods for key in keys).items():
        with_periods = replace(options, periods=periods)
        for chunk in chunk_indices([life_results[keys[k].group] for k in picked]):
            chunk_keys = [keys[k] for k in picked[chunk]]
            lives = grouped.lives(np.array([key.group for key in chunk_keys]))
            in_service = select_rows(lives, is_in_service[lives.row])
            groups = [life_results[key.group] for key in chunk_keys]
            horizons = floats([key.horizon for key in chunk_keys])
            downtime = measure_downtime(lives, table, groups)
            forecasts = forecast_groups(
                in_service, table, groups, horizons, downtime, with_periods, confidence
            )
            yield from ((chunk_keys[k], forecast) for k, forecast in forecasts.items())


def _sum_forecasts(
    scope: TotalScope, forecasts: list[Forecast], service_level: float, confidence: float
) -> ForecastTotal:
    """Sum forecasts that have the same horizon and periods.

    A fit to few failures expects too many, by about as much as its mean lies above its estimate. Such biases
    add up while the errors average out, so each bound is set about a centre on its own side: the lower about
    Σ expected² / mean, and the upper about the greater of Σ expected and Σ mean.
    """
    counts = [(*forecast.periods, forecast, forecast.spares) for forecast in forecasts]
    estimates = floats([[count.expected or 0.0 for count in row] for row in counts])
    means = floats([[count.mean for count in row] for row in counts])
    deviations = floats([[count.deviation for count in row] for row in counts])
    expected, mean = estimates.sum(axis=0), means.sum(axis=0)
    variance = _variance_of_sum(forecasts, means, deviations)
    units = sum(forecast.in_service for forecast in forecasts)
    ceiling = count_ceilings(floats([units]), scope.periods).ravel()

    means = np.maximum(means, TINY)
    low_means = np.minimum(estimates**2 / np.maximum(estimates, means), means)
    low_variance = _variance_of_sum(forecasts, low_means, deviations * np.sqrt(low_means / means))
    low_side = CountDistribution.from_moments(low_means.sum(axis=0), low_variance, ceiling)
    high_side = CountDistribution.from_moments(np.maximum(expected, mean), variance, ceiling)
    lower, _ = low_side.interval(confidence)
    _, upper = high_side.interval(confidence)
    [stock] = required_stock(high_side, len(ceiling), service_level)

    if all(forecast.expected is None for forecast in forecasts):
        expected = np.full(len(mean), np.nan)
    *by_period, first_failures, demand = prediction_fields(expected, lower, upper, mean, np.sqrt(variance))
    return ForecastTotal(
        **first_failures,
        horizon=scope.horizon,
        in_service=units,
        periods=build_periods(by_period, scope.horizon),
        spares=build_spares(demand, first_failures, stock, service_level),
        component=scope.component,
        time_unit=scope.time_unit,
        groups=len(forecasts),
        warnings=tuple(_total_warnings(scope, forecasts)),
    )


def _variance_of_sum(forecasts: list[Forecast], means: Array, deviations: Array) -> Array:
    """Return the variance of each count's sum over the groups, from arrays of the shape (groups, counts).

    Similar fleets err alike, above all in the law that they choose, so their errors are correlated. A group's
    fit error is taken to be whatever its variance has beyond a binomial's.
    """
    units = floats([forecast.in_service for forecast in forecasts])[:, None]
    disagreement = floats([forecast.disagreement for forecast in forecasts])[:, None]
    binomial_variances = means * np.maximum(1 - means / units, 0.0)
    fit_errors = np.sqrt(np.maximum(deviations**2 - binomial_variances, 0.0))
    law_errors = np.minimum(disagreement * means, fit_errors)
    variance = (deviations**2).sum(axis=0)
    for correlation, errors in ((_FIT_ERROR_CORRELATION, fit_errors), (_LAW_CHOICE_CORRELATION, law_errors)):
        cross_products = errors.sum(axis=0) ** 2 - (errors**2).sum(axis=0)
        variance += correlation * cross_products
    return floats(variance)


def _total_warnings(scope: TotalScope, forecasts: list[Forecast]) -> Iterator[str]:
    """Warn of groups that are left out or have no law, and of a total that is mostly extrapolated."""
    if scope.left_out:
        yield f"Groups whose ages are in another unit ({scope.left_out:,}) are not in this sum."
    if unfitted := sum(forecast.law is None for forecast in forecasts):
        yield f"Groups with no fitted law ({unfitted:,}) add to the upper bound, but not to the estimate."
    expected = sum(forecast.expected or 0.0 for forecast in forecasts)
    beyond = sum(forecast.extrapolated * (forecast.expected or 0.0) for forecast in forecasts)
    if beyond > _MOSTLY_EXTRAPOLATED * expected:
        yield f"Of the expected failures, {beyond / expected:.0%} fall at ages that their fleet has not seen."
