"""Fit, forecast and advise on each part of a group that has a bad batch or two vintages."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl
from msgspec.structs import replace

from fleetrel.base.arrays import floats
from fleetrel.base.json_result import finite_or_none
from fleetrel.life.analysis import analyse_lives
from fleetrel.life.fitted_law import FittedLaw
from fleetrel.life.fitting.batch import LifeBatch
from fleetrel.life.groups import Lives
from fleetrel.life.options import LifeOptions
from fleetrel.life.results import Curve, LifeResult
from fleetrel.numerics.segments import Segments
from fleetrel.planning.batching import select_rows
from fleetrel.planning.downtime import Downtime
from fleetrel.planning.forecast.model_average import plausible_laws
from fleetrel.planning.in_service import current_ages, in_service_mask
from fleetrel.planning.options import PlanningOptions
from fleetrel.planning.pooling.fit import fit_pools, pooled_laws
from fleetrel.planning.populations.detection import Differences
from fleetrel.planning.populations.forecast import forecast_parts, sum_parts
from fleetrel.planning.populations.parts import divide_group, population_as_group
from fleetrel.planning.populations.results import Batch, Population, PopulationKind
from fleetrel.planning.replacement.advice import advise_replacement
from fleetrel.planning.replacement.swapping import count_worth_swapping
from fleetrel.planning.results import Forecast, Prediction

MAX_BATCH_LAWS = 6  # for one group; the bad batches beyond the worst few share the last
_MIN_FAILURES_FOR_OWN_LAW = 5
_CURVE_POINTS = 41


class PartsPlan(NamedTuple):
    """The plan of a group that is divided."""

    populations: tuple[Population, ...]
    batches: tuple[Batch, ...] | None  # with the advice for those that stand out
    forecast: Forecast | None


def plan_parts(
    lives: Lives,
    table: pl.DataFrame,
    group: LifeResult,
    found: Differences,
    horizon: float,
    downtime: Downtime,
    life_options: LifeOptions,
    options: PlanningOptions,
) -> PartsPlan:
    """Plan one group by its parts. `lives` and `downtime` are of that group alone."""
    confidence = life_options.confidence
    names = [batch.name for batch in found.bad_batches]
    own_law, shared_law = names[: MAX_BATCH_LAWS - 1], tuple(names[MAX_BATCH_LAWS - 1 :])
    batch_sets = [(name,) for name in own_law] + [shared_law] * bool(shared_law)
    parts = divide_group(lives, table, group, batch_sets, found.change)
    populations = _fit_parts(parts, table, batch_sets, found.change, life_options)

    in_service = select_rows(parts, in_service_mask(table[parts.row]))
    as_groups = [population_as_group(group, population) for population in populations]
    [costs] = options.costs_of([(group.fleet, group.component)])
    ages = current_ages(in_service)
    advice = advise_replacement(ages, as_groups, [costs] * len(populations), confidence)
    all_in_service = in_service.select_rows(Segments(np.array([len(in_service.row)])), slice(None))
    forecasts = forecast_parts(
        all_in_service, table, group, populations, horizon, downtime, options, confidence
    )
    age_gained = horizon * float(downtime.running_share[0])
    swaps = count_worth_swapping(ages, as_groups, age_gained, costs, confidence) if costs else {}
    planned = tuple(
        replace(
            population,
            unreliability=_unreliability(population),
            in_service=int(units),
            first_failures=_first_failures(forecasts[k]) if k in forecasts else None,
            replacement=advice.get(k),
            worth_swapping=swaps.get(k),
        )
        for k, (population, units) in enumerate(zip(populations, ages.total(), strict=True))
    )
    advice_by_batch = {name: each.replacement for each in planned for name in each.batches}
    batches = [replace(batch, replacement=advice_by_batch.get(batch.name)) for batch in found.batches]
    forecast = sum_parts(forecasts, planned, options.service_level, confidence) if forecasts else None
    return PartsPlan(planned, tuple(batches) or None, forecast)


def _fit_parts(
    parts: Lives,
    table: pl.DataFrame,
    batch_sets: Sequence[tuple[str, ...]],
    change: str | None,
    options: LifeOptions,
) -> list[Population]:
    """Fit the laws to each part as to a group of its own, in the order of `divide_group`."""
    # The parts' names keep their order, and their failure modes are not fitted again.
    names = pl.Series(parts.groups.group_of_row).cast(pl.String).str.zfill(3)
    results = analyse_lives(table[parts.row].with_columns(fleet=names, mode=pl.lit(None, pl.String)), options)
    kinds: list[PopulationKind] = ["bad_batch" for _ in batch_sets]
    kinds += ["earlier_vintage", "current"] if change else ["current"]
    populations = []
    for k, (kind, result) in enumerate(zip(kinds, results, strict=True)):
        laws = {"weibull", *(law.name for law in plausible_laws(result))} if result.best else set()
        population = Population(
            kind=kind,
            batches=batch_sets[k] if kind == "bad_batch" else (),
            installed_before=change if kind == "earlier_vintage" else None,
            lives=result.lives,
            failures=result.failures,
            exposure=result.exposure,
            oldest=result.oldest,
            best=result.best,
            trend=result.trend,
            phases=result.phases,
            fits={name: fit for name, fit in result.fits.items() if name in laws},
        )
        populations.append(population)
    return (
        _lend_shape(populations, parts, options)
        if "weibull" in options.laws and not options.fixed
        else populations
    )


def _lend_shape(populations: list[Population], parts: Lives, options: LifeOptions) -> list[Population]:
    """Give each part with too few failures for a law the Weibull shape of the part that has most."""
    failures = floats([population.failures for population in populations])
    lender, borrowers = int(np.argmax(failures)), np.flatnonzero(failures < _MIN_FAILURES_FOR_OWN_LAW)
    if not len(borrowers) or lender in borrowers:
        return populations
    pairs = np.column_stack([borrowers, np.full(len(borrowers), lender)]).ravel()
    fit = fit_pools(
        Segments(np.full(len(borrowers), 2)), LifeBatch.from_lives(parts).take(pairs), np.ones(len(pairs))
    )
    fitted = np.flatnonzero(fit.has_estimate[::2])
    revised = list(populations)
    for k, law in zip(borrowers[fitted], pooled_laws(fit, 2 * fitted, options.confidence), strict=True):
        revised[k] = replace(
            revised[k], best="weibull", trend=law.trend, fits={"weibull": law.fit}, borrows_shape=True
        )
    return revised


def _unreliability(population: Population) -> Curve | None:
    if population.best is None:
        return None
    ages = np.linspace(0.0, population.oldest, _CURVE_POINTS)
    law = FittedLaw.from_fit(population.best, population.fits[population.best]).law
    return Curve(tuple(ages.tolist()), tuple(map(finite_or_none, law.unreliability(ages))))


def _first_failures(forecast: Forecast) -> Prediction:
    return Prediction(**{name: getattr(forecast, name) for name in Prediction.__struct_fields__})
