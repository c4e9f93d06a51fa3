"""Revise the forecast and the replacement advice of small fleets by the law that they share with others."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
import polars as pl
from msgspec.structs import replace

from fleetrel.base.arrays import floats
from fleetrel.life.analysis import analyse_lives
from fleetrel.life.groups import GroupedLives, Lives
from fleetrel.life.options import LifeOptions
from fleetrel.planning.batching import chunk_indices, select_rows
from fleetrel.planning.downtime import measure_downtime
from fleetrel.planning.horizons import choose_horizon
from fleetrel.planning.in_service import current_ages, in_service_mask
from fleetrel.planning.options import PlanningOptions
from fleetrel.planning.per_group import advice_warnings
from fleetrel.planning.pooling.membership import pool_fleets
from fleetrel.planning.populations.forecast import forecast_with_populations
from fleetrel.planning.populations.parts import pooled_as_group
from fleetrel.planning.populations.results import PlannedGroup
from fleetrel.planning.replacement.advice import advise_replacement

GroupT = TypeVar("GroupT", bound=PlannedGroup)


def with_pooled_plans(
    table: pl.DataFrame,
    groups: Sequence[GroupT],
    is_eligible: Sequence[bool],
    options: PlanningOptions,
    confidence: float,
) -> list[GroupT]:
    """Return all the groups of the table of lives, with the small ones planned by their pooled laws.

    Their own fits stay as they are. A group that is not eligible, or that has a bad batch or two vintages, is
    in no pool. Groups that have been through this already are returned as they are.
    """
    revised = list(groups)
    is_done = any(group.pooled for group in groups)
    if is_done or len({group.component for group in groups}) == len(groups):
        return revised
    grouped, is_in_service = GroupedLives(table), in_service_mask(table)
    is_plain = [
        eligible and not group.populations for group, eligible in zip(groups, is_eligible, strict=True)
    ]
    pooling = pool_fleets(grouped, groups, is_plain, confidence)
    for k, reason in pooling.refusals.items():
        revised[k] = replace(groups[k], warnings=tuple(dict.fromkeys((*groups[k].warnings, reason))))
    for component in {groups[k].component for k in pooling.laws if groups[k].rounding}:
        members = [k for k in pooling.laws if groups[k].component == component]
        if _rounding_undoes_trend(table, grouped, groups, members, confidence):
            pooling.laws.update({k: replace(pooling.laws[k], trend="none_shown") for k in members})
    pooled = np.array(sorted(pooling.laws), np.intp)
    for chunk in chunk_indices([groups[k] for k in pooled]) if len(pooled) else ():
        indices = pooled[chunk].tolist()
        with_laws = [replace(groups[k], pooled=pooling.laws[k]) for k in indices]
        lives = grouped.lives(pooled[chunk])
        in_service = select_rows(lives, is_in_service[lives.row])
        for k, group in zip(
            indices, _plan_again(lives, in_service, table, with_laws, options, confidence), strict=True
        ):
            revised[k] = group
    return revised


def _rounding_undoes_trend(
    table: pl.DataFrame,
    grouped: GroupedLives,
    groups: Sequence[PlannedGroup],
    members: list[int],
    confidence: float,
) -> bool:
    """Tell whether these fleets, taken as one, owe their trend to ages that were rounded in some way."""
    unit = next(groups[k].time_unit for k in members if groups[k].rounding)
    rows = grouped.lives(np.array([k for k in members if groups[k].time_unit == unit])).row
    as_one = table[rows].with_columns(fleet=pl.lit("all"), mode=pl.lit(None, pl.String))
    [result] = analyse_lives(as_one, LifeOptions(("weibull",), confidence))
    return result.rounding is not None and result.rounding.withdrawn is not None


def _plan_again(
    lives: Lives,
    in_service: Lives,
    table: pl.DataFrame,
    groups: list[GroupT],
    options: PlanningOptions,
    confidence: float,
) -> list[GroupT]:
    """Replace each group's forecast and advice, and the warnings about them, by those of its pooled law."""
    as_pooled = [pooled_as_group(group, group.pooled) for group in groups if group.pooled]
    # The default horizon follows the pool's ages, so that like fleets mostly get the same one.
    horizons = floats([choose_horizon(group, options) for group in as_pooled])
    downtime = measure_downtime(lives, table, groups)
    forecasts = forecast_with_populations(in_service, table, groups, horizons, downtime, options, confidence)
    costs = options.costs_of((group.fleet, group.component) for group in groups)
    replacements = advise_replacement(current_ages(in_service), as_pooled, costs, confidence)
    is_dated = (lives.groups.max(floats(table["entered"].gather(lives.row).is_not_null())) > 0).tolist()
    revised = []
    for k, oldest in enumerate(in_service.groups.max(in_service.lower).tolist()):
        group, forecast, replacement = groups[k], forecasts.get(k), replacements.get(k)
        outdated = set(
            advice_warnings(group.forecast, group.replacement, group, oldest, is_dated[k], options)
        )
        warnings = [warning for warning in group.warnings if warning not in outdated]
        warnings += advice_warnings(forecast, replacement, as_pooled[k], oldest, is_dated[k], options)
        revised.append(replace(group, forecast=forecast, replacement=replacement, warnings=tuple(warnings)))
    return revised
