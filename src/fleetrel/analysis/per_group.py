"""Each group's own analysis. It depends on the group's rows and the options alone, so it can be cached."""

import polars as pl
from msgspec.structs import asdict

from fleetrel.analysis.options import Options
from fleetrel.analysis.results import Group
from fleetrel.life.analysis import analyse_lives
from fleetrel.life.results import LifeResult
from fleetrel.physics.acceleration.fit import fit_acceleration
from fleetrel.physics.results import Acceleration
from fleetrel.planning.per_group import plan_groups
from fleetrel.planning.results import GroupPlan


def analyse_groups(lives: pl.DataFrame, options: Options) -> list[Group]:
    """Sorted by fleet and component."""
    life, confidence = options.life, options.life.confidence
    results = analyse_lives(lives, life)
    plans = plan_groups(lives, results, options.planning, confidence)
    accelerations = fit_acceleration(
        lives, confidence, options.use_temperature, life.distributions, options.use_covariates
    )
    return list(map(_group, results, plans, accelerations))


def _group(life: LifeResult, plan: GroupPlan, acceleration: Acceleration | None) -> Group:
    warnings = life.warnings + plan.warnings
    if acceleration and acceleration.activation_energy is not None:
        warnings += (
            "The plain fits pool unlike temperatures. For life at any one, use the temperature fit.",
        )
    fields = {**asdict(life), **asdict(plan)}
    fields.update(warnings=warnings, acceleration=acceleration)
    return Group(**fields)
