"""Each group's own analysis. It depends on the group's rows and the options alone, so it can be cached."""

import polars as pl
from msgspec.structs import asdict

from fleetrel.analysis.options import Options
from fleetrel.life.analysis import analyse_lives
from fleetrel.physics.acceleration_fit import fit_acceleration
from fleetrel.planning.groups import plan_groups
from fleetrel.results import Group


def analyse_groups(lives: pl.DataFrame, options: Options) -> list[Group]:
    """Sorted by fleet and component."""
    life, confidence = options.life, options.life.confidence
    results = analyse_lives(lives, life)
    plans = plan_groups(lives, results, options.planning, confidence)
    accelerations = fit_acceleration(
        lives, confidence, options.use_temperature, life.distributions, options.use_covariates
    )
    return [
        Group(
            **asdict(result) | asdict(plan) | {"warnings": result.warnings + plan.warnings}, acceleration=fit
        )
        for result, plan, fit in zip(results, plans, accelerations, strict=True)
    ]
