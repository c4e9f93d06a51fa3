"""The list of analyses that are run on records.

The life-data analysis always runs first, and the analyses listed here build on its fits. Each gives
values for typed fields of `Group` or `Results`, and is reported by the topic of the same name in
`fleetrel.reports.topics`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl
from msgspec.structs import asdict, replace

from fleetrel.analysis.options import Options
from fleetrel.analysis.results import Group
from fleetrel.base.history import History
from fleetrel.life.results import LifeResult
from fleetrel.maintenance.analysis import analyse_maintenance
from fleetrel.maintenance.caveats import NO_HISTORY
from fleetrel.maintenance.sources import logs_without_history
from fleetrel.physics.acceleration.fit import fit_acceleration
from fleetrel.planning.across_groups import finish_forecasts
from fleetrel.planning.comparison.analysis import compare_fleets
from fleetrel.planning.forecast.backtest import backtest_warnings
from fleetrel.planning.per_group import plan_groups
from fleetrel.planning.pooling.plans import with_pooled_plans
from fleetrel.records.results import Reading

ResultFields = dict[str, Any]  # values by field name

_POOLED_WARNING = "The plain fits pool unlike temperatures. For life at any one, use the temperature fit."
_NOT_FIXED_WARNING = "The fit across operating conditions does not hold the fixed values."


@dataclass(frozen=True)
class AnalysisInputs:
    """What an analysis across groups may draw on."""

    lives: pl.DataFrame
    groups: Sequence[Group]  # sorted by fleet and component, with their per-group analyses done
    readings: Sequence[Reading]  # how each source was read, with its window of observation
    options: Options
    history: History  # of the sources that have one


@dataclass(frozen=True)
class Analysis:
    """An analysis, with a step for each group, a step across all groups, or both.

    `per_group` takes the lives, the life-data result of each group and the options. It gives fields of
    `Group` for each group, in the same order; any "warnings" are added to the group's. A group's fields
    must depend on its own rows and the options alone, because they are cached and computed in batches.

    `across_groups` gives fields of `Results`. It is run afresh for every report. If it gives "groups",
    the analyses after it see those.
    """

    name: str
    per_group: Callable[[pl.DataFrame, Sequence[LifeResult], Options], list[ResultFields]] | None = None
    across_groups: Callable[[AnalysisInputs], ResultFields] | None = None


def _compare_fleets(inputs: AnalysisInputs) -> ResultFields:
    return {"comparisons": tuple(compare_fleets(inputs.lives, inputs.groups, inputs.options.life.confidence))}


def _plan_groups(lives: pl.DataFrame, fitted: Sequence[LifeResult], options: Options) -> list[ResultFields]:
    plans = plan_groups(lives, fitted, options.planning, options.life.confidence, options.life)
    return [asdict(plan) for plan in plans]


def pool_small_fleets(lives: pl.DataFrame, groups: Sequence[Group], options: Options) -> list[Group]:
    """Return the groups with the small ones planned by their pooled laws. A second call changes nothing."""
    # A group that was run under several conditions has no one law to share.
    is_eligible = [group.acceleration is None for group in groups]
    return with_pooled_plans(lives, groups, is_eligible, options.planning, options.life.confidence)


def _pool_groups(inputs: AnalysisInputs) -> ResultFields:
    return {"groups": tuple(pool_small_fleets(inputs.lives, inputs.groups, inputs.options))}


def _finish_forecasts(inputs: AnalysisInputs) -> ResultFields:
    options = inputs.options
    groups, totals = finish_forecasts(
        inputs.lives, inputs.history, inputs.groups, options.planning, options.life.confidence
    )
    return {"groups": tuple(map(_without_outdated_warning, groups)), "forecast_totals": tuple(totals)}


def _without_outdated_warning(group: Group) -> Group:
    """Drop the warning of a back-test that tried one law, where the forecast rests on something else."""
    if not (group.backtest and group.forecast and group.forecast.basis != "law"):
        return group
    outdated = set(backtest_warnings(group.backtest))
    return replace(group, warnings=tuple(each for each in group.warnings if each not in outdated))


def _fit_acceleration(lives: pl.DataFrame, _: Sequence[LifeResult], options: Options) -> list[ResultFields]:
    life = options.life
    fits = fit_acceleration(
        lives, life.confidence, options.use_temperature, life.distributions, options.use_covariates
    )
    fields: list[ResultFields] = []
    for fit in fits:
        has_temperature_fit = fit is not None and fit.activation_energy is not None
        warnings = [_POOLED_WARNING] if has_temperature_fit else []
        if fit is not None and life.fixed:
            warnings.append(_NOT_FIXED_WARNING)
        fields.append({"acceleration": fit, "warnings": tuple(warnings)})
    return fields


def _sum_up_maintenance(inputs: AnalysisInputs) -> ResultFields:
    lives, readings, history = inputs.lives, inputs.readings, inputs.history
    figures = analyse_maintenance(lives, history, readings, inputs.options.life.confidence)
    # A fleet that has only such sources gets no entry, so the warning goes with the source.
    left_out = logs_without_history(lives, readings, history)
    sources = (
        replace(each, warnings=(*each.warnings, NO_HISTORY.format(each.name)))
        if each.name in left_out
        else each
        for each in readings
    )
    return {"maintenance": tuple(figures), "sources": tuple(sources)}


ANALYSES = (
    Analysis("maintenance", across_groups=_sum_up_maintenance),
    Analysis("comparison", across_groups=_compare_fleets),
    Analysis("populations", across_groups=_pool_groups),
    Analysis("planning", per_group=_plan_groups, across_groups=_finish_forecasts),
    Analysis("acceleration", per_group=_fit_acceleration),
)
