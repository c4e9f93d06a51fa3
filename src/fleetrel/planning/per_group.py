"""The plan of each group, which depends on its own rows and the options alone."""

from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np
import polars as pl
from msgspec.structs import replace

from fleetrel.base.arrays import Indices, floats
from fleetrel.life.groups import Grouped, Lives
from fleetrel.life.results import LifeResult
from fleetrel.planning.forecast.backtest import backtest_groups, backtest_warnings
from fleetrel.planning.forecast.dated_lives import Dated
from fleetrel.planning.forecast.group_forecast import forecast_groups, forecast_warnings
from fleetrel.planning.horizons import asked_horizon, horizon_of, in_words
from fleetrel.planning.in_service import ages_of, kept, running
from fleetrel.planning.options import PlanningOptions
from fleetrel.planning.recurrence.analysis import recurrence_groups, recurrence_warnings
from fleetrel.planning.replacement.burn_in import burn_in_groups
from fleetrel.planning.replacement.replacement_age import replace_groups, replacement_warnings
from fleetrel.planning.results import GroupPlan


def plan_groups(
    lives: pl.DataFrame, life_results: Sequence[LifeResult], options: PlanningOptions, confidence: float
) -> list[GroupPlan]:
    """A plan for each group, in the order of `life_results`: sorted by fleet and component."""
    grouped, in_service = Grouped(lives), running(lives)
    is_dated, repairable = (lives[name].null_count() < len(lives) for name in ("entered", "unit_age"))
    unit_age = floats(lives["unit_age"].to_numpy()) if repairable else None

    def work(picked: Indices, part: Lives) -> list[GroupPlan]:
        groups = [life_results[k] for k in picked]
        horizons = floats([horizon_of(group, options) for group in groups])
        costs = options.costs_of((group.fleet, group.component) for group in groups)
        service, nothing = kept(part, in_service[part.row]), [None] * len(groups)
        columns = (
            forecast_groups(service, lives["unit"], groups, horizons, options, confidence),
            backtest_groups(Dated.of(part, lives), in_service[part.row], groups, horizons, confidence)
            if is_dated
            else nothing,
            replace_groups(ages_of(service), groups, costs, confidence),
            burn_in_groups(groups, part.groups.min(part.entry), horizons, costs, confidence),
            nothing if unit_age is None else recurrence_groups(part, lives["unit"], unit_age, confidence),
        )
        plans = [
            GroupPlan(forecast=ahead, backtest=test, replacement=advice, burn_in=gain, recurrence=repairs)
            for ahead, test, advice, gain, repairs in zip(*columns, strict=True)
        ]
        eldest = service.groups.max(service.lower).tolist()
        return [
            replace(plan, warnings=tuple(_warnings(plan, group, age, options)))
            for plan, group, age in zip(plans, groups, eldest, strict=True)
        ]

    return list(chain.from_iterable(grouped.map(work)))


def _warnings(plan: GroupPlan, group: LifeResult, eldest: float, options: PlanningOptions) -> Iterator[str]:
    if plan.recurrence:
        yield from recurrence_warnings(plan.recurrence)
    if plan.forecast:
        if options.horizon and not asked_horizon(group.time_unit, options):
            yield (
                f"The horizon is in {options.horizon_unit} and these ages are in "
                f"{group.time_unit or 'an unnamed unit'}, so the forecast is for "
                f"{in_words(plan.forecast.horizon, group.time_unit)} instead."
            )
        yield from forecast_warnings(plan.forecast, group, eldest)
    elif options.horizon:
        cause = "no unit is in service" if np.isinf(eldest) else "no unit has yet been at risk"
        yield f"There is no forecast, as {cause}."
    if plan.backtest:
        yield from backtest_warnings(plan.backtest)
    if plan.replacement:
        yield from replacement_warnings(plan.replacement, group)
